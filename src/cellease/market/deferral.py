"""Delay amounts to cheaper slots by a greedy rule, as far as a deadline and a capacity allow."""

import numpy as np

from cellease.arrays import Floats
from cellease.solvers.compiled import kernel

_TIE = 1e-12


def defer(amounts: Floats, cost: Floats, capacity: Floats, most_slots: int) -> Floats:
    """Move each amount of (slots, columns), oldest first and whole, to its cheapest slot.

    It must fit there beside that slot's own amount and those moved before it, so an amount can
    always stay where it is. Of equally cheap slots it takes the earliest.
    """
    own = np.ascontiguousarray(amounts.T)
    moved = np.zeros_like(own)
    by_slot = np.broadcast_to(capacity, amounts.shape).T.copy()
    _defer(own, np.array(cost), by_slot, most_slots, moved)
    return moved.T


@kernel
def _defer(own: Floats, cost: Floats, capacity: Floats, most_slots: int, moved: Floats) -> None:
    for column in range(len(own)):
        for slot, amount in enumerate(own[column]):
            best = slot
            for later in range(slot + 1, min(slot + most_slots + 1, len(cost))):
                limit = capacity[column, later] * (1 + _TIE) - amount
                is_cheaper = cost[later] < cost[best] - _TIE * abs(cost[best])
                if is_cheaper and own[column, later] + moved[column, later] <= limit:
                    best = later
            moved[column, best] += amount
