"""A knapsack of any size, by dynamic programming on an expanding core (meet in the middle).

The *critical ratio* is the value per weight at which the greedy fill stops. Any set of cells is
below the Dantzig bound by at least its *loss*: the sum of `|value - critical_ratio * weight|` over
the cells in which it differs from the greedy set.

So only sets that lose less than the *margin*, the distance from the bound to the best set known,
can be better. Cells join the core in order of their loss,
each extending the smaller of two Pareto fronts, and the search ends when the next cell alone
loses the whole margin.
"""

import math
from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.solvers.compiled import kernel
from cellease.solvers.knapsack.bounds import Greedy, count_bound, fill_greedily
from cellease.solvers.knapsack.heap import Heap, heapify, new_heap, pop
from cellease.solvers.knapsack.pareto import (
    Flip,
    Store,
    apply_state,
    best_pair,
    can_extend,
    empty_front,
    extend,
    new_store,
)

ROUNDING = 1e-13
"""A relative difference this small is rounding in sums of doubles, and counts as none."""

_WEIGHT_BITS = 59
_STATES_BEFORE_PAIRING = 150
_STATES_BEFORE_COUNTING = 4000
_STATES_A_CELL_BEFORE_COUNTING = 30


class Workspace(NamedTuple):
    """One thread's memory, used again for every slot."""

    store: Store
    queue: Heap
    order: Heap
    marks: Flags


class SearchResult(NamedTuple):
    """How a search ended."""

    shortfall: float  # the optimum is at most this much above the chosen set
    capped: bool
    states: int


def new_workspace(cells: int) -> Workspace:
    """Allocate for slots of up to `cells` cells."""
    return Workspace(new_store(cells), new_heap(cells), new_heap(cells), np.empty(cells, np.bool_))


@kernel
def search_core(
    values: Floats, weights: Floats, capacity: float, gap: float, space: Workspace, chosen: Flags
) -> SearchResult:
    """Mark in `chosen` a set within the relative `gap` of the best. Each cell must fit alone."""
    store, queue = space.store, space.queue
    greedy = fill_greedily(values, weights, capacity, 0.0, space.order, chosen)
    if greedy.critical_ratio == 0:
        return SearchResult(0.0, False, 0)
    weight_unit = math.ldexp(1.0, _WEIGHT_BITS - math.frexp(capacity)[1])
    value_unit = weight_unit / greedy.critical_ratio

    # Gains and their bounds are counted from the greedy set's value.
    linear = upper_bound = greedy.critical_ratio * greedy.capacity_left
    gain = 0.0
    margin = linear - _good_enough(greedy, gain, gap)
    waiting = _queue_by_loss(values, weights, greedy.critical_ratio, margin, queue)

    small = empty_front(store, 0, int(capacity * weight_unit))
    large = empty_front(store, 1, small.limit)
    winner = -1, 0, -1, 0
    steps = states = paired_states = paired_steps = 0
    next_loss = 0.0
    counted = False
    count_after = _STATES_BEFORE_COUNTING + _STATES_A_CELL_BEFORE_COUNTING * len(values)
    while True:
        if small.size > large.size:
            small, large = large, small
        done = waiting == 0 or queue.keys[0] >= margin
        full = not can_extend(store, small, states)
        due = states - paired_states > (small.size + large.size) // 4 + _STATES_BEFORE_PAIRING
        if done or full or due:
            capacity_left, best = int(greedy.capacity_left * weight_unit), int(gain * value_unit)
            best, first, second = best_pair(store, small, large, capacity_left, best)
            if first >= 0:
                gain, winner = best / value_unit, (small.step, first, large.step, second)
                margin = linear - _good_enough(greedy, gain, gap)
            if waiting == 0 or queue.keys[0] >= margin or small.size == 0:
                upper_bound = min(upper_bound, _good_enough(greedy, gain, gap))
                break
            if not counted and (full or states > count_after):
                bound = count_bound(
                    values, weights, capacity, greedy.cells, space.order, space.marks
                )
                upper_bound, counted = min(upper_bound, bound - greedy.value), True
            # Every set not yet seen flips a cell that is still waiting.
            next_loss, paired_states, paired_steps = queue.keys[0], states, steps
            upper_bound = min(upper_bound, linear - next_loss)
            if full or upper_bound <= _good_enough(greedy, gain, gap):
                break

        cell = pop(queue, waiting)
        sign = -1 if chosen[cell] else 1
        flip = Flip(
            cell, sign * int(weights[cell] * weight_unit), sign * int(values[cell] * value_unit)
        )
        # States that were there at the last pairing can only win together with a later cell.
        old_margin = margin - next_loss if small.step < paired_steps else margin
        max_loss, max_old_loss = int(margin * value_unit), int(old_margin * value_unit)
        spare = 3 - small.buffer - large.buffer
        small = extend(store, small, flip, max_loss, max_old_loss, spare, steps, states)
        waiting, steps, states = waiting - 1, steps + 1, states + small.size

    apply_state(store, winner[0], winner[1], chosen)
    apply_state(store, winner[2], winner[3], chosen)
    proven = upper_bound <= _good_enough(greedy, gain, 0.0)
    capped = upper_bound > _good_enough(greedy, gain, gap)
    return SearchResult(0.0 if proven else upper_bound - gain, capped, states)


@kernel
def _good_enough(greedy: Greedy, gain: float, gap: float) -> float:
    """Return the highest optimum, as a gain, that `gain` would still be within `gap` of."""
    return gain + max(gap, ROUNDING) * (greedy.value + gain)


@kernel
def _queue_by_loss(
    values: Floats, weights: Floats, critical_ratio: float, margin: float, queue: Heap
) -> int:
    """Queue the cells that could be worth flipping, least loss first, and count them."""
    size = 0
    for cell in range(len(values)):
        queue.keys[size] = abs(values[cell] - critical_ratio * weights[cell])
        queue.cells[size] = cell
        size += queue.keys[size] < margin
    heapify(queue, size)
    return size
