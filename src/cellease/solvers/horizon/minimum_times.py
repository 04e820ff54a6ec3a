"""Make a schedule that was chosen slot by slot obey the minimum times."""

import numpy as np

from cellease.arrays import Flags, Floats, Integers
from cellease.solvers.compiled import kernel
from cellease.solvers.horizon.rules import Rules
from cellease.solvers.knapsack.problem import TOLERANCE, Knapsacks


def obey_minimum_times(
    knapsacks: Knapsacks, rules: Rules, wanted: Flags, foresight: bool = True
) -> Flags:
    """Follow `wanted` wherever the rules and the capacity allow.

    With foresight no sleep starts that cannot be held. Without, a cell wakes when it must.
    """
    asleep, bound_until = np.zeros_like(wanted), np.zeros(wanted.shape[1], np.int64)
    _hold(
        knapsacks.weights,
        knapsacks.capacity + TOLERANCE,
        rules,
        wanted,
        foresight,
        bound_until,
        asleep,
    )
    return asleep


@kernel
def _hold(
    weights: Floats,
    room: Floats,
    rules: Rules,
    wanted: Flags,
    foresight: bool,
    bound_until: Integers,
    asleep: Flags,
) -> None:
    slots, cells = wanted.shape
    for slot in range(slots):
        for turn in range(
            3
        ):  # Cells that are bound to sleep, then those that go on, then new ones.
            for cell in range(cells):
                was_asleep, bound = slot > 0 and asleep[slot - 1, cell], bound_until[cell] > slot
                if asleep[slot, cell] or turn != (2 if not was_asleep else 0 if bound else 1):
                    continue
                last = (
                    min(slot + rules.min_sleep_slots, slots)
                    if foresight and not was_asleep
                    else slot + 1
                )
                wishes = was_asleep if bound else wanted[slot, cell]
                if wishes and _fits(weights, room, cell, slot, last):
                    for held in range(slot, last):
                        room[held] -= weights[held, cell]
                        asleep[held, cell] = True
                if asleep[slot, cell] != was_asleep:
                    bound_until[cell] = slot + (
                        rules.min_awake_slots if was_asleep else rules.min_sleep_slots
                    )


@kernel
def _fits(weights: Floats, room: Floats, cell: int, first: int, last: int) -> bool:
    fits = True
    for slot in range(first, last):
        fits &= weights[slot, cell] <= room[slot]
    return fits
