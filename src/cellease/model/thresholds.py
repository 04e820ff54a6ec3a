"""The settings of the sleep rule that base stations have built in."""

import polars as pl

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


def clock_text(minutes: int) -> str:
    """Write minutes after midnight as a time of day, from `00:00` to `24:00`."""
    return f"{minutes // 60:02}:{minutes % 60:02}"


def clock_minutes(text: str) -> int:
    """Undo `clock_text`."""
    return 60 * int(text[:2]) + int(text[3:])
