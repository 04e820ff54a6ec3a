"""A whole scenario, and the keys of its inputs, each with its default and allowed values."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from cellease.settings.policy import Policy
from cellease.settings.solvers import SolverSettings
from cellease.settings.value_types import (
    Amount,
    Columns,
    FileOrTable,
    Names,
    Number,
    Positive,
    Section,
    Sources,
    WantedValues,
    Zone,
)

DEFAULT_ELECTRICITY_PRICE = 0.1293
"""GBP per kWh, from the parameter table of Abubakar et al."""
MEASURED_SERIES = "throughput", "volume"


class TableFile(Section):
    """Where a table is, and whatever cannot be told by looking at it."""

    file: Sources
    sheet: str | int | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    columns: Names = None
    where: dict[str, WantedValues] | None = None


class TimedFile(TableFile):
    """A table with times in it."""

    time_column: str | None = None
    date_column: str | None = None
    timezone: Zone | None = None
    day_first: bool | None = None
    stamps: Literal["start", "end"] | None = None


class TrafficFile(TimedFile):
    """The `[traffic]` table."""

    unit: Literal["share", "percent", "permille", "histogram"] | None = None
    cell_column: Columns = None
    load_column: Columns = None
    used_column: Columns = None
    available_column: Columns = None
    blank: Literal["missing", "asleep"] = "missing"
    asleep_column: str | None = None
    asleep_unit: Literal["share", "percent", "seconds"] | None = None
    undo_offload: bool = True
    uptime_column: str | None = None
    throughput_column: str | None = None
    throughput_unit: Literal["Mbps", "kbps"] | None = None
    volume_column: str | None = None
    slot_minutes: Annotated[Number, Field(ge=1 / 60, le=366 * 1440)] | None = None

    @property
    def other_columns(self) -> dict[str, str]:
        """The columns or counters that are read beside the load, by the name of their series."""
        columns = {name: getattr(self, f"{name}_column") for name in ("asleep", *MEASURED_SERIES)}
        return {name: column for name, column in columns.items() if column}

    @property
    def has_measurements(self) -> bool:
        """Whether it names a column from which `fit` measures a figure."""
        return bool(self.throughput_column or self.volume_column)

    def without_measurements(self) -> Self:
        """Return the options with which only loads and sleep are read."""
        return self.model_copy(update=dict.fromkeys(f"{name}_column" for name in MEASURED_SERIES))

    @property
    def records_sleep(self) -> bool:
        """Whether the traffic says when cells slept."""
        return self.blank == "asleep" or self.asleep_column is not None

    @model_validator(mode="after")
    def _one_way_to_a_load(self) -> Self:
        if (self.used_column is None) != (self.available_column is None):
            raise ValueError("used_column and available_column go together")
        if self.used_column and (self.load_column or self.unit):
            raise ValueError("used_column and available_column replace load_column and unit")
        if isinstance(self.load_column, tuple) and self.unit != "histogram":
            raise ValueError('a list as load_column holds bins, and needs unit = "histogram"')
        if self.asleep_unit and not self.asleep_column:
            raise ValueError("asleep_unit needs asleep_column")
        return self


class SeriesFile(TimedFile):
    """A file, if one is named, of one figure over time: a price or a carbon intensity."""

    file: Sources = ()
    unit: str | None = None
    column: str | None = None
    fill: Literal["previous"] | None = None


class Carbon(SeriesFile):
    """The `[carbon]` table: the CO2 that electricity emits, or a file of that."""

    intensity: Amount | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.file and self.intensity is not None:
            raise ValueError("give an intensity or a file, not both")
        if not self.file and self.intensity is None:
            raise ValueError("it needs an intensity, in g of CO2 per kWh, or a file")
        return self


class Price(SeriesFile):
    """The `[electricity]` table: a price or a file of them."""

    price: Number | None = None
    profile: Literal["flat", "daytime-peak", "evening-peak", "load"] = "flat"

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.file and self.price is not None:
            raise ValueError("give a price or a file, not both")
        if self.unit and not self.file and self.price is None:
            raise ValueError("unit needs a price or a file")
        return self


class Spectrum(Price):
    """The `[spectrum]` table."""

    rule: Literal["posted", "pay-as-bid", "uniform"] = "posted"

    @model_validator(mode="after")
    def _priced(self) -> Self:
        if self.price is None and not self.file:
            raise ValueError("it needs a price, per resource block per hour, or a file")
        return self


class MetersFile(TimedFile):
    """The `[meters]` table."""

    meter_column: Columns = None
    energy_column: str | None = None
    unit: Literal["Wh", "kWh", "MWh", "W", "kW"] | None = None
    shift_minutes: Annotated[Number, Field(ge=-2880, le=2880)] | None = None


class BidsFile(TableFile):
    """The `[demand.bids]` table."""

    timezone: Zone | None = None
    day_first: bool | None = None
    unit: str | None = None


class Demand(Section):
    """The `[demand]` table: what tenants want."""

    share: Amount | None = None
    bids: Annotated[BidsFile | None, FileOrTable] = None
    timing: Literal["immediate", "shifted", "deadline"] = "immediate"
    max_delay_minutes: Annotated[Amount, Field(le=7 * 1440)] | None = None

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
    idle_w: Amount | None = None
    slope: Amount | None = None
    tx_w: Amount | None = None
    sleep_w: Amount | None = None


class Settings(Section):
    """A whole scenario."""

    cells: Annotated[TableFile, FileOrTable]
    traffic: Annotated[TrafficFile, FileOrTable]
    timezone: Zone = "UTC"
    currency: Annotated[str, Field(min_length=1, max_length=20)] | None = None
    electricity: Price = Field(default_factory=Price)
    spectrum: Spectrum | None = None
    demand: Demand | None = None
    carbon: Carbon | None = None
    meters: Annotated[MetersFile | None, FileOrTable] = None
    policy: Policy = Field(default_factory=Policy)
    types: dict[str, TypeChange] = Field(default_factory=dict)
    solver: SolverSettings = Field(default_factory=SolverSettings)

    @model_validator(mode="after")
    def _leasing_is_whole(self) -> Self:
        if self.spectrum and not self.demand:
            raise ValueError("[spectrum] needs [demand], to say what tenants want")
        if (
            self.spectrum
            and self.spectrum.rule != "posted"
            and self.demand
            and not self.demand.bids
        ):
            raise ValueError(f"spectrum.rule {self.spectrum.rule!r} needs demand.bids")
        return self

    @model_validator(mode="after")
    def _carbon_is_known(self) -> Self:
        if self.policy.objective == "carbon" and not self.carbon:
            raise ValueError('the objective "carbon" needs [carbon], with an intensity or a file')
        return self

    @property
    def can_be_fitted(self) -> bool:
        """Whether `fit` has anything to measure from."""
        return self.meters is not None or self.traffic.has_measurements

    def as_record(self) -> dict[str, Any]:
        """Return the settings as JSON values, with a word in place of each frame."""
        return self.model_dump(
            mode="json", exclude_none=True, by_alias=True, fallback=lambda _: "(a frame)"
        )
