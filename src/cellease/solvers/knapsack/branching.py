"""One slot's knapsack by branch and bound: the fastest way when cells differ in value per weight.

The search starts from the greedy set, and changes one cell after another, outwards from the first
cell that does not fit (the expanding core of Pisinger's Minknap). A set with capacity left can gain
no more for it than the next worse cell's value per weight. A set that is too heavy loses at least
the next better cell's. A set with no room for any worse cell must also give up a whole better one
(as in Martello and Toth's bound). All sets take each step together, so the processor meets hardly
any branch that it cannot predict.
"""

from typing import Any, NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.solvers.compiled import inlined_kernel, kernel
from cellease.solvers.knapsack.bits import highest_bit, lowest_bit, sum_where
from cellease.solvers.knapsack.knapsacks import LARGEST, NEGLIGIBLE

MAX_CELLS = 64
"""A set has one bit for each cell."""

_ONE = np.uint64(1)
_NONE: Any = np.int64(0)  # The empty set, as a word that wraps around.
_FEWEST_CELLS = 7  # Below this, trying every set is faster.
_AT_ONCE = 8  # Keys that are compared with all others in one pass.
_MOST_SETS = 1 << 15
_LEAST_SPREAD = 0.06  # If values are closer than this to one ratio, bounds cut off too little.
_NO_BETTER, _NO_WORSE = -1, MAX_CELLS  # Positions that stand for no cell.

Branching = Any
"""One thread's memory. It is one record, so that a kernel finds all arrays from one address."""

_BY_CELL, _BY_SET = MAX_CELLS + _AT_ONCE, _MOST_SETS + 136  # Not a multiple of the cache's size.
_ARRAYS = [
    ("unsorted_ratios", float, _BY_CELL),
    ("keys", np.int64, _BY_CELL),
    ("positions", np.uint64, _BY_CELL),  # each cell's place by falling value per weight
    ("ratios", float, _BY_CELL),  # by position, as are the next four
    ("values", float, _BY_CELL),
    ("weights", float, _BY_CELL),
    ("lightest_before", float, _BY_CELL),  # the least weight up to each position
    ("lightest_after", float, _BY_CELL),
    ("set_rooms", float, _BY_SET),  # the sets that may still lead to the best, step after step
    ("set_values", float, _BY_SET),
    ("set_members", np.int64, _BY_SET),
]
_RECORD = np.dtype((np.record, np.dtype(_ARRAYS, align=True)))


class _Set(NamedTuple):
    room: float
    value: float
    members: Any  # a bit for each position


def new_branching() -> Branching:
    """Allocate one thread's memory."""
    memory = np.empty(1, _RECORD)[0]
    memory["ratios"][_NO_BETTER], memory["lightest_before"][_NO_BETTER] = LARGEST * LARGEST, 1.0
    memory["ratios"][_NO_WORSE], memory["lightest_after"][_NO_WORSE] = 0.0, np.inf
    return memory


@kernel
def branch_and_bound(
    values: Floats, weights: Floats, capacity: float, memory: Branching, chosen: Flags
) -> bool:
    """Mark the best set in `chosen`, or give up and return False."""
    cells = np.uint64(len(values))
    for cell in range(cells):
        chosen[cell] = (values[cell] > 0) & (weights[cell] <= capacity)
    if sum_where(weights, chosen) <= max(capacity, 0.0):
        return True
    is_suited = _FEWEST_CELLS <= len(values) <= MAX_CELLS
    count = _sort(values, weights, capacity, memory) if is_suited else 0
    if count < _FEWEST_CELLS:
        return False
    greedy, best, ratio = _fill_greedily(memory, count, capacity)

    # A set that changes a cell lies below the Dantzig bound by at least that cell's loss.
    bound, spread, core, lightest = greedy.value + ratio * greedy.room, 0.0, _NONE, np.inf
    for back in range(np.uint64(count)):
        position = np.uint64(count) - _ONE - back
        loss = abs(memory.values[position] - ratio * memory.weights[position])
        spread, core = spread + loss, 2 * core + (not loss >= bound - best.value)
        lightest = memory.lightest_after[position] = min(lightest, memory.weights[position])
    if spread < _LEAST_SPREAD * bound or ratio < NEGLIGIBLE:
        return False

    best, is_done = _search(memory, core, greedy, best)
    for cell in range(cells):
        is_member = best.members >> np.int64(memory.positions[cell]) & 1
        chosen[cell] &= is_member | (weights[cell] < NEGLIGIBLE)
    return is_done


@inlined_kernel
def _fill_greedily(memory: Branching, count: int, room: float) -> tuple[_Set, _Set, float]:
    """Return the set up to the first cell that does not fit, that set filled up, and the ratio."""
    value, members, lightest = 0.0, _NONE, np.inf
    for position in range(np.uint64(count)):
        memory.set_rooms[position], memory.set_values[position] = room, value
        weight = memory.weights[position]
        lightest = memory.lightest_before[position] = min(lightest, weight)
        taken = weight if weight <= room else 0.0
        room, value = room - taken, value + taken * memory.ratios[position]
        members |= (not taken < weight) << np.int64(position)
    critical = min(lowest_bit(~members), count - 1)
    greedy = _Set(memory.set_rooms[critical], memory.set_values[critical], (1 << critical) - 1)
    return greedy, _Set(room, value, members), memory.ratios[critical]


@inlined_kernel
def _search(memory: Branching, core: Any, greedy: _Set, best: _Set) -> tuple[_Set, bool]:
    """Return the best set that changes only the `core`, and whether the search ended."""
    start, end, adds = np.uint64(0), np.uint64(core != 0), True
    _store(memory, start, greedy)
    better, worse = highest_bit(core & greedy.members), lowest_bit(core & ~greedy.members)
    while start < end:
        adds = (worse != _NO_WORSE) & ((better == _NO_BETTER) | (not adds))
        position, sign = np.uint64(worse if adds else better), 2 * adds - 1
        value, weight = sign * memory.values[position], sign * memory.weights[position]
        bit = 1 << np.int64(position)
        core ^= bit
        better, worse = highest_bit(core & greedy.members), lowest_bit(core & ~greedy.members)
        gain, cost = memory.ratios[worse], memory.ratios[better]
        exchange = (cost - gain) * memory.lightest_before[better]
        lightest, kept, coming = memory.lightest_after[worse], end, _load(memory, start)
        for entry in range(start, end):
            old, coming = coming, _load(memory, entry + _ONE)  # Ahead of the stores, for speed.
            new = _Set(old.room - weight, old.value + value, old.members ^ bit)
            reached = new.value if new.room >= 0 else 0.0
            members = new.members if reached > best.value else best.members
            best = _Set(0.0, max(best.value, reached), members)
            for one in (old, new):
                _store(memory, kept, one)
                most = one.room * gain - (exchange if one.room < lightest else 0.0)
                kept += np.uint64(not min(most, one.room * cost) <= best.value - one.value)
            if kept > np.uint64(_MOST_SETS):
                return best, False
        start, end = end, kept
    return best, True


@inlined_kernel
def _load(memory: Branching, entry: Any) -> _Set:
    return _Set(memory.set_rooms[entry], memory.set_values[entry], memory.set_members[entry])


@inlined_kernel
def _store(memory: Branching, entry: Any, one: _Set) -> None:
    memory.set_rooms[entry], memory.set_values[entry], memory.set_members[entry] = one


@inlined_kernel
def _sort(values: Floats, weights: Floats, capacity: float, memory: Branching) -> int:
    """Sort by value per weight. Return how many cells earn, fit and have a weight; they go first.

    Each cell is placed by counting the better ones, which fills the vector lanes.
    """
    keys, positions, cells, count = memory.keys, memory.positions, np.uint64(len(values)), 0
    for cell in range(cells):
        is_open = (values[cell] > 0) & (weights[cell] >= NEGLIGIBLE) & (weights[cell] <= capacity)
        ratio = memory.unsorted_ratios[cell] = values[cell] / weights[cell]
        bits = np.float64(ratio).view(np.int64) if is_open else -1
        keys[cell] = (bits | MAX_CELLS - 1) - np.int64(cell)  # No two keys are equal.
        positions[cell], count = 0, count + is_open
    for spare in range(len(values), len(values) + _AT_ONCE):
        keys[spare] = -MAX_CELLS
    for first in range(0, len(values), _AT_ONCE):
        a, b, c, d, e, f, g, h = keys[first : first + _AT_ONCE]
        for cell in range(cells):
            key = keys[cell]
            better = np.int64(a > key) + (b > key) + (c > key) + (d > key)
            positions[cell] += np.uint64(better + (e > key) + (f > key) + (g > key) + (h > key))
    for cell in range(cells):
        at = positions[cell]
        memory.values[at], memory.weights[at] = values[cell], weights[cell]
        memory.ratios[at] = memory.unsorted_ratios[cell]
    return count
