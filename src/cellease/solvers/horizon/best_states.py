"""The best few distinct states out of very many, without sorting them all."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellease.arrays import Floats, Integers
from cellease.solvers.compiled import kernel

_SPARE = 2  # The list holds this many times what will be kept, so it is seldom thinned.


class Shortlist(NamedTuple):
    """Entries in no order, and a hash table that finds one by its key."""

    keys: Integers
    ranks: Floats
    parents: Integers
    sets: Integers
    table: NDArray[np.int32]  # an entry's position, or -1
    scratch: Floats


def new_shortlist(width: int) -> Shortlist:
    """Allocate for keeping `width` entries."""
    size = _SPARE * width + 2
    keys, parents, sets = (np.empty(size, np.int64) for _ in range(3))
    return Shortlist(
        keys,
        np.empty(size),
        parents,
        sets,
        np.empty(4 << size.bit_length() - 1, np.int32),
        np.empty(size),
    )


@kernel
def clear(shortlist: Shortlist) -> None:
    """Empty the table."""
    for bucket in range(np.uint64(len(shortlist.table))):
        shortlist.table[bucket] = -1


@kernel
def bucket_of(shortlist: Shortlist, key: int) -> int:
    """Return the bucket that holds this key, or the empty one where it belongs."""
    mask = len(shortlist.table) - 1
    bucket = key >> 24 & mask
    while shortlist.table[bucket] >= 0 and shortlist.keys[shortlist.table[bucket]] != key:
        bucket = bucket + 1 & mask
    return bucket


@kernel
def offer(shortlist: Shortlist, size: int, key: int, rank: float, parent: int, members: int) -> int:
    """Add an entry, or let it replace a worse one of the same key. Returns the new size."""
    bucket = bucket_of(shortlist, key)
    entry = shortlist.table[bucket]
    if entry < 0:
        entry = shortlist.table[bucket] = size
        size += 1
    elif shortlist.ranks[entry] >= rank:
        return size
    shortlist.keys[entry], shortlist.ranks[entry] = key, rank
    shortlist.parents[entry], shortlist.sets[entry] = parent, members
    return size


@kernel
def thin(shortlist: Shortlist, size: int, width: int) -> float:
    """Keep the `width` entries of highest rank, and return the lowest rank among them."""
    lowest = _nth_highest(shortlist.ranks, size, width - 1, shortlist.scratch)
    ties = width
    for entry in range(size):
        ties -= shortlist.ranks[entry] > lowest
    clear(shortlist)
    kept = 0
    for entry in range(size):
        rank = shortlist.ranks[entry]
        if rank > lowest or (rank == lowest and ties > 0):
            ties -= rank == lowest
            kept = offer(
                shortlist,
                kept,
                shortlist.keys[entry],
                rank,
                shortlist.parents[entry],
                shortlist.sets[entry],
            )
    return lowest


@kernel
def _nth_highest(values: Floats, size: int, nth: int, scratch: Floats) -> float:
    """Hoare's selection, counting from 0."""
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
