"""Daily profiles of load, for weekdays and weekends, and where each slot lies in them."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cellease.arrays import Floats, Integers
from cellease.model.timeline import DAY_SECONDS, Timeline, weekdays_and_times
from cellease.solvers.compiled import kernel

KNOTS = 24


class Calendar(NamedTuple):
    """Where the middle of each slot lies in the daily profiles."""

    weekend: Integers
    knot: Integers
    fraction: Floats  # the share of the way to the next knot
    slot_hours: float
    day_slots: int


@lru_cache(maxsize=16)
def calendar_of(timeline: Timeline) -> Calendar:
    """Place slots by local time. A holiday counts as a weekend day."""
    middles = timeline.starts + timeline.slot_seconds // 2
    _, seconds = weekdays_and_times(middles, timeline.zone)
    knot, rest = np.divmod(seconds * KNOTS, DAY_SECONDS)
    return Calendar(
        timeline.are_days_off(middles).astype(np.int64),
        knot,
        rest / DAY_SECONDS,
        timeline.slot_hours,
        timeline.slots_in(1440),
    )


@kernel
def usual_load(profile: Floats, calendar: Calendar, slot: int, series: int) -> float:
    """Read a profile between its knots."""
    day = profile[series, calendar.weekend[slot]]
    knot = calendar.knot[slot]
    fraction = calendar.fraction[slot]
    return float(day[knot] + fraction * (day[(knot + 1) % KNOTS] - day[knot]))
