"""The result of a fit."""

from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import polars as pl

from cellease.notes import Note
from cellease.phrases import amount, counted, percent
from cellease.results.earlier_files import PROGRAM
from cellease.results.summary import FORMAT_VERSION
from cellease.version import __version__

SOURCE_LABELS = {
    "idle_source": "Idle power",
    "load_source": "Load term",
    "sleep_source": "Sleep power",
    "saving_source": "Idle less sleep",
    "throughput_source": "Throughput",
    "offload_source": "Offload factor",
}


@dataclass(frozen=True, kw_only=True)
class FitSummary:
    """What a fit's `summary.json` holds."""

    format_version: int = FORMAT_VERSION
    program: str = PROGRAM
    version: str = __version__
    error: float | None = None  # of power: the sum of absolute errors over the sum of readings
    test_days: int = 0  # that the errors are of; with 0 they are of the fitted days
    is_fitted_on_all_days: bool = True
    shift_minutes: float = 0.0  # that were added to the readings' times
    cells: int
    meters: int = 0
    readings: int = 0
    readings_without_traffic: int = 0
    readings_with_cells_off: int = 0
    start: str
    end: str
    metered_kwh: float = 0.0
    saved_kwh: float | None = None  # by recorded sleep, with its 95% interval
    saved_kwh_low: float | None = None
    saved_kwh_high: float | None = None
    co2_saved_kg: float | None = None  # of `saved_kwh`; None without [carbon]
    throughput_error: float | None = None
    throughput_error_at_high_load: float | None = None  # of 0.5 to 0.9
    offload_factor_error: float | None = None
    # For each figure, how many cells have it from each source.
    sources: dict[str, dict[str, int]] = field(default_factory=dict)
    warnings: tuple[str, ...]
    settings: dict[str, Any]

    def to_dict(self) -> dict[str, Any]:
        """Return the fields as JSON values."""
        return {**asdict(self), "warnings": list(self.warnings)}

    as_record = to_dict  # Its name in release 0.3.

    def describe_error(self) -> str:
        """Say how far off the model is, and on which days."""
        if self.error is None:
            return "unknown, since the tested readings are all 0"
        error = f"{percent(self.error)}%, {self.describe_test_days()}"
        if self.test_days and self.is_fitted_on_all_days:
            error += "; the figures were then fitted on all"
        return error

    def describe_test_days(self) -> str:
        """Say on which days the error is measured."""
        if not self.test_days:
            return "on the days that were fitted"
        days = "day" if self.test_days == 1 else counted(self.test_days, "day")
        return f"on the last {days}, kept back"

    def describe_saving(self) -> str:
        """Say what the recorded sleep has saved."""
        if self.saved_kwh is None or self.saved_kwh_low is None or self.saved_kwh_high is None:
            return "no sleep is recorded; see blank and asleep_column under [traffic]"
        interval = f"{amount(self.saved_kwh_low)} to {amount(self.saved_kwh_high)}"
        co2 = "" if self.co2_saved_kg is None else f", and {amount(self.co2_saved_kg)} kg of CO2"
        return f"{amount(self.saved_kwh)} kWh (95% interval: {interval}){co2}"

    def describe_throughput_error(self) -> str:
        """Say how far off the modelled throughput is."""
        error, at_high_load = self.throughput_error, self.throughput_error_at_high_load
        if error is None:
            return f"unknown, since none is measured {self.describe_test_days()}"
        high = "" if at_high_load is None else f", and {at_high_load:.0%} at loads of 0.5 to 0.9"
        return f"{error:.0%}{high}, {self.describe_test_days()}"

    def __str__(self) -> str:
        scope, lines = counted(self.cells, "cell"), []
        if self.meters:
            scope += f", {counted(self.meters, 'meter')}, {counted(self.readings, 'reading')}"
            lines += [
                ("Error", self.describe_error()),
                ("Metered", f"{amount(self.metered_kwh)} kWh"),
                ("Saved by sleep", self.describe_saving()),
            ]
        if "throughput_source" in self.sources:
            lines.append(("Error of throughput", self.describe_throughput_error()))
        if self.offload_factor_error is not None:
            lines.append(("Error of the factors", f"{self.offload_factor_error:.0%}"))
        row = "{:>10}{:>11}{:>9}".format
        lines += [("", ""), ("Cells whose figure is", row("measured", "from type", "assumed"))]
        for column, counts in self.sources.items():
            lines.append((f"  {SOURCE_LABELS[column]}", row(*(f"{n:,}" for n in counts.values()))))
        rows = (f"{label:<22}{text}".rstrip() for label, text in lines)
        return "\n".join([f"{scope} from {self.start}", "", *rows])


class FitRun(NamedTuple):
    """All that is written or drawn of a fit."""

    summary: FitSummary
    cells: pl.DataFrame
    meters: pl.DataFrame
    figures: pl.DataFrame
    samples: pl.DataFrame  # some readings, for the report
    throughput_samples: pl.DataFrame | None = None
    notes: tuple[Note, ...] = ()  # behind `summary.warnings`
