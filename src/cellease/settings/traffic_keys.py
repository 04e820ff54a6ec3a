"""The keys of `[traffic]`, and of each of its exports."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from cellease.settings.file_keys import TimedFile
from cellease.settings.value_types import Columns, Number, Sources, names_in

MEASURED_SERIES = "throughput", "volume"
KPI = " in kpi"  # After its heading, in the name of a series.
KPI_SHIFT = 10_000  # Added in that series, since a grid marks its gaps with negative numbers.

_WAYS_TO_A_LOAD = (
    {"load_column", "unit"},
    {"used_column", "available_column"},
    {"used_column", "free_column"},
)
_COLUMN_OF_KEY = {"asleep_unit": "asleep_column", "no_users": "users_column"}


class TrafficFile(TimedFile):
    """The keys of `[traffic]`, and of each `[[traffic.exports]]`."""

    unit: Literal["share", "percent", "permille", "histogram"] | None = None
    """The load's unit. `"permille"` is tenths of a per cent."""
    cell_column: Columns = None
    """The column that names cells. A list is joined with `_`."""
    load_column: Columns = None
    """The column or counter of the load. A list holds a histogram's bins."""
    used_column: Columns = None
    """The used blocks, in place of a load. A list is summed."""
    available_column: Columns = None
    """The available blocks. A list is summed."""
    free_column: Columns = None
    """The blocks that are not used, in place of `available_column`."""
    blank: Literal["missing", "asleep"] = "missing"
    """What a blank load means."""
    asleep_column: str | None = None
    """How long the cell slept in the slot."""
    asleep_unit: Literal["share", "percent", "minutes", "seconds", "milliseconds"] | None = None
    """The unit of that column. Unset, it is a share."""
    users_column: str | None = None
    """The number of connected users."""
    no_users: Literal["awake", "asleep"] = "awake"
    """What a slot with no users means."""
    uptime_column: str | None = None
    """A macro's or protected cell's load is missing where this is under 99%."""
    throughput_column: str | None = None
    """Users' mean downlink throughput, for `fit`."""
    throughput_unit: Literal["Mbps", "kbps"] | None = None
    """The unit of that column."""
    volume_column: str | None = None
    """The downlink volume in any one unit, for `fit`."""
    kpi_column: Columns = None
    """Further rates, such as a drop rate, for `pilot` and `verify`."""
    slot_minutes: Annotated[Number, Field(ge=1 / 60, le=366 * 1440)] | None = None
    """Unset, it is the commonest step between times."""

    @property
    def other_columns(self) -> dict[str, str]:
        """The columns or counters that are read beside the load, by the name of their series."""
        names = "asleep", "users", *MEASURED_SERIES
        columns = {name: getattr(self, f"{name}_column") for name in names}
        columns |= {column + KPI: column for column in names_in(self.kpi_column)}
        return {name: column for name, column in columns.items() if column}

    def without_measurements(self) -> Self:
        """Return the options with which only loads and sleep are read."""
        return self.model_copy(update={f"{x}_column": None for x in (*MEASURED_SERIES, "kpi")})

    @property
    def marks_sleep(self) -> bool:
        """Whether a blank load, or a slot with no users, shows that a cell slept throughout."""
        return "asleep" in (self.blank, self.no_users)

    @property
    def records_sleep(self) -> bool:
        """Whether the traffic says when cells slept."""
        return self.marks_sleep or self.asleep_column is not None

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        self._refuse_conflicts()
        return self

    def _refuse_conflicts(self) -> None:
        if self.available_column and self.free_column:
            raise ValueError("give available_column or free_column, not both")
        if bool(self.used_column) != bool(self.available_column or self.free_column):
            other = "free_column" if self.free_column else "available_column"
            raise ValueError(f"used_column and {other} go together")
        if self.used_column and (self.load_column or self.unit):
            raise ValueError("used_column and available_column replace load_column and unit")
        if isinstance(self.load_column, tuple) and self.unit != "histogram":
            raise ValueError('a list as load_column holds bins, and needs unit = "histogram"')
        if self.asleep_unit and not self.asleep_column:
            raise ValueError("asleep_unit needs asleep_column")
        if self.no_users == "asleep" and not self.users_column:
            raise ValueError("no_users needs users_column")


class TrafficKeys(TrafficFile):
    """More keys of `[traffic]`, which hold for all exports."""

    file: Sources = ()
    exports: Annotated[tuple[TrafficFile, ...], Field(min_length=1)] | None = None
    """In place of `file`, exports that differ. The keys of `[traffic]` are their defaults."""
    undo_offload: bool = True
    """Restore the demand behind recorded sleep."""
    split_minutes: Annotated[Number, Field(ge=0, le=1440)] | None = None
    """`backtest`, `tune` and `offer` split slots into parts this long, with generated variation."""

    @property
    def by_key(self) -> dict[str, TrafficFile]:
        """The options of each export, by the dotted key of its table."""
        if not self.exports:
            return {"traffic": self}
        return {f"traffic.exports.{n}": export for n, export in enumerate(self.exports, 1)}

    @property
    def has_measurements(self) -> bool:
        """Whether any export names a column from which `fit` measures a figure."""
        return any(x.throughput_column or x.volume_column for x in self.by_key.values())

    def without_measurements(self) -> Self:
        """Return the options with which only loads and sleep are read, in every export."""
        exports = self.exports and tuple(export.without_measurements() for export in self.exports)
        return super().without_measurements().model_copy(update={"exports": exports})

    @property
    def records_sleep(self) -> bool:
        """Whether any export says when cells slept."""
        if self.exports:
            return any(export.records_sleep for export in self.exports)
        return super().records_sleep

    @model_validator(mode="before")
    @classmethod
    def _hand_down_defaults(cls, keys: Any) -> Any:
        if not isinstance(keys, dict) or (exports := keys.get("exports")) is None:
            return keys
        if "file" in keys:
            raise ValueError("give a file or exports, not both; put that file in an export")
        if not (exports and isinstance(exports, list | tuple)):
            raise ValueError("exports must be one or more tables, written [[traffic.exports]]")
        defaults = {key: x for key, x in keys.items() if key in TrafficFile.model_fields}
        entries = [x if isinstance(x, dict) else {"file": x} for x in exports]
        return keys | {"exports": [_with_defaults(entry, defaults) for entry in entries]}

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if not (self.file or self.exports):
            raise ValueError("traffic.file is required, or else [[traffic.exports]]")
        if 0 < (self.split_minutes or 0) < 1:
            raise ValueError("split_minutes must be at least 1, or 0 to split nothing")
        if self.file:  # Defaults need not be whole, since each export completes them.
            self._refuse_conflicts()
        return self


def _with_defaults(entry: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    """Complete an export's keys, but not with those of another way to read it."""
    load_keys = set().union(*_WAYS_TO_A_LOAD)
    ways = [way for way in _WAYS_TO_A_LOAD if load_keys & entry.keys() <= way]
    unused = load_keys.difference(*ways)
    unused |= {key for key, column in _COLUMN_OF_KEY.items() if column not in defaults | entry}
    return {key: value for key, value in defaults.items() if key not in unused} | entry
