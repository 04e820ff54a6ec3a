"""Demand that may wait for a cheaper slot."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.networks import first_macro, one_macro, scenario_of, times


def moved(demand_rb, prices, minutes):
    """The demand on a micro of 50 blocks, after it has moved."""
    loads = [[0.0, blocks / 50] for blocks in demand_rb]
    scenario = scenario_of(
        one_macro(["micro"], loads),
        spectrum={"file": pl.DataFrame({"time": times(len(prices)), "price": prices})},
        demand={"share": 1, "timing": "deadline", "max_delay_minutes": minutes},
    )
    return first_macro(scenario).demand_rb[:, 0]


@pytest.mark.parametrize(
    ("demand", "prices", "minutes", "expected"),
    [
        ([10, 10, 10], [3, 2, 1], 120, [0, 0, 30]),
        ([10, 10, 10], [3, 2, 1], 119, [0, 10, 20]),
        ([10, 10, 10], [1, 2, 3], 120, [10, 10, 10]),
        ([10, 10, 10], [2, 1, 1], 120, [0, 20, 10]),
        ([30, 20, 20], [3, 2, 1], 120, [0, 20, 50]),
        ([40, 5, 20], [3, 2, 1], 120, [0, 40, 25]),
    ],
)
def test_cases_worked_by_hand(demand, prices, minutes, expected):
    assert moved(demand, prices, minutes) == pytest.approx(expected)


@given(
    st.lists(st.tuples(st.integers(0, 50), st.integers(1, 5)), min_size=2, max_size=12),
    st.integers(0, 4),
)
def test_nothing_is_made_lost_early_or_late(slots, hours):
    demand, prices = zip(*slots, strict=True)
    after = moved(demand, prices, 60 * hours)
    asked, served = np.cumsum(demand), after.cumsum()
    assert served[-1] == pytest.approx(asked[-1])
    assert (served <= asked + 1e-9).all()
    assert all(served[min(n + hours, len(slots) - 1)] >= x - 1e-9 for n, x in enumerate(asked))
    assert after.max() <= 50 + 1e-9
    assert after @ prices <= np.dot(demand, prices) + 1e-9
