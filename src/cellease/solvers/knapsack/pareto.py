"""Pareto fronts of changes to the greedy set: sorted by weight, each worth more than the last.

This is dynamic programming with dominance (Nemhauser and Ullmann). A state can be dropped if a
lighter one is worth as much, because any cells that complete it also complete the lighter one.

A state is a set of cells flipped (woken or put to sleep), held as the weight and value that it
adds. Both are 64-bit fixed point, finer than the doubles they came from: sums are then exact, so
identical cells give identical states, and the loops run on masks instead of branches that the
processor could not predict. Values are scaled so that the critical ratio is 1, which makes
`weight - value` the state's loss against the Dantzig bound.
"""

import mmap
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellease.arrays import Flags, Integers
from cellease.solvers.compiled import kernel

MAX_FRONT = 1 << 20
"""The most states in one front. Three buffers of this size take 50 MB."""
MAX_STATES = 1 << 24
"""The most states made for one slot. Their origins take 67 MB."""

_SENTINEL = 1 << 62


class Store(NamedTuple):
    """Buffers for two fronts and a spare, and the record of how each state arose."""

    weights: Integers  # (3, states)
    values: Integers  # (3, states)
    origins: NDArray[np.int32]  # twice the parent's position, plus 1 if the step's cell flipped
    steps: Integers  # (cells, 3): the cell, where its origins start, the front's previous step


class Front(NamedTuple):
    """One front's place in the store."""

    buffer: int
    size: int
    step: int  # the step that made it; -1 before the first
    limit: int  # a heavier state cannot fit, whatever is woken outside this front


class Flip(NamedTuple):
    """What changing one cell's state adds: negative for a cell in the greedy set."""

    cell: int
    weight: int
    value: int


def new_store(cells: int) -> Store:
    """Allocate what slots of `cells` cells can need. Pages are touched only as fronts grow."""
    states = min(MAX_FRONT, 4 << min(cells // 2, 30)) + 2
    return Store(
        np.frombuffer(_pages(3 * states * 8), np.int64).reshape(3, states),
        np.frombuffer(_pages(3 * states * 8), np.int64).reshape(3, states),
        np.frombuffer(_pages(min(MAX_STATES, (cells + 1) * states) * 4), np.int32),
        np.empty((cells, 3), np.int64),
    )


def _pages(size: int) -> mmap.mmap:
    """Reserve ordinary pages. NumPy would ask for huge ones, which take milliseconds to clear."""
    return mmap.mmap(-1, size, access=mmap.ACCESS_COPY)


@kernel
def empty_front(store: Store, buffer: int, capacity: int) -> Front:
    """Start a front with the one state that flips nothing."""
    store.weights[buffer, 0] = store.values[buffer, 0] = 0
    return Front(buffer, 1, -1, capacity)


@kernel
def can_extend(store: Store, front: Front, used: int) -> bool:
    """Say whether the front could double within the store, of which `used` origins are taken."""
    most = 2 * front.size + 1
    return bool(most < store.weights.shape[1] and used + most < len(store.origins))


@kernel
def extend(
    store: Store,
    front: Front,
    flip: Flip,
    max_loss: int,
    max_old_loss: int,
    spare: int,
    step: int,
    used: int,
) -> Front:
    """Merge the front with a copy that also makes `flip`, into the `spare` buffer.

    A state is dropped if a lighter one is worth as much, or if its loss reaches `max_loss`
    (`max_old_loss` for a state that does not make the flip).
    """
    weights, values = store.weights[front.buffer], store.values[front.buffer]
    new_weights, new_values = store.weights[spare], store.values[spare]
    origins = store.origins[used:]
    limit = front.limit + min(flip.weight, 0)
    extra_loss = max_loss - max_old_loss
    weights[front.size] = _SENTINEL
    old = new = size = np.uint64(0)
    highest_value = previous = -_SENTINEL
    while True:
        ahead = weights[new] + flip.weight - weights[old]
        flips = ahead >> 63  # all ones if the flipped state is the lighter, else 0
        weight = weights[old] + (ahead & flips)
        if weight > limit:
            break
        parent = old + ((new - old) & np.uint64(flips))
        value = values[parent] + (flip.value & flips)
        keep = np.uint64(
            (highest_value - value) & (weight - value - max_old_loss - (extra_loss & flips))
        )
        keep >>= np.uint64(63)
        if weight == previous and size and new_weights[size - np.uint64(1)] == weight:
            size -= keep  # Same weight and more value: it replaces the last state.
        new_weights[size], new_values[size] = weight, value
        origins[size] = parent + parent - np.uint64(flips)
        size += keep
        highest_value, previous = max(highest_value, value), weight
        old += np.uint64(1 + flips)
        new -= np.uint64(flips)
    store.steps[step, 0], store.steps[step, 1], store.steps[step, 2] = flip.cell, used, front.step
    return Front(spare, int(np.int64(size)), step, limit)


@kernel
def best_pair(
    store: Store, one: Front, other: Front, capacity_left: int, best: int
) -> tuple[int, int, int]:
    """Find the states, one from each front, that fit `capacity_left` and add the most value.

    Returns their value and positions, or `best, -1, -1` if no pair adds more than `best`. Each
    state's best partner is the heaviest that fits, so one pass from opposite ends meets them all.
    """
    weights, values = store.weights[one.buffer], store.values[one.buffer]
    other_weights, other_values = store.weights[other.buffer], store.values[other.buffer]
    found = best, -1, -1
    up, down = 0, other.size - 1
    while up < one.size and down >= 0:
        first, second = np.uint64(up), np.uint64(down)
        over = (capacity_left - weights[first] - other_weights[second]) >> 63
        value = values[first] + other_values[second]
        if (found[0] - value) & ~over < 0:
            found = value, up, down
        up += 1 + over
        down += over
    return found


@kernel
def apply_state(store: Store, step: int, position: int, chosen: Flags) -> None:
    """Flip in `chosen` the cells of the state that stood at `position` after `step`."""
    while step >= 0:
        origin = store.origins[store.steps[step, 1] + position]
        if origin & 1:
            chosen[store.steps[step, 0]] ^= True
        step, position = store.steps[step, 2], origin >> 1
