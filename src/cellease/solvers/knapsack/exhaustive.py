"""Exhaustive search, the paper's benchmark: try all 2^N sets of sleeping cells."""

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.solvers.compiled import kernel
from cellease.solvers.knapsack.knapsacks import TOLERANCE, Knapsacks
from cellease.solvers.knapsack.subsets import Halves, new_halves, try_all_sets
from cellease.solvers.threads import Step, ThreadPool

MAX_CELLS = 28
MAX_SETS = 1 << 39
"""The most sets in one run: some minutes' work."""

_SETS_A_STEP = 1 << 26


def solve_exhaustive(knapsacks: Knapsacks, threads: ThreadPool) -> Flags:
    """Return the best set of each slot. A set is skipped only if one half of it is too heavy."""
    slots, cells = knapsacks.values.shape
    given = knapsacks.values, knapsacks.weights, knapsacks.capacity
    asleep = np.zeros((slots, cells), np.bool_)
    stride = max(1, _SETS_A_STEP >> cells)

    def new_step() -> Step:
        halves = new_halves(cells)
        return lambda first, last: _try_slots(
            *given, first, min(last, first + stride), halves, asleep
        )

    threads.share(slots, new_step)
    return asleep


@kernel
def _try_slots(
    values: Floats,
    weights: Floats,
    capacity: Floats,
    first: int,
    last: int,
    halves: Halves,
    asleep: Flags,
) -> int:
    for slot in range(first, last):
        try_all_sets(values[slot], weights[slot], capacity[slot] + TOLERANCE, halves, asleep[slot])
    return last
