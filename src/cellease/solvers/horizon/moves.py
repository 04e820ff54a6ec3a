"""List the sets that a state of the beam search can move on to, with their ranks.

A rank is what a state has earned, plus each cell's outlook: what its best path earns after charges.
A move's rank is found from that of its state, since a locked cell can only follow its path.
"""

from typing import NamedTuple

import numpy as np

from cellease.arrays import Floats, Integers
from cellease.solvers.compiled import inlined_kernel
from cellease.solvers.horizon.best_states import Candidates, new_candidates
from cellease.solvers.horizon.cell_sets import (
    MAX_CELLS,
    count_bits,
    locked_in,
    sum_over,
    sum_tables,
)
from cellease.solvers.horizon.paths import fill_paths, new_paths
from cellease.solvers.horizon.relaxation import net_values
from cellease.solvers.horizon.rules import Rules
from cellease.solvers.knapsack.knapsacks import TOLERANCE, Knapsacks


class Search(NamedTuple):
    """A problem for the beam search. Listing moves is quickest with the light cells first."""

    weights: Floats  # (slots, cells)
    capacity: Floats  # (slots,)
    multipliers: Floats  # (slots,)
    rules: Rules
    tightest: Integers  # (slots,): the slot of least capacity within a sleep that starts in each
    value_sums: Floats
    weight_sums: Floats
    # What a free cell adds to a rank: (slots, 2, cells), first if it was awake, then if it slept.
    if_awake: Floats
    gains: Floats  # how much more if it sleeps
    later_weights: Floats  # in the tightest slot, if it starts a sleep

    @classmethod
    def of(cls, knapsacks: Knapsacks, rules: Rules, multipliers: Floats) -> "Search":
        """Work out each cell's outlook under these multipliers."""
        values, weights = knapsacks.values, knapsacks.weights
        net = net_values(knapsacks, multipliers)
        fill_paths(net, rules, paths := new_paths(*net.shape))
        free_again = np.minimum(np.arange(len(net)) + rules.min_awake_slots, len(net))
        starting = paths.starting[:-1] + np.where(net > -np.inf, values - net, 0.0)
        before = np.stack([paths.awake[:-1], paths.asleep[:-1]], axis=1)
        awake = np.stack([paths.awake[1:], paths.awake[free_again] - rules.switch_cost], axis=1)
        asleep = np.stack([starting, values + paths.asleep[1:]], axis=1)
        tightest = _tightest(knapsacks, rules)
        later_weights = np.stack([weights[tightest], np.zeros_like(weights)], axis=1)
        given = weights, knapsacks.capacity + TOLERANCE, multipliers, rules, tightest
        sums = sum_tables(values), sum_tables(weights)
        return cls(*given, *sums, awake - before, asleep - awake, later_weights)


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


class _FreeCells(NamedTuple):
    """The cells that a state may add to those that are locked asleep, the lightest first."""

    bits: Integers
    gains: Floats
    weights: Floats
    later_weights: Floats
    rest: Floats  # the most that the lighter cells can gain
    rest_net: Floats  # likewise, net of the charge for their weight


class MoveBuffers(NamedTuple):
    """The cells that are free to sleep, the moves that are being built, and the finished ones."""

    free: _FreeCells
    partial: _Partial
    candidates: Candidates

    @classmethod
    def of(cls, cells: int, candidates: int) -> "MoveBuffers":
        """Allocate for this many cells and finished moves."""
        free = _FreeCells(np.empty(cells + 1, np.int64), *np.empty((5, cells + 1)))
        rooms, later_rooms, ranks = np.empty((3, 2 * ((1 << cells) + 1)))
        partial = _Partial(rooms, later_rooms, ranks, np.empty(len(rooms), np.int64))
        return cls(free, partial, new_candidates(candidates))


State = tuple[int, float, int, Integers]
"""A state of the beam: its number, its rank, the cells that sleep, and its locks."""


class Start(NamedTuple):
    """A state's move in which every free cell is awake."""

    room: float
    later_room: float  # in the tightest slot
    rank: float
    move: int
    free_cells: int  # how many may be added; `MoveBuffers` lists them
    most_gained: float  # by adding them


@inlined_kernel
def start_of(search: Search, slot: int, state: State, allowed: int, free: _FreeCells) -> Start:
    """Keep a state's locked cells as they are, and list the free ones that are `allowed`."""
    (number, rank, asleep, locks), tightest = state, search.tightest[slot]
    locked, multiplier = locked_in(locks, 0), search.multipliers[slot]
    held, held_later = asleep & locked, asleep & locked_in(locks, tightest - slot)
    used = sum_over(search.weight_sums[slot], held)
    room, rank = search.capacity[slot] - used, rank + multiplier * used
    later_room = search.capacity[tightest] - sum_over(search.weight_sums[tightest], held_later)
    later_room, count, rest, rest_net = max(later_room, 0.0), np.uint64(0), 0.0, 0.0
    unlocked = ~locked & (1 << search.weights.shape[1]) - 1
    while unlocked:
        bit = unlocked & -unlocked
        cell = np.uint64(count_bits(bit - 1))
        unlocked, was_asleep = unlocked ^ bit, np.uint64(asleep & bit > 0)
        rank += search.if_awake[slot, was_asleep, cell]
        gain, weight = search.gains[slot, was_asleep, cell], search.weights[slot, cell]
        later_weight = search.later_weights[slot, was_asleep, cell]
        free.bits[count], free.gains[count], free.weights[count] = bit, gain, weight
        free.later_weights[count], free.rest[count] = later_weight, rest
        free.rest_net[count] = rest_net
        fits = (weight <= room) & (later_weight <= later_room) & (gain > -np.inf)
        fits &= allowed & bit > 0
        rest += max(gain, 0.0) * fits
        rest_net += max(gain - multiplier * min(weight, room), 0.0) * fits
        count += np.uint64(fits)
    move, most_gained = number << MAX_CELLS | held, min(rest, rest_net + multiplier * room)
    return Start(room, later_room, rank, move, int(np.int64(count)), most_gained)


@inlined_kernel
def greedy_rank(start: Start, multiplier: float, free: _FreeCells) -> float:
    """Return the rank of a good move: first the cells that pay their charge, then any that fit."""
    room, later_room, rank, added = start.room, start.later_room, start.rank, 0
    for charge in (multiplier, 0.0):
        for position in range(start.free_cells - 1, -1, -1):
            gain, weight = free.gains[position], free.weights[position]
            later, bit = free.later_weights[position], free.bits[position]
            fits = weight <= room and later <= later_room and not added & bit
            if fits and gain > charge * weight:
                room, later_room = room - weight, later_room - later
                rank, added = rank + gain, added | bit
    return rank


@inlined_kernel
def list_moves(
    start: Start, multiplier: float, lowest: float, buffers: MoveBuffers, size: int
) -> int:
    """Add the moves that fit and rank above `lowest` to `size` candidates. Return the new size.

    The free cells are added one by one, the heaviest first. A move is dropped as soon as a bound
    shows that the remaining cells cannot lift it above `lowest` (branch and bound).
    """
    if start.rank + start.most_gained <= lowest:
        return size
    free, (rooms, later_rooms, ranks, moves), candidates = buffers
    rooms[0], later_rooms[0], ranks[0], moves[0] = start[:4]
    first, end, half = np.uint64(0), np.uint64(1), np.uint64(len(rooms) // 2)
    for remaining in range(start.free_cells, 0, -1):
        position = np.uint64(remaining - 1)
        bit, gain, kept = free.bits[position], free.gains[position], half - first
        weight, later_weight = free.weights[position], free.later_weights[position]
        least, least_net = lowest - free.rest[position], lowest - free.rest_net[position]
        for one in range(first, end):
            room, later, rank, move = rooms[one], later_rooms[one], ranks[one], moves[one]
            rooms[kept], later_rooms[kept], ranks[kept], moves[kept] = room, later, rank, move
            kept += np.uint64((rank > least) & (rank + multiplier * room > least_net))
            room, later, rank, move = room - weight, later - later_weight, rank + gain, move | bit
            rooms[kept], later_rooms[kept], ranks[kept], moves[kept] = room, later, rank, move
            may_win = (rank > least) & (rank + multiplier * room > least_net)
            kept += np.uint64((min(room, later) >= 0) & may_win)
        first, end = half - first, kept
    for one in range(first, end):
        entry = np.uint64(size)
        candidates.ranks[entry], candidates.moves[entry] = ranks[one], moves[one]
        size += ranks[one] > lowest
    return size
