"""Reduce each measure to one value a site and day, in a way that gaps do not bias.

A day's value is the usual value of its kind of day, scaled as its known hours differ from their
usual values. Only those hours of the day count that are known both before and after the change.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from cellease.arrays import Flags, Floats
from cellease.model.timeline import Timeline
from cellease.results.year import hours_of

BySlot = dict[str, tuple[Floats, Floats | float]]
"""For each measure, its amount and its weight in each slot. A sum's amount is a rate per day."""
SUMS = "modelled_kwh", "metered_kwh", "volume"


def mean(values: Floats, weights: Any = 1.0, axis: int = 0) -> Floats:
    """Return the weighted mean of the known values, or NaN if there are none."""
    weights = weights * (is_known := np.isfinite(values))
    return ratio(np.where(is_known, values * weights, 0.0).sum(axis), weights.sum(axis))


def ratio(part: Any, whole: Any) -> Floats:
    """Divide, with NaN where the whole is not above 0."""
    return np.asarray(part / np.where(whole > 0, whole, np.nan))


def by_site_and_day(
    parts: Iterable[tuple[int, BySlot]], sites: int, timeline: Timeline, is_after: Flags
) -> dict[str, Floats]:
    """Add up each site's macros or meters: (sites, days). A day that one of them lacks is NaN."""
    pieces_a_slot, day, hour, is_off, _ = hours_of(timeline)
    places = 24 * day + hour % 24, np.arange(len(day)) // pieces_a_slot
    by_hour = csr_array((np.ones(len(day)), places), (24 * len(is_off), timeline.slots))
    sums = defaultdict[str, Floats](lambda: np.zeros((2, sites, len(is_off))))
    for site, measures in parts:
        columns = np.column_stack([x for a, w in measures.values() for x in (a, w + 0 * a)])
        is_known = np.isfinite(columns)
        hourly = ratio(by_hour @ np.where(is_known, columns, 0), by_hour @ is_known)
        daily = _by_day(hourly.reshape(len(is_off), 24, -1), is_off, is_after)
        for name, own in zip(measures, np.split(daily.T, len(measures)), strict=True):
            sums[name][:, site] += 0 if np.isnan(own).all() else own
    return {name: ratio(a, np.sign(w) if name in SUMS else w) for name, (a, w) in sums.items()}


def _by_day(hourly: Floats, is_off: Flags, is_after: Flags) -> Floats:
    """Average over the hours. A day is missing if it lacks over half of the hours that count."""
    usual = np.empty_like(hourly)
    for period in (~is_after, is_after):
        on_any_day = mean(hourly[period])
        for alike in (period & is_off, period & ~is_off):
            lacks_hours = (np.isnan(own := mean(hourly[alike])) & np.isfinite(on_any_day)).any(0)
            usual[alike] = np.where(lacks_hours, on_any_day, own)
    usual[:, np.isnan(usual).any(axis=0)] = np.nan
    is_known = np.isfinite(rest := hourly - usual)
    is_short = 2 * is_known.sum(axis=1) < np.isfinite(usual).sum(axis=1)
    scale = np.fmin(ratio(mean(abs(usual), axis=1), mean(abs(usual), is_known, axis=1)), 3)
    return np.where(is_short, np.nan, mean(usual, axis=1) + scale * mean(rest, axis=1))
