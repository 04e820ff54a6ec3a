"""List the sets that the states of the beam search can move on to, with their ranks.

The Lagrangian bound lets each cell follow its best path. A plan lies below that bound by its
*losses*: what each cell gives up where it leaves that path, and the charge for capacity that stays
unused. A state's rank is minus its losses so far. No loss is negative, so ranks only fall.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellease.arrays import Floats, Integers
from cellease.solvers.compiled import inlined_kernel
from cellease.solvers.horizon.cell_sets import MAX_CELLS, locked_in, sum_over, sum_tables
from cellease.solvers.horizon.paths import Paths, fill_paths, new_paths
from cellease.solvers.horizon.rules import Rules
from cellease.solvers.knapsack.bits import count_bits
from cellease.solvers.knapsack.knapsacks import NEGLIGIBLE, TOLERANCE, Knapsacks

Records = NDArray[Any]
_States = tuple[Floats, Integers, Integers]  # their ranks, sleeping cells and locks

_LEADERS = 6  # The best of so many states' greedy moves is taken to be about the best of all.
_GREEDY = -1  # In place of a set.
_FREE, _FREE_ASLEEP = 32, 32 + MAX_CELLS  # Where a move's code holds these sets of its state.
_STATE_AND_SET = (1 << _FREE) - 1


class _Move(NamedTuple):
    """A move in which the lighter cells are not yet decided."""

    room: float
    later_room: float  # in the tightest slot
    unused: float  # the charge for the room, less what the undecided cells can save of it
    rank: float  # before the charge for unused room
    code: int  # the state's number, shifted left by `MAX_CELLS`, and the cells that sleep


class _Choice(NamedTuple):
    """What deciding a cell does to a move."""

    awake_loss: float
    asleep_loss: float
    weight: float
    later_weight: float
    saving: float  # the most of the charge for room that it can save, net of its loss
    charge: float


MOVE, _CHOICE = (
    np.dtype((np.record, [*x.__annotations__.items()]), True) for x in (_Move, _Choice)
)


class Search(NamedTuple):
    """A problem for the beam search. Listing moves is quickest with the light cells first."""

    paths: Paths
    capacity: Floats  # (slots,)
    multipliers: Floats  # (slots,)
    rules: Rules
    tightest: Integers  # (slots,): the slot of least capacity within a sleep that starts in each
    value_sums: Floats
    weight_sums: Floats
    choices: Records  # (cells, 3), in one slot: if the cell is locked, free and awake, or asleep

    @classmethod
    def of(cls, knapsacks: Knapsacks, rules: Rules, multipliers: Floats) -> "Search":
        """Work out each cell's best path under these multipliers."""
        fill_paths(paths := new_paths(knapsacks), rules, multipliers)
        given = knapsacks.capacity + TOLERANCE, multipliers, rules, _tightest(knapsacks, rules)
        choices = np.zeros((len(paths.marks), 3), _CHOICE)
        choices["asleep_loss"] = np.inf
        return cls(paths, *given, sum_tables(knapsacks.values), sum_tables(paths.weights), choices)


def _tightest(knapsacks: Knapsacks, rules: Rules) -> Integers:
    """Find for each slot the one within its minimum time that has least capacity for its loads."""
    weights, slots = knapsacks.weights, np.arange(len(knapsacks.capacity))
    is_finite = weights < np.inf
    mean_weight = weights.sum(axis=1, where=is_finite) / np.maximum(is_finite.sum(axis=1), 1)
    ease, tightest = knapsacks.capacity / (mean_weight + 1e-12), slots
    for further in range(rules.min_sleep_slots - 1, 0, -max(rules.min_sleep_slots // 8, 1)):
        later = np.minimum(slots + further, slots[-1])
        tightest = np.where((ease[later] < ease[tightest]) | (tightest == slots), later, tightest)
    return tightest


@inlined_kernel
def fill_choices(search: Search, slot: int) -> None:
    """Work out the losses of free cells in this slot."""
    values, weights, awake, asleep, _, starting, _, _ = search.paths
    now, coming, cost = np.uint64(slot), np.uint64(slot + 1), search.rules.switch_cost
    woken = np.uint64(min(slot + search.rules.min_awake_slots, len(values)))
    for cell in range(np.uint64(values.shape[1])):
        if_awake, if_asleep = search.choices[cell, 1], search.choices[cell, 2]
        charge = search.multipliers[now] * weights[now, cell]
        net = values[now, cell] - charge
        if_awake.awake_loss = awake[now, cell] - awake[coming, cell]
        if_awake.asleep_loss = awake[now, cell] - starting[now, cell]
        if_asleep.awake_loss = asleep[now, cell] - (awake[woken, cell] - cost)
        if_asleep.asleep_loss = asleep[now, cell] - (net + asleep[coming, cell])
        if_awake.later_weight = weights[search.tightest[now], cell] + NEGLIGIBLE
        for choice in (if_awake, if_asleep):
            choice.weight, choice.charge = weights[now, cell], charge
            choice.saving = max(charge - choice.asleep_loss, 0.0)


@inlined_kernel
def start_moves(
    search: Search, slot: int, states: _States, size: int, may_start: bool, moves: Records
) -> None:
    """List for each of `size` states the move in which no free cell is decided yet."""
    (ranks, sets, locks), tightest = states, search.tightest[slot]
    for state in range(size):
        asleep, free = sets[state], ~locked_in(locks[state], 0) & (1 << len(search.choices)) - 1
        held, held_later = asleep & ~free, asleep & locked_in(locks[state], tightest - slot)
        room = search.capacity[slot] - sum_over(search.weight_sums[slot], held)
        later = search.capacity[tightest] - sum_over(search.weight_sums[tightest], held_later)
        code = (free & asleep) << _FREE_ASLEEP | free << _FREE | state << MAX_CELLS | held
        unused = search.multipliers[slot] * room
        for cell in range(len(search.choices)):
            unused -= _choice(search, code, cell).saving
        _store(moves[state], _Move(room, max(later, 0.0) * may_start, unused, ranks[state], code))


@inlined_kernel
def list_moves(
    search: Search, slot: int, states: int, reach: float, wanted: int, moves: Records
) -> tuple[Records, float]:
    """Finish the states' moves that fit, and rank within `reach` of the best greedy move.

    All moves decide one cell after another, the heaviest first. A move is dropped as soon as its
    losses put it out of reach (branch and bound). Whenever there are more moves than `wanted`, the
    reach is shortened. Returns the moves and that reach. The halves of `moves` swap roles.
    """
    multiplier, top, best = search.multipliers[slot], -np.inf, 0
    for state in range(min(states, _LEADERS)):
        rank, code = finished(search, moves[state], _GREEDY)
        top, best = (rank, code) if rank > top else (top, best)
    first, end, half = np.uint64(0), np.uint64(states), np.uint64(len(moves) // 2)
    for cell in range(len(search.choices) - 1, -1, -1):
        if np.int64(end - first) > wanted:
            least = top
            for entry in range(first, end):
                least = min(least, moves[entry].rank - multiplier * moves[entry].room)
            reach = min(reach, top - least) * np.sqrt(wanted / np.int64(end - first))
            end = min(end, first + np.uint64(len(moves) // 4 - 1))
        kept = half - first
        for entry in range(first, end):
            awake, asleep = _decided(search, _load(moves[entry]), cell)
            _store(moves[kept], awake)
            kept += np.uint64(not _bound(awake) <= top - reach)
            _store(moves[kept], asleep)
            fits = min(asleep.room, asleep.later_room) >= 0
            kept += np.uint64(fits & (_bound(asleep) > top - reach))
        first, end = half - first, kept
    for entry in range(first, end):
        moves[entry].rank = _bound(_load(moves[entry]))
        moves[entry].code &= _STATE_AND_SET
    moves[end].rank, moves[end].code = top, best  # So that one move is always left.
    return moves[first : end + np.uint64(1)], reach


@inlined_kernel
def finished(search: Search, start: Any, members: int) -> tuple[float, int]:
    """Return a move's rank and code if the `members` sleep. `_GREEDY` takes each higher bound."""
    move = _load(start)
    for cell in range(len(search.choices) - 1, -1, -1):
        awake, asleep = _decided(search, move, cell)
        pays = (min(asleep.room, asleep.later_room) >= 0) & (_bound(asleep) > _bound(awake))
        sleeps = pays if members == _GREEDY else (members & ~move.code) >> cell & 1
        move = asleep if sleeps else awake
    return _bound(move), move.code & _STATE_AND_SET


@inlined_kernel
def _decided(search: Search, move: _Move, cell: int) -> tuple[_Move, _Move]:
    """Return a move with a cell left as it is (awake, unless it is locked), and put to sleep."""
    (room, later_room, unused, rank, code), choice = move, _choice(search, move.code, cell)
    awake = _Move(room, later_room, unused + choice.saving, rank - choice.awake_loss, code)
    room, later_room = room - choice.weight, later_room - choice.later_weight
    unused = awake.unused - choice.charge
    return awake, _Move(room, later_room, unused, rank - choice.asleep_loss, code | 1 << cell)


@inlined_kernel
def _choice(search: Search, code: int, cell: int) -> Any:
    row = count_bits(code & (1 << _FREE | 1 << _FREE_ASLEEP) << cell)
    return search.choices[np.uint64(cell), np.uint64(row)]


@inlined_kernel
def _bound(move: _Move) -> float:
    """Return the highest rank that a move can come to. For a finished move, that is its rank."""
    return move.rank - max(move.unused, 0.0)


@inlined_kernel
def _load(entry: Any) -> _Move:
    return _Move(entry.room, entry.later_room, entry.unused, entry.rank, entry.code)


@inlined_kernel
def _store(entry: Any, move: _Move) -> None:
    entry.room, entry.later_room, entry.unused, entry.rank, entry.code = move
