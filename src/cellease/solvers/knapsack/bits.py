"""Work on bits, without branches. The compiler makes one instruction of each `while` loop."""

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.solvers.compiled import inlined_kernel


@inlined_kernel
def count_bits(bits: int) -> int:
    """Count the bits that are set."""
    count = 0
    while bits:
        bits, count = bits & bits - 1, count + 1
    return count


@inlined_kernel
def lowest_bit(bits: int) -> int:
    """Return the place of the lowest bit that is set, or 64 if none is."""
    return count_bits(~bits & bits - 1)


@inlined_kernel
def highest_bit(bits: int) -> int:
    """Return the place of the highest bit that is set, or -1 if none is."""
    place = -1
    while bits:
        bits, place = bits >> 1 & (1 << 63) - 1, place + 1
    return place


@inlined_kernel
def sum_where(amounts: Floats, flags: Flags) -> float:
    """Add up the flagged amounts. A mask clears the others, as a branch would be unpredictable."""
    total, ones = 0.0, flags.view(np.int8)
    for cell in range(np.uint64(len(flags))):
        total += np.int64(np.float64(amounts[cell]).view(np.int64) & -ones[cell]).view(np.float64)
    return total
