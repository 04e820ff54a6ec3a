"""One slot's knapsack by trying every set (meet in the middle): the fastest way for a few cells.

The cells are cut into two halves and each half's sets are listed. Every set is a pair of these, so
trying all pairs is exact. That is done in a loop that the compiler turns into vector code.
"""

from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats, Integers
from cellease.solvers.compiled import inlined_kernel, kernel

_LANES = 16  # Lists are padded to whole vector loops.
_AT_ONCE = 4  # High sets in one pass over the low ones, which saves loads and stores.


class Sets(NamedTuple):
    """Buffers for the sets of one half."""

    weights: Floats
    values: Floats
    members: Integers  # one bit a cell


class Halves(NamedTuple):
    """One thread's memory, used again for every slot."""

    low: Sets
    high: Sets
    partners: Floats  # for each low set, the value of the best high set that fits beside it
    spare: Floats  # updating in place would compile to masked stores, which are slow


def new_halves(cells: int) -> Halves:
    """Allocate for slots of up to `cells` cells."""
    size = (1 << (cells + 1) // 2) + _LANES
    low, high = (Sets(np.empty(size), np.empty(size), np.empty(size, np.int64)) for _ in range(2))
    return Halves(low, high, np.empty(size), np.empty(size))


@kernel
def try_pairs(
    values: Floats, weights: Floats, capacity: float, heaviest: float, halves: Halves, chosen: Flags
) -> int:
    """Pair the halves' sets that weigh up to `heaviest`. Mark the best, and count the pairs."""
    low, high, partners, spare = halves
    middle = (len(values) + 1) // 2
    lows = _list_sets(values, weights, 0, middle, heaviest, low)
    highs = _list_sets(values, weights, middle, len(values), heaviest, high)

    padded = -(-lows // _LANES) * _LANES
    for one in range(lows, padded):
        low.weights[one] = np.inf
    for one in range(padded):
        partners[one] = 0.0
    for other in range(highs, highs + _AT_ONCE):
        high.weights[other], high.values[other] = np.inf, 0.0
    for first in range(0, highs, _AT_ONCE):
        a, b, c, d = (
            _partner(high, first, capacity),
            _partner(high, first + 1, capacity),
            _partner(high, first + 2, capacity),
            _partner(high, first + 3, capacity),
        )
        for lane in range(np.uint64(padded)):
            weight = low.weights[lane]
            both = max(_beside(weight, a), _beside(weight, b))
            spare[lane] = max(partners[lane], both, max(_beside(weight, c), _beside(weight, d)))
        partners, spare = spare, partners

    best, best_value = 0, -1.0
    for one in range(lows):
        if (low.values[one] + partners[one] > best_value) & (low.weights[one] <= capacity):
            best, best_value = one, low.values[one] + partners[one]
    members = low.members[best]
    for other in range(highs):
        fits = low.weights[best] <= capacity - high.weights[other]
        if fits & (high.values[other] == partners[best]):
            members |= high.members[other]
            break
    for cell in range(len(values)):
        chosen[cell] = members >> cell & 1
    return lows * highs


@inlined_kernel
def _partner(high: Sets, position: int, capacity: float) -> tuple[float, float]:
    """Return the capacity that a high set leaves, and its value."""
    return capacity - high.weights[position], high.values[position]


@inlined_kernel
def _beside(weight: float, partner: tuple[float, float]) -> float:
    """Return the partner's value if a low set of this weight fits beside it."""
    return partner[1] if weight <= partner[0] else 0.0


@kernel
def _list_sets(
    values: Floats, weights: Floats, first: int, last: int, capacity: float, sets: Sets
) -> int:
    """List the sets of cells `first` to `last - 1` that fit, and count them."""
    sets.weights[0], sets.values[0], sets.members[0] = 0.0, 0.0, 0
    size = np.uint64(1)
    for cell in range(first, last):
        cell_weight, cell_value = weights[cell], values[cell]
        for smaller in range(size):
            weight = sets.weights[smaller] + cell_weight
            sets.weights[size] = weight
            sets.values[size] = sets.values[smaller] + cell_value
            sets.members[size] = sets.members[smaller] | 1 << cell
            size += np.uint64(weight <= capacity)
    return int(np.int64(size))
