"""Average something that changes in steps, such as a price, onto slots by time."""

from collections.abc import Callable

import numpy as np

from cellease.arrays import Floats, Integers
from cellease.model.timeline import DAY_SECONDS, Timeline, wall_clock

_CLOCK_CHANGES = 900  # Clocks change on a quarter of an hour.


def slot_means(
    timeline: Timeline, changes: Integers, value_at: Callable[[Integers], Floats]
) -> Floats:
    """Return each slot's mean of a value that is constant except at the instants `changes`."""
    inside = changes[(timeline.start < changes) & (changes < timeline.end)]
    pieces = np.union1d(timeline.starts, inside)
    values, firsts = value_at(pieces), np.searchsorted(pieces, timeline.starts)
    shares = np.diff(pieces, append=timeline.end) / timeline.slot_seconds
    # Clipping keeps a constant exactly constant, however it was cut up.
    lowest, highest = np.minimum.reduceat(values, firsts), np.maximum.reduceat(values, firsts)
    return np.clip(np.add.reduceat(values * shares, firsts), lowest, highest)


def step_means(timeline: Timeline, starts: Integers, values: Floats) -> Floats:
    """Average values that take over at the sorted instants `starts`."""
    return slot_means(timeline, starts, lambda at: values[np.searchsorted(starts, at, "right") - 1])


def daily_means(timeline: Timeline, starts: Integers, values: Floats) -> Floats:
    """Average values that take over, every day, at the sorted local times of day `starts`."""
    step = int(np.gcd.reduce(starts, initial=_CLOCK_CHANGES))
    changes = np.arange(timeline.start // step * step, timeline.end, step)

    def value_at(instants: Integers) -> Floats:
        times_of_day = wall_clock(instants, timeline.zone) % DAY_SECONDS
        return values[np.searchsorted(starts, times_of_day, "right") - 1]

    return slot_means(timeline, changes, value_at)
