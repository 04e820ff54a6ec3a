"""Improve the plan of a few cells by beam search through the slots.

A state says which cells sleep, and until when a minimum time locks each cell. Of equal states,
the one that has earned most is kept. The others are ranked by what they have earned plus each
cell's future value in the Lagrangian relaxation, and the best `width` are kept.

The states of the current plan are always kept too, so the result is never worse than that plan.
If no state was dropped, the search was full dynamic programming, and the result is optimal.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellease.arrays import Flags, Floats, Integers
from cellease.solvers.compiled import kernel
from cellease.solvers.horizon.best_states import (
    BestStates,
    bucket_of,
    clear,
    insert_state,
    new_best_states,
    prune,
)
from cellease.solvers.horizon.relaxation import (
    CellSeries,
    FutureValues,
    fill_future_values,
    new_future_values,
)
from cellease.solvers.horizon.rules import Rules, free_from
from cellease.solvers.rng import next_random
from cellease.solvers.threads import ThreadPool

MAX_CELLS = 16
MAX_WIDTH = (1 << 16) - 2

_STATES_A_STEP = 1 << 16


class _States(NamedTuple):
    """The beam before and after a slot: (2, states). The two rows swap roles in each slot."""

    earned: Floats
    sets: Integers
    locked_until: Integers  # (2, states, cells): the first slot in which a cell may switch
    counts: Integers  # the number of states, the current plan's state, and 1 if any were dropped


class _History(NamedTuple):
    """The parent and the sleeping cells of each state, for tracing back: (slots, states)."""

    parents: NDArray[np.uint16]
    sets: NDArray[np.uint16]


class _Children(NamedTuple):
    """The sets that one state can move on to."""

    weights: Floats
    ranks: Floats
    keys: Integers
    sets: Integers


class _Search(NamedTuple):
    series: CellSeries
    rules: Rules
    future: FutureValues
    width: int


def improve(
    series: CellSeries,
    rules: Rules,
    multipliers: Floats,
    width: int,
    asleep: Flags,
    threads: ThreadPool,
) -> bool:
    """Improve the feasible plan `asleep` (cells, slots) in place, and say if it is the best."""
    cells, slots = asleep.shape
    future = new_future_values(cells, slots)
    for cell in range(cells):
        fill_future_values(
            series.values[cell],
            series.weights[cell],
            series.capacity,
            multipliers,
            rules,
            future,
            cell,
        )
    search, shape = _Search(series, rules, future, width), (2, width + 1)
    states = _States(
        np.zeros(shape),
        np.zeros(shape, np.int64),
        np.zeros((*shape, cells), np.int64),
        np.array([1, 0, 0]),
    )
    history = _History(*(np.empty((slots, width + 1), np.uint16) for _ in _History._fields))
    size = 1 << cells
    children = _Children(
        np.empty(size), np.empty(size), np.empty(size, np.int64), np.empty(size, np.int64)
    )
    memory = states, history, children, new_best_states(width)
    stride = 1 + _STATES_A_STEP // width
    for first in range(0, slots, stride):
        last = min(first + stride, slots)
        _advance(search, asleep, first, last, *memory)
        threads.report(last - first)
    _trace_back(history, int(states.earned[slots % 2, : states.counts[0]].argmax()), asleep)
    return not states.counts[2]


@kernel
def _advance(
    search: _Search,
    asleep: Flags,
    first: int,
    last: int,
    states: _States,
    history: _History,
    children: _Children,
    best_states: BestStates,
) -> None:
    for slot in range(first, last):
        clear(best_states)
        size, lowest_rank, now = 0, -np.inf, slot % 2
        current_set = 0
        for cell in range(len(asleep)):
            current_set |= asleep[cell, slot] << cell
        for parent in range(states.counts[0]):
            before, locked_until = states.sets[now, parent], states.locked_until[now, parent]
            for child in range(
                _list_children(
                    search, slot, states.earned[now, parent], before, locked_until, children
                )
            ):
                after, rank = children.sets[child], children.ranks[child]
                if rank > lowest_rank and _can_hold(search, slot, before, after, locked_until):
                    size = insert_state(
                        best_states, size, children.keys[child], rank, parent, after
                    )
                    if size == len(best_states.keys):
                        lowest_rank, size = prune(best_states, size, search.width), search.width
        if size > search.width:
            lowest_rank, size = prune(best_states, size, search.width), search.width
        states.counts[2] |= lowest_rank > -np.inf

        size = _keep_current_plan(search, slot, current_set, states, best_states, size)
        for entry in range(size):
            _move(search, slot, best_states.parents[entry], best_states.sets[entry], entry, states)
            history.parents[slot, entry], history.sets[slot, entry] = (
                best_states.parents[entry],
                best_states.sets[entry],
            )
        states.counts[0] = size


@kernel
def _cell_rank_and_key(
    search: _Search, slot: int, cell: int, was_asleep: bool, asleep: bool, locked_until: int
) -> tuple[float, int]:
    """Return what one cell's state in this slot adds to a rank, and to a state's key."""
    rules, future, slots = search.rules, search.future, len(search.series.capacity)
    rank = 0.0
    if asleep != was_asleep:
        rank = -rules.switch_cost
        locked_until = free_from(rules, slot, asleep)
    free = min(max(locked_until, slot + 1), slots)
    if asleep:
        held = future.cumulative[cell, slot + 1] - future.cumulative[cell, free]
        rank += search.series.values[cell, slot] + held + future.asleep[cell, free]
    else:
        rank += future.awake[cell, free]
    _, key = next_random(np.uint64((free * MAX_CELLS + cell) * 2 + asleep))
    return rank, int(np.int64(key))


@kernel
def _list_children(
    search: _Search,
    slot: int,
    earned: float,
    before: int,
    locked_until: Integers,
    children: _Children,
) -> int:
    """List the sets that fit this slot: the locked cells as they are, with any of the free ones."""
    weight, rank, key, members = 0.0, earned, 0, 0
    for cell in range(len(locked_until)):
        was_asleep = before >> cell & 1 == 1
        asleep = was_asleep and locked_until[cell] > slot
        cell_rank, cell_key = _cell_rank_and_key(
            search, slot, cell, was_asleep, asleep, locked_until[cell]
        )
        rank, key, members = rank + cell_rank, key ^ cell_key, members | asleep << cell
        weight += search.series.weights[cell, slot] if asleep else 0.0
    children.weights[0], children.ranks[0], children.keys[0], children.sets[0] = (
        weight,
        rank,
        key,
        members,
    )

    size, capacity = np.uint64(1), search.series.capacity[slot]
    for cell in range(len(locked_until)):
        was_asleep, cell_weight = before >> cell & 1 == 1, search.series.weights[cell, slot]
        if locked_until[cell] > slot or weight + cell_weight > capacity:
            continue
        if not was_asleep and search.future.starting[cell, slot] == -np.inf:
            continue
        awake_rank, awake_key = _cell_rank_and_key(search, slot, cell, was_asleep, False, 0)
        asleep_rank, asleep_key = _cell_rank_and_key(search, slot, cell, was_asleep, True, 0)
        for other in range(size):
            total = children.weights[size] = children.weights[other] + cell_weight
            children.ranks[size] = children.ranks[other] + (asleep_rank - awake_rank)
            children.keys[size] = children.keys[other] ^ (asleep_key ^ awake_key)
            children.sets[size] = children.sets[other] | 1 << cell
            size += np.uint64(total <= capacity)
    return int(np.int64(size))


@kernel
def _can_hold(search: _Search, slot: int, before: int, after: int, locked_until: Integers) -> bool:
    """Say whether the sleeps that start now fit their minimum time, beside those still locked."""
    starting, (_, weights, capacity) = after & ~before, search.series
    if starting:
        for later in range(min(slot + search.rules.min_sleep_slots, len(capacity)) - 1, slot, -1):
            total = 0.0
            for cell in range(len(locked_until)):
                held = (starting >> cell | (after >> cell & (locked_until[cell] > later))) & 1
                total += weights[cell, later] if held else 0.0
            if total > capacity[later]:
                return False
    return True


@kernel
def _keep_current_plan(
    search: _Search, slot: int, after: int, states: _States, best_states: BestStates, size: int
) -> int:
    parent, key, rank = states.counts[1], 0, states.earned[slot % 2, states.counts[1]]
    before, locked_until = states.sets[slot % 2, parent], states.locked_until[slot % 2, parent]
    for cell in range(len(locked_until)):
        was_asleep, asleep = before >> cell & 1 == 1, after >> cell & 1 == 1
        cell_rank, cell_key = _cell_rank_and_key(
            search, slot, cell, was_asleep, asleep, locked_until[cell]
        )
        rank, key = rank + cell_rank, key ^ cell_key
    size = insert_state(best_states, size, key, rank, parent, after)
    states.counts[1] = best_states.table[bucket_of(best_states, key)]
    return size


@kernel
def _move(search: _Search, slot: int, parent: int, after: int, entry: int, states: _States) -> None:
    """Make the state that `parent` comes to by putting the set `after` to sleep."""
    now, then, rules = slot % 2, 1 - slot % 2, search.rules
    earned, switched = states.earned[now, parent], states.sets[now, parent] ^ after
    for cell in range(states.locked_until.shape[2]):
        asleep, until = after >> cell & 1, states.locked_until[now, parent, cell]
        if switched >> cell & 1:
            earned -= rules.switch_cost
            until = free_from(rules, slot, asleep == 1)
        earned += search.series.values[cell, slot] * asleep
        states.locked_until[then, entry, cell] = until
    states.earned[then, entry], states.sets[then, entry] = earned, after


@kernel
def _trace_back(history: _History, state: int, asleep: Flags) -> None:
    for slot in range(asleep.shape[1] - 1, -1, -1):
        for cell in range(len(asleep)):
            asleep[cell, slot] = history.sets[slot, state] >> cell & 1
        state = history.parents[slot, state]
