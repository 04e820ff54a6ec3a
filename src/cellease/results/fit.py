"""The result of fitting power to meters."""

from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import polars as pl

from cellease.phrases import amount, counted, percent
from cellease.results.earlier_files import PROGRAM
from cellease.results.summary import FORMAT_VERSION
from cellease.version import __version__

SOURCE_LABELS = {
    "idle_source": "Idle power",
    "load_source": "Load term",
    "sleep_source": "Sleep power",
    "saving_source": "Idle less sleep",
}


@dataclass(frozen=True, kw_only=True)
class FitSummary:
    """What a fit's `summary.json` holds."""

    format_version: int = FORMAT_VERSION
    program: str = PROGRAM
    version: str = __version__
    error: float | None  # the sum of absolute errors over the sum of readings
    test_days: int  # that the error is of; with 0 it is of the fitted days
    is_fitted_on_all_days: bool
    shift_minutes: float  # that were added to the readings' times
    cells: int
    meters: int
    readings: int
    readings_without_traffic: int
    readings_with_cells_off: int
    start: str
    end: str
    metered_kwh: float
    saved_kwh: float | None  # by recorded sleep, with its 95% interval; None if none is recorded
    saved_kwh_low: float | None
    saved_kwh_high: float | None
    co2_saved_kg: float | None  # of `saved_kwh`; None without [carbon]
    sources: dict[str, dict[str, int]]  # for each figure, how many cells have it from each source
    warnings: tuple[str, ...]
    settings: dict[str, Any]

    def as_record(self) -> dict[str, Any]:
        """Return the fields as JSON values."""
        return {**asdict(self), "warnings": list(self.warnings)}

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

    def __str__(self) -> str:
        scope = (
            f"{counted(self.cells, 'cell')}, {counted(self.meters, 'meter')}, "
            f"{counted(self.readings, 'reading')} from {self.start}"
        )
        lines = [
            ("Error", self.describe_error()),
            ("Metered", f"{amount(self.metered_kwh)} kWh"),
            ("Saved by sleep", self.describe_saving()),
            ("", ""),
            ("Cells whose figure is", f"{'measured':>10}{'from type':>11}{'assumed':>9}"),
        ]
        for column, label in SOURCE_LABELS.items():
            measured, of_type, assumed = self.sources[column].values()
            lines.append((f"  {label}", f"{measured:>10,}{of_type:>11,}{assumed:>9,}"))
        return "\n".join([scope, "", *(f"{label:<22}{text}".rstrip() for label, text in lines)])


class FitRun(NamedTuple):
    """All that is written or drawn of a fit."""

    summary: FitSummary
    cells: pl.DataFrame
    meters: pl.DataFrame
    figures: pl.DataFrame
    samples: pl.DataFrame  # some readings, for the report
