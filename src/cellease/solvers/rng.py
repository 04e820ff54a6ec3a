"""Random numbers for kernels (SplitMix64). The caller holds the state, so threads share none."""

import numpy as np

from cellease.solvers.compiled import kernel

_STEP = np.uint64(0x9E3779B97F4A7C15)
_HALF = np.uint64(32)


@kernel
def next_random(state: np.uint64) -> tuple[np.uint64, np.uint64]:
    """Return the next state and 64 random bits."""
    state += _STEP
    bits = (state ^ state >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return state, bits ^ bits >> np.uint64(31)


@kernel
def two_below(bits: np.uint64, one: int, other: int) -> tuple[int, int]:
    """Make two independent whole numbers, below `one` and below `other`."""
    high, low = bits >> _HALF, bits & np.uint64(0xFFFFFFFF)
    return int(np.int64(high * np.uint64(one) >> _HALF)), int(
        np.int64(low * np.uint64(other) >> _HALF)
    )


@kernel
def random_fraction(bits: np.uint64) -> float:
    """Make a number from 0 up to 1."""
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53
