"""Sums and locks held as bits, against plain arrays with one entry a cell."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cellease.solvers.horizon import cell_sets
from cellease.solvers.horizon.cell_sets import MAX_CELLS, SETS_A_WORD
from cellease.solvers.knapsack.bits import count_bits

SEEDS = st.integers(0, 2**32)


def bits(flags):
    return sum(1 << int(cell) for cell in np.flatnonzero(flags))


@settings(max_examples=50)
@given(SEEDS, st.integers(1, MAX_CELLS))
def test_a_table_gives_the_sum_over_any_set(seed, cells):
    random = np.random.default_rng(seed)
    amounts = np.where(random.random((8, cells)) < 0.05, np.inf, random.random((8, cells)))
    for own, table in zip(amounts, cell_sets.sum_tables(amounts), strict=True):
        members = random.random(cells) < 0.5
        assert cell_sets.sum_over(table, bits(members)) == pytest.approx(own[members].sum())


@settings(max_examples=50)
@given(SEEDS, st.integers(1, 14), st.integers(1, 14))
def test_locks_last_as_long_as_a_countdown_for_each_cell(seed, min_sleep, min_awake):
    random, longest = np.random.default_rng(seed), max(min_sleep, min_awake)
    locks = np.zeros(-(-longest // SETS_A_WORD), np.int64)
    asleep, waits = np.zeros(MAX_CELLS, bool), np.zeros(MAX_CELLS, int)
    new = np.zeros((2, len(locks)), np.int64)
    cell_sets.fill_locks(min_sleep - 1, new[0])
    cell_sets.fill_locks(min_awake - 1, new[1])
    for _ in range(30):
        switched = (waits <= 0) & (random.random(MAX_CELLS) < 0.4)
        asleep ^= switched
        waits = np.where(switched, np.where(asleep, min_sleep, min_awake), waits) - 1
        started, woken = bits(switched & asleep), bits(switched & ~asleep)
        cell_sets.pass_slot(locks.copy(), locks, started, woken, new)
        for ahead in range(longest):
            assert cell_sets.locked_in(locks, ahead) == bits(waits > ahead)
        assert sum(map(count_bits, locks)) == waits.clip(0).sum()
