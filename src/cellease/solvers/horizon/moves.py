"""List the sets that a state of the beam search can move on to, with their ranks."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellease.arrays import Floats, Integers
from cellease.solvers.compiled import inlined_kernel
from cellease.solvers.horizon.best_states import MOVE_BITS, Candidates, new_candidates
from cellease.solvers.horizon.paths import fill_paths, new_paths
from cellease.solvers.horizon.relaxation import net_values
from cellease.solvers.horizon.rules import Rules, free_from
from cellease.solvers.knapsack.knapsacks import TOLERANCE, Knapsacks

MAX_CELLS = MOVE_BITS


class Search(NamedTuple):
    """A problem for the beam search. Listing moves is quickest with the heavy cells first."""

    values: Floats  # (slots, cells)
    weights: Floats  # (slots, cells)
    capacity: Floats  # (slots,)
    multipliers: Floats  # (slots,)
    rules: Rules
    tightest: Integers  # (slots,): the slot of least capacity within a sleep that starts in each
    # A cell's outlook is what its best path earns after charges. These are (slots + 1, cells).
    if_awake: Floats  # if it is locked awake until then
    if_asleep: Floats  # if it is locked asleep until then, less `held`
    held: Floats
    starting: Floats  # (slots, cells): if it starts a sleep, with this slot's whole value

    @classmethod
    def of(cls, knapsacks: Knapsacks, rules: Rules, multipliers: Floats) -> "Search":
        """Work out each cell's outlook under these multipliers."""
        values, net = knapsacks.values, net_values(knapsacks, multipliers)
        fill_paths(net, rules, paths := new_paths(*net.shape))
        starting = paths.starting[:-1] + np.where(net > -np.inf, values - net, 0.0)
        given = (
            values,
            knapsacks.weights,
            knapsacks.capacity + TOLERANCE,
            multipliers,
            rules,
            _tightest(knapsacks, rules),
        )
        return cls(*given, paths.awake, paths.asleep - paths.held, paths.held, starting)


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


class _Partial(NamedTuple):
    """Moves that are still worth extending. The arrays' two halves swap roles with each cell."""

    rooms: Floats
    later_rooms: Floats  # in the tightest slot
    ranks: Floats
    moves: Integers


class MoveBuffers(NamedTuple):
    """The cells that are free to sleep, the moves that are being built, and the finished ones."""

    cells: Integers
    gains: Floats
    rest: Floats  # the most that the cells after each can gain
    rest_net: Floats  # likewise, net of the charge for their weight
    partial: _Partial
    candidates: Candidates


def new_move_buffers(cells: int, candidates: int) -> MoveBuffers:
    """Allocate for this many cells and finished moves."""
    gains, rest, rest_net = np.empty((3, cells + 1))
    rooms, later_rooms, ranks = np.empty((3, 2 * ((1 << cells) + 1)))
    partial = _Partial(rooms, later_rooms, ranks, np.empty(rooms.shape, np.int64))
    free = np.empty(cells + 1, np.int64)
    return MoveBuffers(free, gains, rest, rest_net, partial, new_candidates(candidates))


class State(NamedTuple):
    """A state of the beam, before a slot."""

    number: int
    earned: float
    asleep: int  # a bit for each cell
    free_from: NDArray[np.int32]


class Start(NamedTuple):
    """A state's move in which every free cell is awake."""

    room: float
    later_room: float  # in the tightest slot
    rank: float
    move: int
    before: int  # the cells that slept in the slot before
    free_cells: int  # how many may be added; `MoveBuffers` lists them


@inlined_kernel
def start_of(
    search: Search, slot: int, state: State, may_start: bool, buffers: MoveBuffers
) -> Start:
    """Keep a state's locked cells as they are, and list what each free one gains by sleeping."""
    parent, earned, before, free = state
    rules, values, weights = search.rules, search.values[slot], search.weights[slot]
    woken = np.uint64(min(free_from(rules, slot, False), len(search.capacity)))
    coming = np.uint64(slot + 1)
    room, rank, members, count = search.capacity[slot], earned, parent << MOVE_BITS, np.uint64(0)
    tightest = search.tightest[slot]
    later_room, later_weights = search.capacity[tightest], search.weights[tightest]
    for cell in range(np.uint64(len(values))):
        was_asleep, until = before >> np.int64(cell) & 1, np.uint64(max(free[cell], slot + 1))
        asleep = values[cell] + search.held[coming, cell] + search.if_asleep[until, cell]
        awake, is_free = search.if_awake[until, cell], free[cell] <= slot
        if was_asleep & is_free:
            awake = search.if_awake[woken, cell] - rules.switch_cost
        asleep = asleep if was_asleep else search.starting[slot, cell]
        is_held = was_asleep & ~is_free
        rank += asleep if is_held else awake
        room -= weights[cell] if is_held else 0.0
        later_weight = later_weights[cell]
        later_room -= later_weight if is_held & (free[cell] > tightest) else 0.0
        members |= is_held << np.int64(cell)
        buffers.cells[count], buffers.gains[count] = cell, asleep - awake
        count += np.uint64(is_free & (asleep > -np.inf) & (was_asleep | may_start))
    return Start(room, later_room, rank, members, before, int(np.int64(count)))


@inlined_kernel
def greedy_rank(search: Search, slot: int, start: Start, buffers: MoveBuffers) -> float:
    """Return the rank of a good move: first the cells that pay their charge, then any that fit."""
    room, later_room, rank, added = start.room, start.later_room, start.rank, 0
    for charge in (search.multipliers[slot], 0.0):
        for position in range(start.free_cells):
            cell, gain = buffers.cells[position], buffers.gains[position]
            weight = search.weights[slot, cell]
            later = 0.0 if start.before >> cell & 1 else search.weights[search.tightest[slot], cell]
            fits = weight <= room and later <= later_room and not added >> cell & 1
            if fits and gain > charge * weight:
                room, later_room = room - weight, later_room - later
                rank, added = rank + gain, added | 1 << cell
    return rank


@inlined_kernel
def list_moves(
    search: Search, slot: int, start: Start, lowest: float, buffers: MoveBuffers, size: int
) -> int:
    """Add the moves that fit and rank above `lowest` to `size` candidates. Return the new size.

    The free cells are added one by one. A move is dropped as soon as a bound shows that the
    remaining cells cannot lift it above `lowest` (branch and bound).
    """
    if start.rank + _most_gained(search, slot, start, buffers) <= lowest:
        return size
    weights, later_weights = search.weights[slot], search.weights[search.tightest[slot]]
    multiplier, (rooms, later_rooms, ranks, moves) = search.multipliers[slot], buffers.partial
    rooms[0], later_rooms[0], ranks[0], moves[0] = start[:4]
    first, end, half = np.uint64(0), np.uint64(1), np.uint64(len(rooms) // 2)
    for position in range(start.free_cells):
        cell, gain = buffers.cells[position], buffers.gains[position]
        weight, kept = weights[np.uint64(cell)], half - first
        later_weight = 0.0 if start.before >> cell & 1 else later_weights[np.uint64(cell)]
        if weight > start.room:
            continue
        least, least_net = lowest - buffers.rest[position], lowest - buffers.rest_net[position]
        for one in range(first, end):
            room, later, rank, move = rooms[one], later_rooms[one], ranks[one], moves[one]
            rooms[kept], later_rooms[kept], ranks[kept], moves[kept] = room, later, rank, move
            kept += np.uint64((rank > least) & (rank + multiplier * room > least_net))
            room, later = room - weight, later - later_weight
            rank, move = rank + gain, move | 1 << cell
            rooms[kept], later_rooms[kept], ranks[kept], moves[kept] = room, later, rank, move
            may_win = (rank > least) & (rank + multiplier * room > least_net)
            kept += np.uint64((min(room, later) >= 0) & may_win)
        first, end = half - first, kept
    for one in range(first, end):
        buffers.candidates.ranks[size], buffers.candidates.moves[size] = ranks[one], moves[one]
        size += ranks[one] > lowest
    return size


@inlined_kernel
def _most_gained(search: Search, slot: int, start: Start, buffers: MoveBuffers) -> float:
    """Bound what all free cells can add to a rank. Fill in the same for those after each cell."""
    multiplier, rest, rest_net = search.multipliers[slot], 0.0, 0.0
    for position in range(start.free_cells - 1, -1, -1):
        buffers.rest[position], buffers.rest_net[position] = rest, rest_net
        gain, weight = buffers.gains[position], search.weights[slot, buffers.cells[position]]
        gain = gain if weight <= start.room else -np.inf
        rest += max(gain, 0.0)
        rest_net += max(gain - multiplier * min(weight, start.room), 0.0)
    return min(rest, float(rest_net + multiplier * start.room))
