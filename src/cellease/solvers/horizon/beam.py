"""Improve the plan of a few cells by beam search through the slots.

A state says which cells sleep, and until when a minimum time locks each cell. States are ranked by
what they have earned plus each cell's outlook, and the best `width` are kept. A state is dropped at
no loss if another with the same cells asleep has earned as much and is free as early (dominance).
Once the beam has been full, a state that is nearly dominated is dropped too, for variety.

The states of the current plan are always kept, so the result is never worse than that plan. If no
other state was dropped but by dominance, the search was full dynamic programming and is optimal.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellease.arrays import Flags, Floats, Integers
from cellease.solvers.compiled import inlined_kernel, kernel
from cellease.solvers.horizon.best_states import MOVE_BITS, Candidates, keep_best, sort_by_rank
from cellease.solvers.horizon.moves import (
    MAX_CELLS,
    MoveBuffers,
    Search,
    State,
    greedy_rank,
    list_moves,
    new_move_buffers,
    start_of,
)
from cellease.solvers.horizon.rules import Rules, free_from
from cellease.solvers.knapsack.knapsacks import Knapsacks
from cellease.solvers.threads import ThreadPool

MAX_WIDTH = (1 << 16) - 2

_STATES_A_STEP = 1 << 18
_CANDIDATES_A_STATE = 5
_REACH = 1.6  # Candidates may lie so many times as far behind the best as the last beam reached.
_LEADERS = 4  # The best of so many states' moves is taken to be about the best of all.


class _Beam(NamedTuple):
    """The states before and after a slot, best first. The two rows swap roles in each slot."""

    width: int
    slack: int  # a state is nearly dominated by one whose locks last this many slots more in all
    earned: Floats  # (2, states)
    sets: Integers  # (2, states)
    free_from: NDArray[np.int32]  # (2, states, MAX_CELLS): never before the coming slot
    size: Integers  # (1,): the number of states; the last is the current plan's
    has_dropped: Flags  # (1,)
    reach: Floats  # (1,): how far below the best rank candidates are collected
    last_alike: NDArray[np.int32]  # (sets,): the last state kept with this set, or -1
    earlier_alike: NDArray[np.int32]  # (states,): and the one before that
    # For tracing back: (slots, states).
    past_parents: NDArray[np.uint16]
    past_sets: NDArray[np.uint16]


def improve(search: Search, width: int, slack: int, asleep: Flags, threads: ThreadPool) -> bool:
    """Improve the feasible plan `asleep` in place, and say if it is then the best."""
    (slots, cells), size = asleep.shape, width + 1
    beam = _Beam(
        width=width,
        slack=slack,
        earned=np.zeros((2, size)),
        sets=np.zeros((2, size), np.int64),
        free_from=np.zeros((2, size, MAX_CELLS), np.int32),
        size=np.ones(1, np.int64),
        has_dropped=np.zeros(1, np.bool_),
        reach=np.full(1, np.inf),
        last_alike=np.full(1 << cells, -1, np.int32),
        earlier_alike=np.empty(size, np.int32),
        past_parents=np.empty((slots, size), np.uint16),
        past_sets=np.empty((slots, size), np.uint16),
    )
    buffers = new_move_buffers(cells, 2 * _CANDIDATES_A_STATE * size + (1 << cells))
    stride = 1 + _STATES_A_STEP // size
    for first in range(0, slots, stride):
        last = min(first + stride, slots)
        advance(search, asleep, first, last, beam, buffers)
        threads.report(last - first)
    _trace_back(beam, int(beam.earned[slots % 2, : beam.size[0]].argmax()), asleep)
    return not beam.has_dropped[0]


@kernel
def advance(
    search: Search, asleep: Flags, first: int, last: int, beam: _Beam, buffers: MoveBuffers
) -> None:
    """Take the beam through the slots from `first` to `last - 1`."""
    for slot in range(first, last):
        kept, may_start = 0, True
        while True:
            size, lowest = _collect(search, slot, may_start, beam, buffers)
            kept = _keep(search, slot, kept, beam, buffers.candidates, size)
            beam.has_dropped[0] |= kept == beam.width or lowest > -np.inf
            if not may_start or 4 * kept >= beam.width or lowest == -np.inf:
                break
            may_start = False  # Few of the best sleeps can last. Without new ones, all can go on.
        for state in range(kept):
            beam.last_alike[beam.sets[1 - slot % 2, state]] = -1

        current, parent = 0, beam.size[0] - 1
        for cell in range(asleep.shape[1]):
            current |= asleep[slot, cell] << cell
        _move(search, slot, parent, current, kept, beam)
        beam.size[0] = kept + 1


@kernel
def _collect(
    search: Search, slot: int, may_start: bool, beam: _Beam, buffers: MoveBuffers
) -> tuple[int, float]:
    """List the best moves of all states. Return their number, and the rank that they passed."""
    now, size, lowest = slot % 2, 0, -np.inf
    wanted, candidates = _CANDIDATES_A_STATE * beam.width, buffers.candidates
    for parent in range(beam.size[0]):
        earned, before = beam.earned[now, parent], beam.sets[now, parent]
        state, first = State(parent, earned, before, beam.free_from[now, parent]), size
        start = start_of(search, slot, state, may_start, buffers)
        if parent == 0:
            lowest = greedy_rank(search, slot, start, buffers) - beam.reach[0]
        size = list_moves(search, slot, start, lowest, buffers, size)
        if parent < _LEADERS:
            for entry in range(first, size):
                lowest = max(lowest, candidates.ranks[entry] - beam.reach[0])
        if size > 2 * wanted:
            size, least = keep_best(candidates, size, wanted)
            lowest = max(lowest, least)
    return size, lowest


@kernel
def _keep(
    search: Search, slot: int, kept: int, beam: _Beam, candidates: Candidates, size: int
) -> int:
    """Make states of the best candidates until the beam is full. Return how many it then has."""
    sort_by_rank(candidates, size)
    order, slack = candidates.order, beam.slack if beam.has_dropped[0] else 0
    for entry in order[:size]:
        move = candidates.moves[entry]
        parent, after = move >> MOVE_BITS, move & (1 << MOVE_BITS) - 1
        _move(search, slot, parent, after, kept, beam)
        if not _is_dominated(beam, 1 - slot % 2, kept, slack) and _can_hold(
            search, slot, parent, kept, beam
        ):
            beam.earlier_alike[kept], beam.last_alike[after] = beam.last_alike[after], kept
            kept += 1
            if kept == beam.width:
                spread = candidates.ranks[order[0]] - candidates.ranks[entry]
                least = beam.reach[0] / 2 if beam.reach[0] < np.inf else 0.0
                beam.reach[0] = max(_REACH * spread, least) or np.inf
                return kept
    beam.reach[0] *= 2
    return kept


@inlined_kernel
def _move(search: Search, slot: int, parent: int, after: int, entry: int, beam: _Beam) -> None:
    """Make the state that `parent` comes to by putting the set `after` to sleep."""
    now, then, rules = slot % 2, 1 - slot % 2, search.rules
    before, following = beam.free_from[now, parent], beam.free_from[then, entry]
    earned, switched = beam.earned[now, parent], beam.sets[now, parent] ^ after
    slots, values = len(search.capacity), search.values[slot]
    if_asleep = min(free_from(rules, slot, True), slots)
    if_awake = min(free_from(rules, slot, False), slots)
    for cell in range(MAX_CELLS):
        until = if_asleep if after >> cell & 1 else if_awake
        following[cell] = until if switched >> cell & 1 else max(before[cell], slot + 1)
    for cell in range(np.uint64(len(values))):
        bit = np.int64(cell)
        earned += values[cell] * (after >> bit & 1) - rules.switch_cost * (switched >> bit & 1)
    beam.earned[then, entry], beam.sets[then, entry] = earned, after
    beam.past_parents[slot, entry], beam.past_sets[slot, entry] = parent, after


@inlined_kernel
def _is_dominated(beam: _Beam, row: int, entry: int, slack: int) -> bool:
    """Compare a state with those of higher rank that have the same cells asleep."""
    own, other = beam.free_from[row, entry], beam.last_alike[beam.sets[row, entry]]
    while other >= 0:
        theirs, later, earlier = beam.free_from[row, other], np.int32(0), np.int32(0)
        for cell in range(MAX_CELLS):
            later += max(theirs[cell] - own[cell], 0)
            earlier += max(own[cell] - theirs[cell], 0)
        if later <= slack and (
            earlier <= slack or beam.earned[row, other] >= beam.earned[row, entry]
        ):
            return True
        other = beam.earlier_alike[other]
    return False


@inlined_kernel
def _can_hold(search: Search, slot: int, parent: int, entry: int, beam: _Beam) -> bool:
    """Say whether the sleeps that start now fit their minimum time, beside those still locked."""
    after, free = beam.sets[1 - slot % 2, entry], beam.free_from[1 - slot % 2, entry]
    if after & ~beam.sets[slot % 2, parent]:
        end = min(free_from(search.rules, slot, True), len(search.capacity))
        for later in range(end - 1, slot, -1):
            total, weights = 0.0, search.weights[later]
            for cell in range(np.uint64(len(weights))):
                weight = weights[cell]
                is_held = (after >> np.int64(cell) & 1) & (free[cell] > later)
                total += weight if is_held else 0.0
            if total > search.capacity[later]:
                return False
    return True


@kernel
def _trace_back(beam: _Beam, state: int, asleep: Flags) -> None:
    for slot in range(len(asleep) - 1, -1, -1):
        for cell in range(asleep.shape[1]):
            asleep[slot, cell] = beam.past_sets[slot, state] >> cell & 1
        state = beam.past_parents[slot, state]


def compile_beam() -> None:
    """Run the beam search on one slot, which leaves its machine code in the cache."""
    search = Search.of(Knapsacks(np.ones((1, 2)), np.ones((1, 2)), np.ones(1)), Rules(), np.ones(1))
    improve(search, 1, 0, np.zeros((1, 2), np.bool_), ThreadPool())
