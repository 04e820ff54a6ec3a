"""A whole scenario, and the keys of its inputs, each with its default and allowed values."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from cellease.settings.calendar_keys import Calendar
from cellease.settings.file_keys import TableFile, TimedFile
from cellease.settings.policy import Policy
from cellease.settings.solvers import SolverSettings
from cellease.settings.traffic_keys import TrafficKeys
from cellease.settings.value_types import (
    Amount,
    Columns,
    FileOrTable,
    Number,
    Positive,
    Section,
    Sources,
    Zone,
)

DEFAULT_ELECTRICITY_PRICE = 0.1293
"""GBP per kWh, from the parameter table of Abubakar et al."""


class SeriesFile(TimedFile):
    """More keys of prices and carbon."""

    file: Sources = ()
    unit: str | None = None
    """Such as `"EUR/MWh"`, `"p/kWh"`, `"EUR/MHz-day"` or `"kg/MWh"`."""
    column: str | None = None
    """The column or the area to read."""
    fill: Literal["previous"] | None = None
    """Fill a gap with the value before it. Unset, a gap is an error."""


class Carbon(SeriesFile):
    """The `[carbon]` table."""

    intensity: Amount | None = None
    """In g of CO2 per kWh, in place of a file."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.file and self.intensity is not None:
            raise ValueError("give an intensity or a file, not both")
        if not self.file and self.intensity is None:
            raise ValueError("it needs an intensity, in g of CO2 per kWh, or a file")
        return self


class Price(SeriesFile):
    """The `[electricity]` and `[spectrum]` tables."""

    price: Number | None = None
    """Per kWh, or per block and hour. Electricity is the paper's 0.1293 unless set."""
    profile: Literal["flat", "daytime-peak", "evening-peak", "load"] = "flat"
    """Factors of mean 1: the paper's by time of day, or each macro's load."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.file and self.price is not None:
            raise ValueError("give a price or a file, not both")
        if self.unit and not self.file and self.price is None:
            raise ValueError("unit needs a price or a file")
        return self


class Spectrum(Price):
    """More keys of `[spectrum]`, without which nothing is leased."""

    rule: Literal["posted", "pay-as-bid", "uniform"] = "posted"
    """How bids are cleared."""

    @model_validator(mode="after")
    def _priced(self) -> Self:
        if self.price is None and not self.file:
            raise ValueError("it needs a price, per resource block per hour, or a file")
        return self


class MetersFile(TimedFile):
    """The `[meters]` table."""

    meter_column: Columns = None
    """The column that names meters, or `file:` and a pattern. A list is joined with `_`."""
    energy_column: str | None = None
    """The column of readings."""
    unit: Literal["Wh", "kWh", "MWh", "W", "kW"] | None = None
    """The period's energy, or its mean power. Unset, the heading must say it."""
    shift_minutes: Annotated[Number, Field(ge=-2880, le=2880)] | None = None
    """Added to the readings' times. Unset, `fit` looks for a shift."""


class BidsFile(TableFile):
    """The `[demand.bids]` table."""

    timezone: Zone | None = None
    """As for traffic."""
    day_first: bool | None = None
    """As for traffic."""
    unit: str | None = None
    """The unit of the bids' prices."""


class ContractsFile(TableFile):
    """The `[contracts]` table: windows in which cells must sleep."""

    day_first: bool | None = None
    """As for traffic."""


class Demand(Section):
    """The `[demand]` table: what tenants want."""

    share: Amount | None = None
    """Tenants want this share of the blocks that each small cell was using."""
    bids: Annotated[BidsFile | None, FileOrTable] = None
    """A table of bids, in place of a share."""
    timing: Literal["immediate", "shifted", "deadline"] = "immediate"
    """Whether a share of demand can wait."""
    max_delay_minutes: Annotated[Amount, Field(le=7 * 1440)] | None = None
    """The longest wait under `"deadline"`, up to a week."""

    @property
    def follows_load_at_once(self) -> bool:
        """Whether a slot's demand is a share of that same slot's load."""
        return self.timing == "immediate" and not self.bids

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.share is None) == (self.bids is None):
            raise ValueError("give either a share or bids")
        if self.bids and self.timing != "immediate":
            raise ValueError("timing is for a share; bids have their own start and end")
        if self.timing == "deadline" and self.max_delay_minutes is None:
            raise ValueError('the timing "deadline" needs max_delay_minutes')
        return self


class TypeChange(Section):
    """One `[types.NAME]` table: changes to a built-in type, or all the figures of a new one."""

    resource_blocks: Positive | None = None
    """Its size, in blocks of 180 kHz."""
    idle_w: Amount | None = None
    """Its power with no load."""
    slope: Amount | None = None
    """The watts drawn for each watt that is sent."""
    tx_w: Amount | None = None
    """The power sent at full load."""
    sleep_w: Amount | None = None
    """Its power asleep."""


class Settings(Section):
    """The scenario's own keys."""

    cells: Annotated[TableFile, FileOrTable]
    """The cell list: a path, or a table with `file`."""
    traffic: Annotated[TrafficKeys, FileOrTable]
    """The loads: a path, or a table with `file`."""
    timezone: Zone = "UTC"
    """For results, times of day, and stamps with no offset."""
    currency: Annotated[str, Field(min_length=1, max_length=20)] | None = None
    """The label on all money. Unset, the price file's, or `"GBP"`."""
    electricity: Price = Field(default_factory=Price)
    spectrum: Spectrum | None = None
    demand: Demand | None = None
    contracts: Annotated[ContractsFile | None, FileOrTable] = None
    carbon: Carbon | None = None
    meters: Annotated[MetersFile | None, FileOrTable] = None
    calendar: Calendar | None = None
    policy: Policy = Field(default_factory=Policy)
    types: dict[str, TypeChange] = Field(default_factory=dict)
    solver: SolverSettings = Field(default_factory=SolverSettings)

    @model_validator(mode="after")
    def _tables_agree(self) -> Self:
        if self.spectrum:
            if not self.demand:
                raise ValueError("[spectrum] needs [demand], to say what tenants want")
            if self.spectrum.rule != "posted" and not self.demand.bids:
                raise ValueError(f"spectrum.rule {self.spectrum.rule!r} needs demand.bids")
        if self.policy.objective == "carbon" and not self.carbon:
            raise ValueError('the objective "carbon" needs [carbon], with an intensity or a file')
        return self

    @property
    def can_be_fitted(self) -> bool:
        """Whether `fit` has anything to measure from."""
        return self.meters is not None or self.traffic.has_measurements

    def without_minimum_times(self) -> Self:
        """Return the settings for a rule that does not know the scenario's minimum times."""
        policy = self.policy.model_copy(update={"min_sleep_minutes": 0.0, "min_awake_minutes": 0.0})
        return self.model_copy(update={"policy": policy})

    def as_record(self) -> dict[str, Any]:
        """Return the settings as JSON values, with a word in place of each frame."""
        return self.model_dump(
            mode="json", exclude_none=True, by_alias=True, fallback=lambda _: "(a frame)"
        )
