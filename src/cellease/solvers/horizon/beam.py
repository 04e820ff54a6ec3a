"""Improve the plan of a few cells by beam search through the slots.

A state says which cells sleep, and until when a minimum time locks each cell. The `width` states
that have lost least against the Lagrangian bound are kept. A state is dropped at no loss if another
with the same cells asleep has earned as much and is free as early (dominance). Once the beam has
been full, a state that is nearly dominated is dropped too, for variety.

The states of the current plan are always kept, so the result is never worse than that plan. If no
other state was dropped but by dominance, the search was full dynamic programming and is optimal.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellease.arrays import Flags, Floats, Integers
from cellease.solvers.compiled import inlined_kernel, kernel
from cellease.solvers.horizon import cell_sets, moves
from cellease.solvers.horizon.bucket_sort import sort_by_rank
from cellease.solvers.horizon.cell_sets import ALL_CELLS, MAX_CELLS, locked_in, sum_over
from cellease.solvers.horizon.moves import MOVE, Records, Search
from cellease.solvers.horizon.rules import Rules
from cellease.solvers.knapsack.bits import count_bits
from cellease.solvers.knapsack.knapsacks import Knapsacks
from cellease.solvers.threads import ThreadPool

MAX_WIDTH = (1 << 16) - 2

_STATES_A_STEP = 1 << 18
_REACH = 1.15  # Moves may lie so many times as far behind the best as the last beam reached.
_GROWTH, _FARTHEST = 1.3, 0.2  # If it was not full, the reach grows, up to a share of all losses.
_MOVES_A_STATE, _SPARE_MOVES = 4, 128  # With more moves than this, the reach is shortened.
_MOST_EXTRA = 3  # Locks count by their cell's weight, but a heavy one at most so many times more.
_SAME_RANK = 1e-12


class _Beam(NamedTuple):
    """The states before and after a slot, best first. The two rows swap roles in each slot."""

    width: int
    slack: int  # a state is nearly dominated by one whose locks last this many slots more in all
    heavy: tuple[int, int]  # the heavy cells' bits in a word of locks, and how much more they count
    earned: Floats  # (2, states)
    ranks: Floats  # (2, states)
    sets: Integers  # (2, states)
    locks: Integers  # (2, states, words)
    new_locks: Integers  # (2, words): of a cell that starts a sleep now, and of one that wakes
    size: Integers  # (1,): the number of states; the last is the current plan's
    has_dropped: Flags  # (1,)
    reach: Floats  # (1,): how far below the best rank moves are listed
    last_alike: NDArray[np.int32]  # (sets,): the last state kept with this set, or -1
    earlier_alike: NDArray[np.int32]  # (states,): and the one before that
    past_moves: NDArray[np.int32]  # (slots, states): for tracing back
    moves: Records
    sorting: Integers  # (2, moves + buckets)


def improve(search: Search, width: int, slack: int, asleep: Flags, threads: ThreadPool) -> bool:
    """Improve the feasible plan `asleep` in place, and say if it is then the best."""
    (slots, cells), size, weights = asleep.shape, width + 1, search.paths.weights.sum(axis=0)
    words = -(
        -max(search.rules.min_sleep_slots, search.rules.min_awake_slots) // cell_sets.SETS_A_WORD
    )
    light, heavy = np.sort(weights)[[cells // 4, -1 - cells // 4]]
    extra = round(min((heavy - light) / (light + 1e-12), _MOST_EXTRA))
    most_moves = 12 * _MOVES_A_STATE * size + (1 << 13)
    beam = _Beam(
        width=width,
        slack=slack + slack * extra // _MOST_EXTRA,
        heavy=(
            int((weights > weights.mean()) @ (cell_sets.IN_EACH_SET << np.arange(cells))),
            extra,
        ),
        earned=np.zeros((2, size)),
        ranks=np.zeros((2, size)),
        sets=np.zeros((2, size), np.int64),
        locks=np.zeros((2, size, words), np.int64),
        new_locks=np.zeros((2, words), np.int64),
        size=np.ones(1, np.int64),
        has_dropped=np.zeros(1, np.bool_),
        reach=np.full(1, np.inf),
        last_alike=np.full(1 << cells, -1, np.int32),
        earlier_alike=np.empty(size, np.int32),
        past_moves=np.empty((slots, size), np.int32),
        moves=np.empty(most_moves, MOVE),
        sorting=np.empty((2, most_moves), np.int64),
    )
    stride, plan = 1 + _STATES_A_STEP // size, asleep @ (1 << np.arange(cells))
    for first in range(0, slots, stride):
        last = min(first + stride, slots)
        advance(search, plan, first, last, beam)
        threads.report(last - first)
    state, past = int(beam.earned[slots % 2, : beam.size[0]].argmax()), []
    for slot in reversed(range(slots)):
        past.append(beam.past_moves.item(slot, state))
        state = past[-1] >> MAX_CELLS
    asleep[::-1] = np.array(past)[:, None] >> np.arange(cells) & 1
    return not beam.has_dropped[0]


@kernel
def advance(search: Search, plan: Integers, first: int, last: int, beam: _Beam) -> None:
    """Take the beam through the slots from `first` to `last - 1`. `plan` has a set for each."""
    usual, rules = _MOVES_A_STATE * beam.width + _SPARE_MOVES, search.rules
    for slot in range(first, last):
        kept, may_start, size, left = 0, True, beam.size[0], len(plan) - slot
        states = beam.ranks[slot & 1], beam.sets[slot & 1], beam.locks[slot & 1]
        moves.fill_choices(search, slot)
        cell_sets.fill_locks(min(rules.min_sleep_slots, left) - 1, beam.new_locks[0])
        cell_sets.fill_locks(min(rules.min_awake_slots, left) - 1, beam.new_locks[1])
        wanted = usual if beam.has_dropped[0] else 3 * usual  # A proof is worth more work.
        while True:
            moves.start_moves(search, slot, states, size, may_start, beam.moves)
            planned = moves.finished(search, beam.moves[size - 1], plan[slot])
            listed, reach = moves.list_moves(search, slot, size, beam.reach[0], wanted, beam.moves)
            kept, beam.reach[0] = _keep(search, slot, kept, beam, listed, reach)
            beam.has_dropped[0] |= kept == beam.width or reach < np.inf
            if not may_start or 4 * kept >= beam.width or reach == np.inf:
                break
            may_start = False  # Few of the best sleeps can last. Without new ones, all can go on.
        for state in range(kept):
            beam.last_alike[beam.sets[~slot & 1, state]] = -1
        _move(search, slot, planned[1], planned[0], np.uint64(kept), beam)
        beam.size[0] = kept + 1


@kernel
def _keep(
    search: Search, slot: int, kept: int, beam: _Beam, listed: Records, reach: float
) -> tuple[int, float]:
    """Make states of the best moves until the beam is full. Return its size, and the next reach."""
    order, slack, row = beam.sorting[0], beam.slack if beam.has_dropped[0] else 0, ~slot & 1
    sort_by_rank(listed["rank"], beam.sorting[1], order)
    top = listed[order[0]].rank
    for place in order[: len(listed)]:
        rank, move = listed[np.uint64(place)].rank, listed[np.uint64(place)].code
        if slack and kept and abs(rank - beam.ranks[row, kept - 1]) < -_SAME_RANK * rank:
            continue  # It swaps cells that are alike, which adds no variety.
        entry, after = np.uint64(kept), move & ALL_CELLS
        _move(search, slot, move, rank, entry, beam)
        if not _is_dominated(beam, row, entry, slack) and _can_hold(search, slot, entry, beam):
            beam.earlier_alike[entry], beam.last_alike[after] = beam.last_alike[after], kept
            kept += 1
            if kept == beam.width:
                factor = _REACH if kept > 32 else 1.6  # A narrow beam's reach varies more.
                least = reach / 2 if reach < np.inf else 0.0
                return kept, max(factor * (top - rank), least) or np.inf
    # The moves of a plan that lags far behind must stay out of reach, or they would blur the order.
    return kept, max(reach, min(_GROWTH * reach, -top * _FARTHEST)) or np.inf


@inlined_kernel
def _move(search: Search, slot: int, move: int, rank: float, entry: np.uint64, beam: _Beam) -> None:
    """Make the state that a move comes to."""
    now, then, rules = slot & 1, ~slot & 1, search.rules
    parent, after = np.uint64(move >> MAX_CELLS), move & ALL_CELLS
    switched, earned = beam.sets[now, parent] ^ after, beam.earned[now, parent]
    before, locks = beam.locks[now, parent], beam.locks[then, entry]
    cell_sets.pass_slot(before, locks, switched & after, switched & ~after, beam.new_locks)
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
            later += _weighed(theirs[word] & ~own[word], beam.heavy)
            earlier += _weighed(own[word] & ~theirs[word], beam.heavy)
        has_earned_more = beam.earned[row, other] >= beam.earned[row, entry]
        if (later <= slack) & (has_earned_more | ((earlier <= slack) & (slack > 0))):
            return True
        other = beam.earlier_alike[other]
    return False


@inlined_kernel
def _weighed(locks: int, heavy: tuple[int, int]) -> int:
    return count_bits(locks) + heavy[1] * count_bits(locks & heavy[0])


@inlined_kernel
def _can_hold(search: Search, slot: int, entry: np.uint64, beam: _Beam) -> bool:
    """Say whether the cells that are locked asleep fit in each slot for which they are locked."""
    asleep, locks, fits = beam.sets[~slot & 1, entry], beam.locks[~slot & 1, entry], True
    if not asleep & ~beam.sets[slot & 1, beam.past_moves[slot, entry] >> MAX_CELLS]:
        return True  # No sleep starts, and the others were checked when they did.
    for ahead in range(min(search.rules.min_sleep_slots, len(search.capacity) - slot) - 1):
        held, later = asleep & locked_in(locks, ahead), np.uint64(slot + 1 + ahead)
        fits &= sum_over(search.weight_sums[later], held) <= max(search.capacity[later], 0.0)
    return fits


def compile_beam() -> None:
    """Run the beam search on one slot, which leaves its machine code in the cache."""
    search = Search.of(Knapsacks(np.ones((1, 2)), np.ones((1, 2)), np.ones(1)), Rules(), np.ones(1))
    improve(search, 1, 0, np.zeros((1, 2), np.bool_), ThreadPool())
