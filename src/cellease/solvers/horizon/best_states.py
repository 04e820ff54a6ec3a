"""The states that a beam search may move on to: keep the best, and put them in order of rank."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellease.arrays import Floats, Integers
from cellease.solvers.compiled import kernel

_MOST_SHIFTS = 8  # The order need not be exact, so a crowded bucket cannot make sorting slow.


class Candidates(NamedTuple):
    """Entries in no order, and memory for sorting them."""

    ranks: Floats
    moves: Integers  # the parent state, shifted left by `MAX_CELLS`, and the cells that sleep
    order: NDArray[np.uint64]
    counts: Integers  # of each bucket


def new_candidates(size: int) -> Candidates:
    """Allocate for this many entries."""
    moves, order = np.empty(size, np.int64), np.empty(size, np.uint64)
    return Candidates(np.empty(size), moves, order, np.empty(2 * size + 2, np.int64))


@kernel
def sort_by_rank(candidates: Candidates, size: int) -> None:
    """Fill `order` with the entries by falling rank (bucket sort, then insertion sort)."""
    ranks, _, order, counts = candidates
    highest, lowest = -np.inf, np.inf
    for entry in range(np.uint64(size)):
        highest, lowest = max(highest, ranks[entry]), min(lowest, ranks[entry])
    scale = 2 * size / (highest - lowest) if highest - lowest > 1e-200 else 0.0
    for bucket in range(np.uint64(2 * size + 2)):
        counts[bucket] = 0
    for entry in range(np.uint64(size)):
        counts[np.uint64(np.int64((highest - ranks[entry]) * scale) + 1)] += 1
    total = 0
    for bucket in range(np.uint64(2 * size + 2)):
        total = counts[bucket] = total + counts[bucket]
    for entry in range(np.uint64(size)):
        own = np.uint64(np.int64((highest - ranks[entry]) * scale))
        order[np.uint64(counts[own])] = entry
        counts[own] += 1
    for position in range(1, size):
        moved, stop = order[position], max(position - _MOST_SHIFTS, 0)
        while position > stop and ranks[order[position - 1]] < ranks[moved]:
            order[position], position = order[position - 1], position - 1
        order[position] = moved


@kernel
def keep_best(candidates: Candidates, size: int, kept: int) -> tuple[int, float]:
    """Keep about the `kept` best entries. Return their number, and the lowest rank among them."""
    sort_by_rank(candidates, size)
    ranks, moves = candidates.ranks, candidates.moves
    lowest, count = ranks[candidates.order[kept]], np.uint64(0)
    for entry in range(np.uint64(size)):
        rank = ranks[count] = ranks[entry]
        moves[count] = moves[entry]
        count += np.uint64(rank > lowest or (rank == lowest and count < kept))
    return min(int(np.int64(count)), 2 * kept), float(lowest)
