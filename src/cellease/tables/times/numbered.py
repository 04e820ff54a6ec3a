"""Hours and periods that are numbered within their day, which may have 23 or 25 hours."""

import polars as pl

from cellease.model.timeline import DAY_SECONDS
from cellease.tables.times.zones import instants_of

NUMBERED = (
    r"^(?P<unit>hour|period) (?P<number>\d{1,3})"
    r"(?: quarter (?P<quarter>[1-4])| minute (?P<minute>[0-5]?\d))?$"
)
"""What follows the date in a stamp such as `2025-10-26 hour 25`."""

_SET_ZONE = "if the file is in another zone, set timezone beside it"
SKIPPED = "does not exist in {zone}, where the clocks went forward; " + _SET_ZONE
_PAST_THE_DAY = "is past the end of that day in {zone}; " + _SET_ZONE

_HOUR = 3600
_PERIOD_SECONDS = (3600, 1800, 900, 600, 300)
_NUMBER, _DAY_HOURS = pl.col("number"), pl.col("day_seconds") // _HOUR


def place_numbered(
    dates: pl.Series, numbers: pl.Series, zone: str, stamps: str | None
) -> pl.DataFrame:
    """Return the `early` and `late` instant of each number, or why it has none as `fault`.

    `dates` are midnights on the local clock, in seconds. `stamps` is "start", "end" or not known.
    """
    rows = numbers.str.extract_groups(NUMBERED).struct.unnest()
    first, following = _day_start(dates, zone), _day_start(dates + DAY_SECONDS, zone)
    rows = rows.cast({"number": pl.Int64, "quarter": pl.Int64, "minute": pl.Int64})
    rows = rows.with_columns(date=dates, day_start=first, day_seconds=following - first)
    if (rows["unit"] == "period").all():
        return _periods(rows, zone, stamps == "end")
    return _hours(rows, zone, stamps)


def _day_start(dates: pl.Series, zone: str) -> pl.Series:
    """Return when each day begins, even where the clocks skip midnight."""
    return instants_of(dates, zone)[0].fill_null(instants_of(dates + _HOUR, zone)[0])


def _hours(rows: pl.DataFrame, zone: str, stamps: str | None) -> pl.DataFrame:
    """Read each day's numbers as hours on the clock, or as hours that have passed since midnight.

    The two differ only on the day of a clock change. There, hours that have passed are as many as
    the day has, with no number left out and none used twice.
    """
    lowest = int(stamps == "end" and rows["number"].min() != 0)
    is_from_one = rows.select((_NUMBER.min() == 1) & (_NUMBER >= _DAY_HOURS).any()).item()
    if stamps is None and is_from_one:
        advice = 'set stamps = "end" or "start" beside the file'
        fault = f"is among hours numbered from 1, so they may be the ends of periods; {advice}"
        return rows.select(early=_NUMBER, late=_NUMBER, fault=pl.lit(fault))
    passed = _NUMBER - lowest
    has_every_hour = (passed.max() + 1 == passed.n_unique()) & (passed.max() < 23)
    is_counted = pl.when(_DAY_HOURS > 24).then(passed.max() >= 24).otherwise(has_every_hour)
    shown = rows["date"] + _HOUR * rows["number"]
    early, late = instants_of(shown, zone)
    if stamps == "end":  # The hour ending 2 is the one in which clocks show 01:59.
        before_early, before_late = instants_of(shown - 1, zone)
        early, late = (before_early + 1).fill_null(early), (before_late + 1).fill_null(late)
    counted = pl.when(is_counted.over("date")).then(pl.col("day_start") + _HOUR * _NUMBER)
    within = 900 * (pl.col("quarter") - (4 if stamps == "end" else 1)).fill_null(0)
    within += 60 * pl.col("minute").fill_null(0)
    fault_of_row = (
        pl.when(pl.max_horizontal(24, _DAY_HOURS) < _NUMBER)
        .then(pl.lit(_PAST_THE_DAY.format(zone=zone)))
        .when(pl.col("early").is_null())
        .then(pl.lit(SKIPPED.format(zone=zone)))
    )
    earliest, latest = counted.fill_null(early) + within, counted.fill_null(late) + within
    rows = rows.with_columns(early=earliest, late=latest)
    return rows.select("early", "late", fault=fault_of_row)


def _periods(rows: pl.DataFrame, zone: str, ends: bool) -> pl.DataFrame:
    """Read periods whose length shows in how many of them fill a day."""
    passed = _NUMBER - _NUMBER.min().clip(0, 1)
    days = rows.group_by("date").agg(_NUMBER.max(), pl.col("day_seconds").first())
    counts = days["number"] + int(rows["number"].min() == 0)
    fitting = [n for n in _PERIOD_SECONDS if (counts * n == days["day_seconds"]).any()]
    length = min(fitting, default=0)
    instant = pl.col("day_start") + length * (passed + int(ends))
    cause = f"is a numbered period, but no day in {zone} is whole to show how long a period is"
    unknown = f"{cause}; add a whole day, or name a column of times with time_column"
    is_past = length * passed >= pl.col("day_seconds")
    fault = pl.when(is_past).then(pl.lit(_PAST_THE_DAY.format(zone=zone)))
    return rows.select(early=instant, late=instant, fault=fault if length else pl.lit(unknown))
