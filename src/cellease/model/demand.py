"""When tenants want their resource blocks."""

import numpy as np

from cellease.arrays import Floats, Integers
from cellease.model.timeline import DAY_SECONDS, Timeline

_TIE = 1e-12


def cheapest_delay(demand_rb: Floats, price: Floats, timeline: Timeline) -> int:
    """Return the slots by which to delay demand so that its daily peak meets the lowest price.

    Both are taken from the average day of the slots given, which are the timeline's first. Among
    equal choices the delay is the shortest, so a flat price moves nothing.
    """
    times, day = np.unique(timeline.times_of_day[: len(price)], return_inverse=True)
    demand = sum((_average_day(cell, day) for cell in demand_rb.T), np.zeros(len(times)))
    delays = (times[_highest(-_average_day(price, day))] - times[_highest(demand)][0]) % DAY_SECONDS
    return round(int(delays.min()) / timeline.slot_seconds)


def _average_day(series: Floats, day: Integers) -> Floats:
    known = ~np.isnan(series)
    return np.bincount(day, np.where(known, series, 0.0)) / np.maximum(np.bincount(day, known), 1)


def _highest(values: Floats) -> Integers:
    return np.flatnonzero(values >= values.max() - _TIE * np.abs(values).max())
