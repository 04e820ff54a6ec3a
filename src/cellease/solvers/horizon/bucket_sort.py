"""Put the moves of a beam search in order of rank. The order need not be exact."""

import numpy as np

from cellease.arrays import Floats, Integers
from cellease.solvers.compiled import kernel

_SPARE_BUCKETS = 128


@kernel
def sort_by_rank(ranks: Floats, counts: Integers, order: Integers) -> None:
    """Fill `order` with the entries by falling rank, as far as a bucket sort tells them apart."""
    highest, lowest, buckets, size = -np.inf, np.inf, len(ranks) + _SPARE_BUCKETS, len(ranks)
    for entry in range(np.uint64(size)):
        highest, lowest = max(highest, ranks[entry]), min(lowest, ranks[entry])
    scale = (buckets - 2) / (highest - lowest) if highest - lowest > 1e-200 else 0.0
    for bucket in range(np.uint64(buckets)):
        counts[bucket] = 0
    for entry in range(np.uint64(size)):
        counts[np.uint64(np.int64((highest - ranks[entry]) * scale) + 1)] += 1
    total = 0
    for bucket in range(np.uint64(buckets)):
        total = counts[bucket] = total + counts[bucket]
    for entry in range(np.uint64(size)):
        own = np.uint64(np.int64((highest - ranks[entry]) * scale))
        order[np.uint64(counts[own])] = entry
        counts[own] += 1
