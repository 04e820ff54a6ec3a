"""Lay what the state remembers of each cell beside the counters that a live network reported."""

import numpy as np

from cellease.arrays import Floats
from cellease.control.forecast.kalman import calendar_of
from cellease.control.forecast.knapsack import Terms
from cellease.control.simulator import Course
from cellease.model.timeline import Timeline
from cellease.results.state import State


def recalled_course(
    state: State, cells: list[str], timeline: Timeline, loads: Floats, observed: int, terms: Terms
) -> Course:
    """Return a macro's course up to the timeline's last slot, which is still to be decided.

    A cell whose condition is unknown was awake if it reports traffic. One that someone else locked
    has no counter, so its traffic is learnt as the macro's own and it is not chosen.
    """
    slot, rules = timeline.slots - 1, terms.rules
    loads = np.array(loads[: timeline.slots], order="C")
    asleep, bound_until = np.zeros((timeline.slots, len(cells)), bool), np.zeros(len(cells), int)
    for cell, name in enumerate(cells):
        changes = [c for c in state.history.get(name, []) if c[0] < timeline.starts[slot]]
        reported, firsts = loads[:, cell + 1], [timeline.slot_at(since) for since, _ in changes]
        for first, last, (_, condition) in zip(firsts, [*firsts[1:], slot], changes, strict=False):
            spell = slice(min(max(first, 0), slot - 1), max(last, 0))
            unsure = condition == "unknown"
            asleep[spell, cell] = ~(reported[spell] > 0) if unsure else condition == "asleep"
            if condition == "locked":
                reported[spell] = np.nan
            least = {"asleep": rules.min_sleep_slots, "awake": rules.min_awake_slots}
            bound_until[cell] = first + least.get(condition, 0)
    return Course(
        calendar=calendar_of(timeline.part(0, timeline.slots + terms.foresight)),
        loads=loads,
        offloads=np.zeros(asleep.shape),  # Real counters include them already.
        asleep=asleep,
        bound_until=bound_until,
        observed=np.array([observed]),
        distrusted=np.zeros(timeline.slots, np.bool_),
        expected=np.full(timeline.slots, np.nan),
    )
