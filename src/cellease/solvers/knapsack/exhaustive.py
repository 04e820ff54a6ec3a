"""Exhaustive search, the paper's benchmark: try all 2^N sets of sleeping cells."""

import numpy as np

from cellease.arrays import Floats
from cellease.solvers.compiled import kernel
from cellease.solvers.knapsack.knapsacks import TOLERANCE, Answer, Knapsacks
from cellease.solvers.knapsack.subsets import Halves, new_halves, try_pairs
from cellease.solvers.threads import Step, ThreadPool

MAX_CELLS = 28
MAX_SETS = 1 << 39
"""The most sets in one run: some minutes' work."""

_SETS_A_STEP = 1 << 26


def solve_exhaustive(knapsacks: Knapsacks, threads: ThreadPool) -> Answer:
    """Return the best set of each slot. No set is skipped, however heavy it is."""
    slots, cells = knapsacks.values.shape
    given = knapsacks.values, knapsacks.weights, knapsacks.capacity
    answer, stride = Answer.empty(slots, cells), max(1, _SETS_A_STEP >> cells)

    def new_step() -> Step:
        halves = new_halves(cells)
        return lambda first, last: _try_slots(
            *given, first, min(last, first + stride), halves, answer
        )

    threads.share(slots, new_step)
    return answer


@kernel
def _try_slots(
    values: Floats,
    weights: Floats,
    capacity: Floats,
    first: int,
    last: int,
    halves: Halves,
    answer: Answer,
) -> int:
    for slot in range(first, last):
        limit, best = capacity[slot] + TOLERANCE, answer.asleep[slot]
        answer.evaluations[slot] = try_pairs(
            values[slot], weights[slot], limit, np.inf, halves, best
        )
    return last
