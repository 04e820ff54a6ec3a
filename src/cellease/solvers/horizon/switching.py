"""The exact plan under a switching cost alone, by dynamic programming over sleep sets.

`best[s]` is the most that can be earned up to a slot that ends in set `s`. Moving between sets
costs the same for each cell that differs, so the best way into every set is found one cell at a
time, in N 2^N steps instead of 4^N.
"""

import math

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.solvers.compiled import kernel
from cellease.solvers.knapsack.knapsacks import TOLERANCE, Knapsacks
from cellease.solvers.threads import ThreadPool

MAX_CELLS = 16

_STRETCH_VALUES = 1 << 21


def solve_switching(knapsacks: Knapsacks, cost: float, threads: ThreadPool) -> Flags:
    """Store `best` only at checkpoints, and compute the slots between again when tracing back."""
    slots, cells = knapsacks.values.shape
    length = min(slots, max(math.isqrt(slots), _STRETCH_VALUES >> cells))
    best, sums = np.empty((length + 1, 1 << cells)), np.empty((2, 1 << cells))
    starts = {0: np.where(np.arange(1 << cells) == 0, 0.0, -np.inf)}

    def advance(first: int) -> int:
        some = slice(first, first + length)
        best[0] = starts[first]
        _advance(
            knapsacks.values[some],
            knapsacks.weights[some],
            knapsacks.capacity[some],
            cost,
            best,
            sums,
        )
        threads.report(0)
        return min(length, slots - first)

    for first in range(0, slots - length, length):
        advance(first)
        starts[first + length] = best[length].copy()
    asleep, after = np.empty((slots, cells), np.bool_), -1
    for first in reversed(starts):
        size = advance(first)
        after = _trace_back(best[1 : size + 1], cost, after, sums[0], asleep[first : first + size])
        threads.report(size)
    return asleep


@kernel
def _advance(
    values: Floats, weights: Floats, capacity: Floats, cost: float, best: Floats, sums: Floats
) -> None:
    for slot in range(len(values)):
        before, after, set_values, set_weights = best[slot], best[slot + 1], sums[0], sums[1]
        for one in range(np.uint64(len(after))):
            after[one] = before[one]
        set_values[0] = set_weights[0] = 0.0
        for cell in range(values.shape[1]):
            _allow_switch(after, np.uint64(1 << cell), cost)
            _add_cell(set_values, np.uint64(1 << cell), values[slot, cell])
            _add_cell(set_weights, np.uint64(1 << cell), weights[slot, cell])
        limit = capacity[slot] + TOLERANCE
        for one in range(np.uint64(len(after))):
            after[one] += set_values[one] if set_weights[one] <= limit else -np.inf


@kernel
def _allow_switch(best: Floats, bit: np.uint64, cost: float) -> None:
    for block in range(np.uint64(0), np.uint64(len(best)), bit + bit):
        for awake in range(block, block + bit):
            one, other = best[awake], best[awake + bit]
            best[awake], best[awake + bit] = max(one, other - cost), max(other, one - cost)


@kernel
def _add_cell(sums: Floats, bit: np.uint64, amount: float) -> None:
    """Extend the sums over all sets of the cells below `bit` to the sets with its cell too."""
    for one in range(bit):
        sums[one + bit] = sums[one] + amount


@kernel
def _trace_back(best: Floats, cost: float, after: int, costs: Floats, asleep: Flags) -> int:
    """Choose each slot's set given the one `after` it (-1 for none), and return the first's."""
    for slot in range(len(asleep) - 1, -1, -1):
        costs[0] = 0.0
        for cell in range(asleep.shape[1]):
            _add_cell(
                costs,
                np.uint64(1 << cell),
                0.0 if after < 0 else -cost if after >> cell & 1 else cost,
            )
        most = -np.inf
        for one in range(len(costs)):
            if best[slot, one] - costs[one] > most:
                most, after = best[slot, one] - costs[one], one
        for cell in range(asleep.shape[1]):
            asleep[slot, cell] = after >> cell & 1
    return after
