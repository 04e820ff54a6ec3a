"""Extrapolate a run to 365 days, with an interval from the spread between its days.

A macro's year is its mean result in each hour of the day, on working days and on days off, times
the number of such hours in a year. So gaps, part days and the length of the run do not bias it.

Each day has a part in the estimate's error: what it differs from those means, weighted as they
are. Macros share their busy and quiet days, so these parts are added over all macros before they
are squared (a variance that is clustered by day).
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import polars as pl

from cellease.arrays import Flags, Floats, Integers
from cellease.model.timeline import DAY_SECONDS, Timeline, wall_clock, weekday_of
from cellease.notes import Note, NoteKind
from cellease.results.macro_result import MacroResult

FIGURES = "annual_energy_saved_kwh", "annual_gain_kwh", "annual_gain_revenue", "annual_gain_co2_kg"
"""The keys of a summary, which are also columns of the totals by macro."""

KIND_OF_DAY_UNSEEN = NoteKind(
    "the year takes the {other} days' results for the {unseen} days, which {macros:counted macro} "
    "had not in every hour of the day; a whole week gives a truer year"
)
LEFT_OUT_OF_YEAR = NoteKind(
    "the year leaves out {macros:counted macro} ({macros:listed}) whose loads do not cover every "
    "hour of the day"
)

_GAIN_KWH = FIGURES.index("annual_gain_kwh")
_KINDS = "working", "weekend"
_UNSEEN = tuple(f"lacks_{kind}_days" for kind in _KINDS)


class _Hours(NamedTuple):
    """A timeline in pieces of at most an hour."""

    pieces_a_slot: int
    day: Integers  # of each piece, counted from the first
    hour: Integers  # from 0 to 23 on working days, and from 24 to 47 on days off
    is_day_off: Flags  # (days,)
    days_a_year: Floats  # of both kinds


def macro_years(results: Sequence[MacroResult], timeline: Timeline) -> tuple[pl.DataFrame, Floats]:
    """Return a row a macro; and by day, their parts in the error and their known pieces."""
    hours, rows = hours_of(timeline), np.full((len(results), len(FIGURES) + 3), np.nan)
    by_day = np.zeros((2, len(hours.is_day_off)))
    for row, result in zip(rows, results, strict=True):
        if result.macro.timeline.slots * timeline.slot_seconds >= DAY_SECONDS:
            _add_year(result, timeline, row, by_day)
    table = pl.DataFrame(rows, [*FIGURES, *_UNSEEN, "has_spread"], orient="row")
    return table.fill_nan(None), by_day


def network_year(
    macros: pl.DataFrame, by_day: Floats, timeline: Timeline, has_carbon: bool
) -> tuple[dict[str, float | None], list[Note]]:
    """Add up the `macro_years` into a summary's keys and warnings. Under a day, all are None."""
    keys = dict.fromkeys([*FIGURES, "annual_gain_kwh_low", "annual_gain_kwh_high"])
    has_year = macros[FIGURES[0]].is_not_null()
    if not has_year.any():
        return keys, []
    keys |= {name: float(macros[name].sum()) for name in FIGURES[: None if has_carbon else -1]}
    if with_spread := float(macros["has_spread"].sum()):
        # A macro with too few days for a spread of its own is taken to have that of the others.
        reach = _half_interval(by_day, hours_of(timeline)) * float(has_year.sum()) / with_spread
        gain = float(macros["annual_gain_kwh"].sum())
        keys |= {"annual_gain_kwh_low": gain - reach, "annual_gain_kwh_high": gain + reach}
    warnings = [
        KIND_OF_DAY_UNSEEN(unseen=unseen, other=other, macros=count)
        for unseen, other, column in zip(_KINDS, _KINDS[::-1], _UNSEEN, strict=True)
        if (count := int(macros[column].sum()))
    ]
    if not has_year.all():
        warnings.append(LEFT_OUT_OF_YEAR(macros=macros["macro"].filter(~has_year).to_list()))
    return keys, warnings


@lru_cache(8)
def hours_of(timeline: Timeline) -> _Hours:
    """Cut a timeline into pieces, and find each piece's day and hour on the local clock."""
    count, week = -(-timeline.slot_seconds // 3600), timeline.week
    pieces = np.arange(timeline.slots * count) + 0.5
    middles = timeline.start + (pieces * timeline.slot_seconds / count).astype(np.int64)
    days, seconds = np.divmod(wall_clock(middles, timeline.zone), DAY_SECONDS)
    is_off, is_day_off = timeline.are_days_off(middles), np.zeros(np.ptp(days) + 1, np.bool_)
    is_day_off[days - days.min()] = is_off
    year = days.min() + np.arange(365)
    holidays = np.isin(year, week.holidays) & ~np.isin(weekday_of(year), week.weekend)
    off = 365 * len(week.weekend) / 7 + holidays.sum()
    hour = 24 * is_off + seconds // 3600
    return _Hours(count, days - days.min(), hour, is_day_off, np.array([365 - off, off]))


def _add_year(result: MacroResult, timeline: Timeline, row: Floats, by_day: Floats) -> None:
    """Fill in a macro's row and add to `by_day`, unless an hour of the day was never known."""
    macro, hours = result.macro, hours_of(timeline)
    slots = np.arange(macro.timeline.slots).repeat(hours.pieces_a_slot)
    pieces = np.arange(len(slots)) + timeline.slot_at(macro.timeline.start) * hours.pieces_a_slot
    is_known = _known(result, slots, hours.hour[pieces])
    slots, day, hour = slots[is_known], hours.day[pieces[is_known]], hours.hour[pieces[is_known]]
    counts = np.bincount(hour, minlength=48).reshape(2, 24)
    if not counts.any(axis=0).all():
        return
    # An hour that was never known on one kind of day hands its days to the other kind.
    is_seen, days = counts > 0, hours.days_a_year[:, None]
    weights = np.where(is_seen[::-1], days, 365.0) / np.maximum(counts, 1)

    saved = result.energy_saved_kwh.sum(axis=1)
    gains = np.stack([saved, result.revenue, result.co2_saved_kg]) - result.today_by_slot
    rates = np.vstack([saved, gains])[:, slots] / timeline.slot_hours
    errors = _errors_by_day(rates[_GAIN_KWH], day, hour, weights * counts, len(hours.is_day_off))
    row[:] = np.hstack([rates @ weights.ravel()[hour], ~is_seen.all(axis=1), errors is not None])
    if errors is not None:
        by_day += errors, np.bincount(day, minlength=len(errors))


def _known(result: MacroResult, slots: Integers, hour: Integers) -> Flags:
    """Mark where the macro's load is known, and as many of its cells' as ever at that hour.

    A cell earns nothing where its load is missing, so such a slot would lower the mean.
    """
    cells = np.count_nonzero(~np.isnan(result.macro.cell_load), axis=1)
    loads = np.where(np.isnan(result.load_after), 0, 1 + cells)[slots]
    most = np.ones(24, np.int64)
    np.maximum.at(most, hour % 24, loads)
    return np.asarray(loads == most[hour % 24])


def _errors_by_day(
    rates: Floats, day: Integers, hour: Integers, days_a_year: Floats, days: int
) -> Floats | None:
    """Return each day's part in the error; None unless each hour was seen on two like days."""
    counts = np.maximum(np.bincount(hour, minlength=48), 1)
    seen = np.count_nonzero(np.bincount(48 * day + hour, minlength=48 * days).reshape(-1, 2, 24), 0)
    if not (seen > 1).any(axis=0).all():
        return None
    # One day alone shows no spread. It is taken to vary as much as a day of the other kind.
    variances = days_a_year**2 / np.maximum(seen, 1)
    variances += variances[::-1] * (seen[::-1] == 1)
    weights = np.sqrt(variances * seen**2 / np.maximum(seen - 1, 1)).ravel() / counts
    differences = rates - (np.bincount(hour, rates, 48) / counts)[hour]
    parts = differences * weights[hour] * (seen.ravel() > 1)[hour]
    return np.asarray(np.bincount(day, parts, days))


def _half_interval(by_day: Floats, hours: _Hours) -> float:
    """Use Student's t, with Satterthwaite's degrees of freedom for two kinds of day."""
    from scipy.special import stdtrit

    errors, known = by_day
    kinds = known[~hours.is_day_off], known[hours.is_day_off]
    days = np.array([x.sum() ** 2 / max((x**2).sum(), 1) for x in kinds])  # Part days count less.
    variances, free = (hours.days_a_year**2 / np.maximum(days, 1))[days > 1], days[days > 1] - 1
    freedom = variances.sum() ** 2 / (variances**2 / np.maximum(free, 1)).sum()
    return float(stdtrit(freedom, 0.975) * np.sqrt((errors**2).sum()))
