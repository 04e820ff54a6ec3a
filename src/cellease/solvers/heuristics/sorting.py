"""A greedy heuristic: put cells to sleep in a given order, until the first that does not fit."""

import numpy as np

from cellease.arrays import Floats, Integers
from cellease.solvers.compiled import kernel
from cellease.solvers.knapsack.knapsacks import TOLERANCE, Answer, Knapsacks
from cellease.solvers.threads import ThreadPool

_CELLS_A_STEP = 1 << 20


def solve_in_order(knapsacks: Knapsacks, rank: Floats, threads: ThreadPool) -> Answer:
    """Take each slot's cells by rising `rank`, and equal ones in the order of the cell list.

    Cells that must stay awake are passed over. What a cell is worth plays no part.
    """
    slots, cells = rank.shape
    answer = Answer.empty(slots, cells)

    def step(first: int, last: int) -> int:
        some = slice(first, min(last, first + 1 + _CELLS_A_STEP // (cells + 1)))
        order = np.argsort(rank[some], axis=1, kind="stable")
        part = Answer(answer.asleep[some], answer.evaluations[some])
        _fill(order, knapsacks.weights[some], knapsacks.capacity[some], part)
        return int(some.stop)

    threads.share(slots, lambda: step)
    return answer


@kernel
def _fill(order: Integers, weights: Floats, capacity: Floats, answer: Answer) -> None:
    for slot in range(len(order)):
        total = 0.0
        for cell in order[slot]:
            if weights[slot, cell] < np.inf:
                total += weights[slot, cell]
                answer.evaluations[slot] += 1
                if total > capacity[slot] + TOLERANCE:
                    break
                answer.asleep[slot, cell] = True
