"""The controller's margin and its choice of cells, with values worked by hand."""

import numpy as np
import pytest

from cellease.control.forecast.calibration import Calibration, SafetyState
from cellease.control.forecast.controller import adapt_margin
from cellease.control.forecast.knapsack import cancel_until_fit
from tests.control.test_backtest import KINDS, rhythmic
from tests.networks import one_macro, scenario_of


def test_the_margin_balances_at_the_risk_and_keeps_its_floor():
    safety = SafetyState._make(np.array([[2.0], [0.5], [0.0], [0.0]]))
    adapt_margin(safety, True, 0.05)
    assert safety.margin[0] > 2
    assert safety.overloads_in_a_row[0] == 1
    for _ in range(19):
        adapt_margin(safety, False, 0.05)
    assert (safety.margin[0], safety.overloads_in_a_row[0]) == pytest.approx((2, 0))
    for _ in range(2000):
        adapt_margin(safety, False, 0.05)
    assert safety.margin[0] == 0.5


def test_the_heaviest_new_sleep_is_cancelled_first():
    asleep, optional = np.ones(3, bool), np.array([False, True, True])
    assert cancel_until_fit(np.array([0.5, 0.3, 0.1]), 0.65, np.ones(3, bool), optional, asleep)
    assert asleep.tolist() == [True, False, True]


def test_a_calibration_is_stored_exactly():
    loads = rhythmic(3)
    network = scenario_of(one_macro(KINDS, loads, 30))._network
    calibration = Calibration.from_history(network, 0, loads, 0, 0.01)
    again = Calibration.unpacked(calibration.packed(), len(KINDS))
    np.testing.assert_equal(vars(again), vars(calibration))
