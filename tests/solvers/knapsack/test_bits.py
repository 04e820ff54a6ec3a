"""Work on bits, against Python's own."""

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from cellease.solvers.knapsack import bits


@given(st.sets(st.integers(0, 63)))
@example(set())
@example({63})
def test_bits_are_counted_and_found(places):
    word = np.uint64(sum(1 << place for place in places)).view(np.int64)
    assert bits.count_bits(word) == len(places)
    assert bits.lowest_bit(word) == min(places, default=64)
    assert bits.highest_bit(word) == max(places, default=-1)


def test_an_amount_that_is_not_flagged_may_be_infinite():
    assert bits.sum_where(np.array([np.inf, -2, 0.5, 8]), np.array([0, 1, 1, 0], bool)) == -1.5
