"""One slot's knapsack by branch and bound: the fastest way when cells differ in value per weight.

The search starts from the greedy set, and changes one cell after another, outwards from the first
cell that does not fit (the expanding core of Pisinger's Minknap). A set with capacity left can gain
no more for it than the next worse cell's value per weight. A set that is too heavy loses at least
the next better cell's. All sets take each step together, so the processor meets hardly any branch
that it cannot predict.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellease.arrays import Flags, Floats, Integers
from cellease.solvers.compiled import inlined_kernel

MAX_CELLS = 64
"""A set has one bit for each cell."""

_ONE = np.uint64(1)
_MOST_SETS = 2048
_LEAST_SPREAD = 0.06  # If values are closer than this to one ratio, bounds cut off too little.
_LANES = 32  # Keys are compared in whole vector loops of this length.
_NO_BETTER_CELL = 1e200  # As a value per weight: a set that is too heavy then stays so.


class _Sorted(NamedTuple):
    """The cells by falling value per weight. A cell's place in this order is its position."""

    cells: NDArray[np.uint64]
    ratios: Floats
    values: Floats
    weights: Floats


class _Sets(NamedTuple):
    """Sets that may still lead to the best. The arrays' two halves swap roles in each step."""

    rooms: Floats
    values: Floats
    changes: Integers


class _Set(NamedTuple):
    room: float
    value: float
    changes: int  # a bit for each position at which it differs from the greedy set


class Branching(NamedTuple):
    """One thread's memory, used again for every slot."""

    unsorted_ratios: Floats
    keys: NDArray[np.int32]
    sorted: _Sorted
    core: NDArray[np.uint64]  # the positions of the cells that a better set could change
    sets: _Sets


def new_branching() -> Branching:
    """Allocate one thread's memory."""
    unsorted, ratios, values, weights = np.zeros((4, MAX_CELLS))
    cells, core = np.zeros((2, MAX_CELLS + 1), np.uint64)
    size = 4 * _MOST_SETS + 136  # The halves' addresses differ in their low bits, for the cache.
    sets = _Sets(np.empty(size), np.empty(size), np.empty(size, np.int64))
    keys = np.zeros(MAX_CELLS, np.int32)
    return Branching(unsorted, keys, _Sorted(cells, ratios, values, weights), core, sets)


@inlined_kernel
def branch_and_bound(
    given_values: Floats, given_weights: Floats, capacity: float, memory: Branching, chosen: Flags
) -> bool:
    """Mark the best set in `chosen`, or give up and return False. Not all cells may fit at once."""
    _sort(given_values, given_weights, memory)
    cells, ratios, values, weights = memory.sorted
    count, critical, value, room = np.uint64(len(given_values)), np.uint64(0), 0.0, capacity
    while critical + _ONE < count and weights[critical] <= room:
        value, room = value + values[critical], room - weights[critical]
        critical += _ONE
    greedy = best = _Set(room, value, 0)
    for position in range(critical, count):
        if weights[position] <= best.room:
            best = _changed(best, values[position], weights[position], position)

    # A set that changes a cell lies below the Dantzig bound by at least that cell's loss.
    bound, spread, size, better = value + ratios[critical] * room, 0.0, 0, 0
    for position in range(count):
        loss = abs(values[position] - ratios[critical] * weights[position])
        memory.core[np.uint64(size)], is_open = position, loss < bound - best.value
        spread, size = spread + loss, size + is_open
        better += is_open & (position < critical)
    if spread < _LEAST_SPREAD * bound:
        return False

    best, is_done = _search(memory, size, better, ratios[critical], greedy, best)
    for position in range(count):
        is_changed = best.changes >> np.int64(position) & 1
        chosen[cells[position]] = (position < critical) ^ is_changed
    return is_done


@inlined_kernel
def _search(
    memory: Branching, size: int, better: int, critical_ratio: float, greedy: _Set, best: _Set
) -> tuple[_Set, bool]:
    """Return the best set, and whether the search ended.

    The core has `size` cells. The first `better` of them are in the greedy set.
    """
    (_, ratios, values, weights), core, sets = memory.sorted, memory.core, memory.sets
    _store(sets, np.uint64(0), greedy)
    start, end, half = np.uint64(0), _ONE, np.uint64(len(sets.rooms) // 2)
    worse, gain, cost = better, critical_ratio, _NO_BETTER_CELL
    while 0 < np.int64(end - start) <= _MOST_SETS and (better > 0 or worse < size):
        adds = (worse < size) & (critical_ratio - gain <= cost - critical_ratio)
        position = core[np.uint64(worse if adds else better - 1)]
        value = values[position] if adds else -values[position]
        weight = weights[position] if adds else -weights[position]
        worse, better = worse + adds, better - (not adds)
        gain = ratios[core[np.uint64(worse)]] if worse < size else 0.0
        cost = ratios[core[np.uint64(better - 1)]] if better else _NO_BETTER_CELL
        to_beat, kept = best.value, half - start
        for entry in range(start, end):
            old = _Set(sets.rooms[entry], sets.values[entry], sets.changes[entry])
            new = _changed(old, value, weight, position)
            for one in (old, new):
                _store(sets, kept, one)
                kept += np.uint64(one.value + min(one.room * gain, one.room * cost) > to_beat)
            if (new.room >= 0) & (new.value > best.value):
                best = new
        start, end = half - start, kept
    return best, bool(np.int64(end - start) <= _MOST_SETS)


@inlined_kernel
def _changed(old: _Set, value: float, weight: float, position: Any) -> _Set:
    return _Set(old.room - weight, old.value + value, old.changes | 1 << int(np.int64(position)))


@inlined_kernel
def _store(sets: _Sets, entry: Any, one: _Set) -> None:
    sets.rooms[entry], sets.values[entry], sets.changes[entry] = one


@inlined_kernel
def _sort(values: Floats, weights: Floats, memory: Branching) -> None:
    """Sort by value per weight.

    Each cell is placed by counting the better ones, on short keys that fill the vector lanes. An
    insertion sort then mends the rare pairs that those keys cannot tell apart.
    """
    unsorted, keys = memory.unsorted_ratios, memory.keys
    cells, ratios, sorted_values, sorted_weights = memory.sorted
    count = np.uint64(len(values))
    padded = np.uint64(-(-len(values) // _LANES) * _LANES)
    for cell in range(padded):
        keys[cell] = -1
    for cell in range(count):
        unsorted[cell] = ratio = values[cell] / weights[cell]
        leading_bits = np.float64(ratio).view(np.int64) >> 32
        keys[cell] = (leading_bits | MAX_CELLS - 1) - np.int64(cell)  # No two keys are equal.
    for cell in range(count):
        key, better = keys[cell], np.int32(0)
        for other in range(padded):
            better = np.int32(better + np.int32(keys[other] > key))
        cells[np.uint32(better)] = cell
    for position in range(count):
        cell, at = cells[position], np.uint64(position)
        while at and ratios[at - _ONE] < unsorted[cell]:
            cells[at], ratios[at] = cells[at - _ONE], ratios[at - _ONE]
            at -= _ONE
        cells[at], ratios[at] = cell, unsorted[cell]
    for position in range(count):
        cell = cells[position]
        sorted_values[position], sorted_weights[position] = values[cell], weights[cell]
