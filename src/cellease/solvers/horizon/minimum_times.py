"""Adjust a schedule that was chosen slot by slot so that it obeys the minimum times.

This is a greedy repair in one pass through the slots. A cell sleeps only if it fits the capacity
that is left, so the result never exceeds the capacity.
"""

import numpy as np

from cellease.arrays import Flags, Floats, Integers
from cellease.solvers.compiled import kernel
from cellease.solvers.horizon.rules import Rules, free_from
from cellease.solvers.knapsack.knapsacks import TOLERANCE, Knapsacks


def obey_minimum_times(
    knapsacks: Knapsacks, rules: Rules, wanted: Flags, foresight: bool = True
) -> Flags:
    """Follow `wanted` wherever the rules and the capacity allow.

    With `foresight`, a sleep starts only if it fits for its whole minimum time. Without it, a cell
    wakes early when it no longer fits.
    """
    asleep, locked_until = np.zeros_like(wanted), np.zeros(wanted.shape[1], np.int64)
    _apply_minimum_times(
        knapsacks.weights,
        knapsacks.capacity + TOLERANCE,
        rules,
        wanted,
        foresight,
        locked_until,
        asleep,
    )
    return asleep


@kernel
def _apply_minimum_times(
    weights: Floats,
    capacity: Floats,
    rules: Rules,
    wanted: Flags,
    foresight: bool,
    locked_until: Integers,
    asleep: Flags,
) -> None:
    slots, cells = wanted.shape
    for slot in range(slots):
        # First the cells that are locked asleep, then others that slept, then those that start.
        for priority in range(3):
            for cell in range(cells):
                was_asleep, locked = slot > 0 and asleep[slot - 1, cell], locked_until[cell] > slot
                if asleep[slot, cell] or priority != (2 if not was_asleep else 0 if locked else 1):
                    continue
                last = (
                    min(slot + rules.min_sleep_slots, slots)
                    if foresight and not was_asleep
                    else slot + 1
                )
                sleeps = was_asleep if locked else wanted[slot, cell]
                for held in range(slot, last if sleeps else slot):
                    sleeps &= weights[held, cell] <= capacity[held]
                if sleeps:
                    for held in range(slot, last):
                        capacity[held] -= weights[held, cell]
                        asleep[held, cell] = True
                if asleep[slot, cell] != was_asleep:
                    locked_until[cell] = free_from(rules, slot, not was_asleep)
