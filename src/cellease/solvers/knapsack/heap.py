"""A binary min-heap in two arrays, for searches that need only the first few cells of an order."""

from typing import NamedTuple

import numpy as np

from cellease.arrays import Floats, Integers
from cellease.solvers.compiled import kernel


class Heap(NamedTuple):
    """The arrays of a heap. The caller keeps count of the entries."""

    keys: Floats
    cells: Integers


def new_heap(size: int) -> Heap:
    """Allocate for `size` entries."""
    return Heap(np.empty(size), np.empty(size, np.int64))


@kernel
def heapify(heap: Heap, size: int) -> None:
    """Arrange the first `size` entries so that the smallest key is first."""
    for parent in range(size // 2 - 1, -1, -1):
        _sink(heap, parent, size)


@kernel
def pop(heap: Heap, size: int) -> int:
    """Remove and return the cell with the smallest key, leaving a heap of `size - 1`."""
    first: int = heap.cells[0]
    heap.keys[0], heap.cells[0] = heap.keys[size - 1], heap.cells[size - 1]
    _sink(heap, 0, size - 1)
    return first


@kernel
def _sink(heap: Heap, start: int, size: int) -> None:
    keys, cells = heap
    at, end, one = np.uint64(start), np.uint64(size), np.uint64(1)
    key, cell = keys[at], cells[at]
    while at + at + one < end:
        child = at + at + one
        if child + one < end:
            child += np.uint64(keys[child + one] < keys[child])
        if keys[child] >= key:
            break
        keys[at], cells[at] = keys[child], cells[child]
        at = child
    keys[at], cells[at] = key, cell
