"""Keep the best distinct states of a beam search, without sorting them all.

A hash table with linear probing finds equal states. When the list is full, quickselect finds the
lowest rank to keep. A state below that rank has enough better ones, so it is safe to drop.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellease.arrays import Floats, Integers
from cellease.solvers.compiled import kernel

_SPARE = 2  # The list holds this many times what will be kept, so it is seldom pruned.


class BestStates(NamedTuple):
    """Entries in no order, and a hash table that finds one by its key."""

    keys: Integers
    ranks: Floats
    parents: Integers
    sets: Integers
    table: NDArray[np.int32]  # an entry's position, or -1
    scratch: Floats


def new_best_states(width: int) -> BestStates:
    """Allocate for keeping `width` entries."""
    size = _SPARE * width + 2
    keys, parents, sets = (np.empty(size, np.int64) for _ in range(3))
    return BestStates(
        keys,
        np.empty(size),
        parents,
        sets,
        np.empty(4 << size.bit_length() - 1, np.int32),
        np.empty(size),
    )


@kernel
def clear(best_states: BestStates) -> None:
    """Empty the table."""
    for bucket in range(np.uint64(len(best_states.table))):
        best_states.table[bucket] = -1


@kernel
def bucket_of(best_states: BestStates, key: int) -> int:
    """Return the bucket that holds this key, or the empty one where it belongs."""
    mask = len(best_states.table) - 1
    bucket = key >> 24 & mask
    while best_states.table[bucket] >= 0 and best_states.keys[best_states.table[bucket]] != key:
        bucket = bucket + 1 & mask
    return bucket


@kernel
def insert_state(
    best_states: BestStates, size: int, key: int, rank: float, parent: int, members: int
) -> int:
    """Add an entry, or let it replace a worse one of the same key. Returns the new size."""
    bucket = bucket_of(best_states, key)
    entry = best_states.table[bucket]
    if entry < 0:
        entry = best_states.table[bucket] = size
        size += 1
    elif best_states.ranks[entry] >= rank:
        return size
    best_states.keys[entry], best_states.ranks[entry] = key, rank
    best_states.parents[entry], best_states.sets[entry] = parent, members
    return size


@kernel
def prune(best_states: BestStates, size: int, width: int) -> float:
    """Keep the `width` entries of highest rank, and return the lowest rank among them."""
    lowest = _nth_highest(best_states.ranks, size, width - 1, best_states.scratch)
    ties = width
    for entry in range(size):
        ties -= best_states.ranks[entry] > lowest
    clear(best_states)
    kept = 0
    for entry in range(size):
        rank = best_states.ranks[entry]
        if rank > lowest or (rank == lowest and ties > 0):
            ties -= rank == lowest
            kept = insert_state(
                best_states,
                kept,
                best_states.keys[entry],
                rank,
                best_states.parents[entry],
                best_states.sets[entry],
            )
    return lowest


@kernel
def _nth_highest(values: Floats, size: int, nth: int, scratch: Floats) -> float:
    """Return the `nth` highest value, counting from 0, by quickselect (Hoare's selection)."""
    for position in range(size):
        scratch[position] = values[position]
    first, last = 0, size - 1
    while first < last:
        pivot, up, down = scratch[nth], first, last
        while up <= down:
            while scratch[up] > pivot:
                up += 1
            while scratch[down] < pivot:
                down -= 1
            if up <= down:
                scratch[up], scratch[down] = scratch[down], scratch[up]
                up, down = up + 1, down - 1
        first, last = up if down < nth else first, down if nth < up else last
    return float(scratch[nth])
