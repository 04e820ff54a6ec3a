"""The settings of the sleep rule that base stations have built in."""

from typing import NamedTuple

import polars as pl

from cellease.model.timeline import Timeline, wall_clock

COLUMNS = pl.Schema(
    {
        "cell": pl.String(),
        "macro": pl.String(),
        "order": pl.Int64(),
        "sleep_below_load": pl.Float64(),
        "sleep_below_macro_load": pl.Float64(),
        "wake_above_macro_load": pl.Float64(),
        "sleep_after_minutes": pl.Float64(),
        "from": pl.String(),
        "to": pl.String(),
    }
)
"""A table of thresholds has a row a small cell. Its times are on the local clock, as `07:30`."""

MINIMUM_TIMES = "min_sleep_minutes", "min_awake_minutes"
COMBINED_LOAD, WAKE_DELAY = "sleep_below_combined_load", "wake_after_minutes"
OPTIONAL_NUMBERS = *MINIMUM_TIMES, COMBINED_LOAD, WAKE_DELAY
"""Further columns, in which an empty field sets nothing."""
ALL_COLUMNS = {**COLUMNS, **dict.fromkeys(OPTIONAL_NUMBERS, pl.Float64())}


class RuleForm(NamedTuple):
    """What a sleep rule can be told. The defaults are those of the table of thresholds itself."""

    has_order: bool = True  # so that one cell sleeps or wakes in a slot; else all that are due
    has_minimum_times: bool = True
    has_utc_hours: bool = False  # which do not follow a change of the clocks
    tests_combined_load: bool = False  # against its wake threshold, in place of the macro's

    @property
    def optional_columns(self) -> tuple[str, ...]:
        """The `OPTIONAL_NUMBERS` that `tune` writes for such a rule."""
        times = MINIMUM_TIMES if self.has_minimum_times else (WAKE_DELAY,)
        return (*times, COMBINED_LOAD) if self.tests_combined_load else times


ANY_SHEET = RuleForm()


def utc_offset(timeline: Timeline) -> int:
    """Return the seconds by which the local clock is ahead of UTC in the newest slot."""
    newest = timeline.starts[-1:]
    return int((wall_clock(newest, timeline.zone) - newest)[0])


def clock_text(minutes: int) -> str:
    """Write minutes after midnight as a time of day, from `00:00` to `24:00`."""
    return f"{minutes // 60:02}:{minutes % 60:02}"


def clock_minutes(text: str) -> int:
    """Undo `clock_text`."""
    return 60 * int(text[:2]) + int(text[3:])
