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
from cellease.solvers.horizon import cell_sets
from cellease.solvers.horizon.best_states import Candidates, keep_best, sort_by_rank
from cellease.solvers.horizon.cell_sets import ALL_CELLS, MAX_CELLS, count_bits, locked_in, sum_over
from cellease.solvers.horizon.moves import MoveBuffers, Search, greedy_rank, list_moves, start_of
from cellease.solvers.horizon.rules import Rules
from cellease.solvers.knapsack.knapsacks import Knapsacks
from cellease.solvers.threads import ThreadPool

MAX_WIDTH = (1 << 16) - 2

_STATES_A_STEP = 1 << 18
_CANDIDATES_A_STATE = 5
_REACH = 1.2  # Candidates may lie so many times as far behind the best as the last beam reached.
_LEADERS = 4  # The best of so many states' moves is taken to be about the best of all.


class _Beam(NamedTuple):
    """The states before and after a slot, best first. The two rows swap roles in each slot."""

    width: int
    slack: int  # a state is nearly dominated by one whose locks last this many slots more in all
    earned: Floats  # (2, states)
    ranks: Floats  # (2, states)
    sets: Integers  # (2, states)
    locks: Integers  # (2, states, words)
    size: Integers  # (1,): the number of states; the last is the current plan's
    has_dropped: Flags  # (1,)
    reach: Floats  # (1,): how far below the best rank candidates are collected
    last_alike: NDArray[np.int32]  # (sets,): the last state kept with this set, or -1
    earlier_alike: NDArray[np.int32]  # (states,): and the one before that
    past_moves: NDArray[np.int32]  # (slots, states): for tracing back


def improve(search: Search, width: int, slack: int, asleep: Flags, threads: ThreadPool) -> bool:
    """Improve the feasible plan `asleep` in place, and say if it is then the best."""
    (slots, cells), size = asleep.shape, width + 1
    longest = max(search.rules.min_sleep_slots, search.rules.min_awake_slots)
    beam = _Beam(
        width=width,
        slack=slack,
        earned=np.zeros((2, size)),
        ranks=np.zeros((2, size)),
        sets=np.zeros((2, size), np.int64),
        locks=np.zeros((2, size, -(-longest // cell_sets.SETS_A_WORD)), np.int64),
        size=np.ones(1, np.int64),
        has_dropped=np.zeros(1, np.bool_),
        reach=np.full(1, np.inf),
        last_alike=np.full(1 << cells, -1, np.int32),
        earlier_alike=np.empty(size, np.int32),
        past_moves=np.empty((slots, size), np.int32),
    )
    buffers = MoveBuffers.of(cells, 2 * _CANDIDATES_A_STATE * size + (1 << cells))
    stride = 1 + _STATES_A_STEP // size
    for first in range(0, slots, stride):
        last = min(first + stride, slots)
        advance(search, asleep, first, last, beam, buffers)
        threads.report(last - first)
    state, moves = int(beam.earned[slots % 2, : beam.size[0]].argmax()), []
    for slot in reversed(range(slots)):
        moves.append(beam.past_moves.item(slot, state))
        state = moves[-1] >> MAX_CELLS
    asleep[::-1] = np.array(moves)[:, None] >> np.arange(cells) & 1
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
        _follow_plan(search, slot, asleep[slot], kept, beam)
        beam.size[0] = kept + 1


@kernel
def _follow_plan(search: Search, slot: int, asleep: Flags, entry: int, beam: _Beam) -> None:
    """Move the last state, which is the current plan's, on to the set `asleep`."""
    now, parent, after = slot % 2, beam.size[0] - 1, 0
    rank, locked = beam.ranks[now, parent], locked_in(beam.locks[now, parent], 0)
    for cell in range(len(asleep)):
        after, was_asleep = after | asleep[cell] << cell, beam.sets[now, parent] >> cell & 1
        if not locked >> cell & 1:
            rank += search.if_awake[slot, was_asleep, cell]
            rank += search.gains[slot, was_asleep, cell] if asleep[cell] else 0.0
        elif was_asleep:
            rank += search.multipliers[slot] * search.weights[slot, cell]
    _move(search, slot, parent << MAX_CELLS | after, rank, np.uint64(entry), beam)


@kernel
def _collect(
    search: Search, slot: int, may_start: bool, beam: _Beam, buffers: MoveBuffers
) -> tuple[int, float]:
    """List the best moves of all states. Return their number, and the rank that they passed."""
    now, size, lowest, multiplier = slot % 2, 0, -np.inf, search.multipliers[slot]
    wanted, candidates = _CANDIDATES_A_STATE * beam.width, buffers.candidates
    for parent in range(beam.size[0]):
        first, before, locks = size, beam.sets[now, parent], beam.locks[now, parent]
        state = parent, beam.ranks[now, parent], before, locks
        start = start_of(search, slot, state, ALL_CELLS if may_start else before, buffers.free)
        if parent == 0:
            lowest = greedy_rank(start, multiplier, buffers.free) - beam.reach[0]
        size = list_moves(start, multiplier, lowest, buffers, size)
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
    order, slack, row = candidates.order, beam.slack if beam.has_dropped[0] else 0, 1 - slot % 2
    for candidate in order[:size]:
        move, rank = candidates.moves[candidate], candidates.ranks[candidate]
        entry, after = np.uint64(kept), move & ALL_CELLS
        _move(search, slot, move, rank, entry, beam)
        if not _is_dominated(beam, row, entry, slack) and _can_hold(search, slot, entry, beam):
            beam.earlier_alike[entry], beam.last_alike[after] = beam.last_alike[after], kept
            kept += 1
            if kept == beam.width:
                factor = _REACH if kept > 32 else 1.6  # A narrow beam's reach varies more.
                least = beam.reach[0] / 2 if beam.reach[0] < np.inf else 0.0
                beam.reach[0] = max(factor * (candidates.ranks[order[0]] - rank), least) or np.inf
                return kept
    beam.reach[0] *= 2
    return kept


@inlined_kernel
def _move(search: Search, slot: int, move: int, rank: float, entry: np.uint64, beam: _Beam) -> None:
    """Make the state that a move comes to."""
    now, then, rules, left = slot % 2, 1 - slot % 2, search.rules, len(search.capacity) - slot
    parent, after = np.uint64(move >> MAX_CELLS), move & ALL_CELLS
    switched, earned = beam.sets[now, parent] ^ after, beam.earned[now, parent]
    started = switched & after, min(rules.min_sleep_slots, left) - 1
    woken = switched & ~after, min(rules.min_awake_slots, left) - 1
    cell_sets.pass_slot(beam.locks[now, parent], beam.locks[then, entry], (started, woken))
    earned -= rules.switch_cost * count_bits(switched) if rules.switch_cost else 0.0
    beam.earned[then, entry] = earned + sum_over(search.value_sums[slot], after)
    beam.past_moves[slot, entry] = move
    beam.ranks[then, entry], beam.sets[then, entry] = rank, after


@inlined_kernel
def _is_dominated(beam: _Beam, row: int, entry: np.uint64, slack: int) -> bool:
    """Compare a state with those of higher rank that have the same cells asleep."""
    own, other = beam.locks[row, entry], beam.last_alike[np.uint64(beam.sets[row, entry])]
    while other >= 0:
        theirs, later, earlier = beam.locks[row, other], 0, 0
        for word in range(len(own)):
            later += count_bits(theirs[word] & ~own[word])
            earlier += count_bits(own[word] & ~theirs[word])
        has_earned_more = beam.earned[row, other] >= beam.earned[row, entry]
        if (later <= slack) & (has_earned_more | ((earlier <= slack) & (slack > 0))):
            return True
        other = beam.earlier_alike[other]
    return False


@inlined_kernel
def _can_hold(search: Search, slot: int, entry: np.uint64, beam: _Beam) -> bool:
    """Say whether the cells that are locked asleep fit in each slot for which they are locked."""
    asleep, locks, fits = beam.sets[1 - slot % 2, entry], beam.locks[1 - slot % 2, entry], True
    for ahead in range(min(search.rules.min_sleep_slots, len(search.capacity) - slot) - 1):
        held, later = asleep & locked_in(locks, ahead), np.uint64(slot + 1 + ahead)
        fits &= sum_over(search.weight_sums[later], held) <= max(search.capacity[later], 0.0)
    return fits


def compile_beam() -> None:
    """Run the beam search on one slot, which leaves its machine code in the cache."""
    search = Search.of(Knapsacks(np.ones((1, 2)), np.ones((1, 2)), np.ones(1)), Rules(), np.ones(1))
    improve(search, 1, 0, np.zeros((1, 2), np.bool_), ThreadPool())
