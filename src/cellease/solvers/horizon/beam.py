"""Improve the plan of a few cells by beam search through the slots.

A state is who sleeps, and until when each cell is bound by its last switch. Of equal states the
richest is kept, and of the rest the most promising: by what they have earned, plus each cell's
outlook. The states of the plan so far are always kept too, so the search can only improve on it.
If nothing was ever dropped, it is exact.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellease.arrays import Flags, Floats, Integers
from cellease.solvers.compiled import kernel
from cellease.solvers.horizon.relaxation import Outlook, Series, look_ahead, new_outlook
from cellease.solvers.horizon.rules import Rules
from cellease.solvers.horizon.best_states import (
    Shortlist,
    bucket_of,
    clear,
    new_shortlist,
    offer,
    thin,
)
from cellease.solvers.rng import next_random
from cellease.solvers.threads import ThreadPool

MAX_CELLS = 16
MAX_WIDTH = (1 << 16) - 2

_STATES_A_STEP = 1 << 16


class _States(NamedTuple):
    """The beam before and after a slot, which take turns at being which: (2, states)."""

    earned: Floats
    sets: Integers
    bound_until: Integers  # (2, states, cells): the first slot in which a cell may switch
    counts: Integers  # the number of states, the place of the plan so far, and if any were dropped


class _Trail(NamedTuple):
    """How each state of each slot arose: (slots, states)."""

    parents: NDArray[np.uint16]
    sets: NDArray[np.uint16]


class _Children(NamedTuple):
    """The sets that one state can move on to."""

    weights: Floats
    ranks: Floats
    keys: Integers
    sets: Integers


class _Search(NamedTuple):
    series: Series
    rules: Rules
    outlook: Outlook
    width: int


def improve(
    series: Series, rules: Rules, rates: Floats, width: int, asleep: Flags, threads: ThreadPool
) -> bool:
    """Improve the feasible plan `asleep` (cells, slots) in place, and say if it is the best."""
    cells, slots = asleep.shape
    outlook = new_outlook(cells, slots)
    for cell in range(cells):
        look_ahead(
            series.values[cell], series.weights[cell], series.room, rates, rules, outlook, cell
        )
    search, shape = _Search(series, rules, outlook, width), (2, width + 1)
    states = _States(
        np.zeros(shape),
        np.zeros(shape, np.int64),
        np.zeros((*shape, cells), np.int64),
        np.array([1, 0, 0]),
    )
    trail = _Trail(*(np.empty((slots, width + 1), np.uint16) for _ in _Trail._fields))
    size = 1 << cells
    children = _Children(
        np.empty(size), np.empty(size), np.empty(size, np.int64), np.empty(size, np.int64)
    )
    memory = states, trail, children, new_shortlist(width)
    stride = 1 + _STATES_A_STEP // width
    for first in range(0, slots, stride):
        last = min(first + stride, slots)
        _advance(search, asleep, first, last, *memory)
        threads.report(last - first)
    _trace_back(trail, int(states.earned[slots % 2, : states.counts[0]].argmax()), asleep)
    return not states.counts[2]


@kernel
def _advance(
    search: _Search,
    asleep: Flags,
    first: int,
    last: int,
    states: _States,
    trail: _Trail,
    children: _Children,
    shortlist: Shortlist,
) -> None:
    for slot in range(first, last):
        clear(shortlist)
        size, floor, now = 0, -np.inf, slot % 2
        so_far = 0
        for cell in range(len(asleep)):
            so_far |= asleep[cell, slot] << cell
        for parent in range(states.counts[0]):
            before, bound_until = states.sets[now, parent], states.bound_until[now, parent]
            for child in range(
                _list_children(
                    search, slot, states.earned[now, parent], before, bound_until, children
                )
            ):
                after, rank = children.sets[child], children.ranks[child]
                if rank > floor and _can_hold(search, slot, before, after, bound_until):
                    size = offer(shortlist, size, children.keys[child], rank, parent, after)
                    if size == len(shortlist.keys):
                        floor, size = thin(shortlist, size, search.width), search.width
        if size > search.width:
            floor, size = thin(shortlist, size, search.width), search.width
        states.counts[2] |= floor > -np.inf

        size = _keep_plan_so_far(search, slot, so_far, states, shortlist, size)
        for entry in range(size):
            _move(search, slot, shortlist.parents[entry], shortlist.sets[entry], entry, states)
            trail.parents[slot, entry], trail.sets[slot, entry] = (
                shortlist.parents[entry],
                shortlist.sets[entry],
            )
        states.counts[0] = size


@kernel
def _choice(
    search: _Search, slot: int, cell: int, was_asleep: bool, asleep: bool, bound_until: int
) -> tuple[float, int]:
    """Return what one cell's state in this slot adds to a rank, and to a state's key."""
    rules, outlook, slots = search.rules, search.outlook, len(search.series.room)
    rank = 0.0
    if asleep != was_asleep:
        rank = -rules.switch_cost
        bound_until = slot + (rules.min_sleep_slots if asleep else rules.min_awake_slots)
    free = min(max(bound_until, slot + 1), slots)
    if asleep:
        held = outlook.running[cell, slot + 1] - outlook.running[cell, free]
        rank += search.series.values[cell, slot] + held + outlook.asleep[cell, free]
    else:
        rank += outlook.awake[cell, free]
    _, key = next_random(np.uint64((free * MAX_CELLS + cell) * 2 + asleep))
    return rank, int(np.int64(key))


@kernel
def _list_children(
    search: _Search,
    slot: int,
    earned: float,
    before: int,
    bound_until: Integers,
    children: _Children,
) -> int:
    """List the sets that fit this slot: the bound cells as they are, with any of the free ones."""
    weight, rank, key, members = 0.0, earned, 0, 0
    for cell in range(len(bound_until)):
        was_asleep = before >> cell & 1 == 1
        asleep = was_asleep and bound_until[cell] > slot
        cell_rank, cell_key = _choice(search, slot, cell, was_asleep, asleep, bound_until[cell])
        rank, key, members = rank + cell_rank, key ^ cell_key, members | asleep << cell
        weight += search.series.weights[cell, slot] if asleep else 0.0
    children.weights[0], children.ranks[0], children.keys[0], children.sets[0] = (
        weight,
        rank,
        key,
        members,
    )

    size, room = np.uint64(1), search.series.room[slot]
    for cell in range(len(bound_until)):
        was_asleep, cell_weight = before >> cell & 1 == 1, search.series.weights[cell, slot]
        if bound_until[cell] > slot or weight + cell_weight > room:
            continue
        if not was_asleep and search.outlook.starting[cell, slot] == -np.inf:
            continue
        awake_rank, awake_key = _choice(search, slot, cell, was_asleep, False, 0)
        asleep_rank, asleep_key = _choice(search, slot, cell, was_asleep, True, 0)
        for other in range(size):
            total = children.weights[size] = children.weights[other] + cell_weight
            children.ranks[size] = children.ranks[other] + (asleep_rank - awake_rank)
            children.keys[size] = children.keys[other] ^ (asleep_key ^ awake_key)
            children.sets[size] = children.sets[other] | 1 << cell
            size += np.uint64(total <= room)
    return int(np.int64(size))


@kernel
def _can_hold(search: _Search, slot: int, before: int, after: int, bound_until: Integers) -> bool:
    """Say whether the sleeps that start now fit their minimum time, beside those still bound."""
    starting, (_, weights, room) = after & ~before, search.series
    if starting:
        for later in range(min(slot + search.rules.min_sleep_slots, len(room)) - 1, slot, -1):
            total = 0.0
            for cell in range(len(bound_until)):
                held = (starting >> cell | (after >> cell & (bound_until[cell] > later))) & 1
                total += weights[cell, later] if held else 0.0
            if total > room[later]:
                return False
    return True


@kernel
def _keep_plan_so_far(
    search: _Search, slot: int, after: int, states: _States, shortlist: Shortlist, size: int
) -> int:
    parent, key, rank = states.counts[1], 0, states.earned[slot % 2, states.counts[1]]
    before, bound_until = states.sets[slot % 2, parent], states.bound_until[slot % 2, parent]
    for cell in range(len(bound_until)):
        was_asleep, asleep = before >> cell & 1 == 1, after >> cell & 1 == 1
        cell_rank, cell_key = _choice(search, slot, cell, was_asleep, asleep, bound_until[cell])
        rank, key = rank + cell_rank, key ^ cell_key
    size = offer(shortlist, size, key, rank, parent, after)
    states.counts[1] = shortlist.table[bucket_of(shortlist, key)]
    return size


@kernel
def _move(search: _Search, slot: int, parent: int, after: int, entry: int, states: _States) -> None:
    """Make the state that `parent` comes to by putting the set `after` to sleep."""
    now, then, rules = slot % 2, 1 - slot % 2, search.rules
    earned, switched = states.earned[now, parent], states.sets[now, parent] ^ after
    for cell in range(states.bound_until.shape[2]):
        asleep, until = after >> cell & 1, states.bound_until[now, parent, cell]
        if switched >> cell & 1:
            earned -= rules.switch_cost
            until = slot + (rules.min_sleep_slots if asleep else rules.min_awake_slots)
        earned += search.series.values[cell, slot] * asleep
        states.bound_until[then, entry, cell] = until
    states.earned[then, entry], states.sets[then, entry] = earned, after


@kernel
def _trace_back(trail: _Trail, state: int, asleep: Flags) -> None:
    for slot in range(asleep.shape[1] - 1, -1, -1):
        for cell in range(len(asleep)):
            asleep[cell, slot] = trail.sets[slot, state] >> cell & 1
        state = trail.parents[slot, state]
