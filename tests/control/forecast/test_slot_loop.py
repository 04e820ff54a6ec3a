"""The controller's caution and its choice of cells, against brute force and values by hand."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cellease.control.forecast.calibration import Calibration, SafetyState
from cellease.control.forecast.choice import Offer, SlotRisk, choose, new_choice_buffers
from cellease.control.forecast.decision import cancel_until_fit
from cellease.control.forecast.risk import Exposure, chance_of_overload
from cellease.control.forecast.slot_loop import adapt_caution
from cellease.results.state import MacroState
from tests.control.test_backtest_job import KINDS, rhythmic
from tests.networks import one_macro, scenario_of


def test_the_caution_balances_at_the_risk_and_keeps_its_floor():
    safety = SafetyState._make(np.array([[2.0], [0.0], [0.0]]))
    adapt_caution(safety, True, 0.05)
    assert safety.caution[0] > 2
    assert safety.overloads_in_a_row[0] == 1
    for _ in range(19):
        adapt_caution(safety, False, 0.05)
    assert (safety.caution[0], safety.overloads_in_a_row[0]) == pytest.approx((2, 0))
    for _ in range(3000):
        adapt_caution(safety, False, 0.05)
    assert safety.caution[0] == -3


def random_offer(seed, cells):
    random = np.random.default_rng(seed)
    radio = np.arange(cells) - (random.random(cells) < 0.5) * (np.arange(cells) % 2)
    loads, is_shared = random.uniform(0, 2 / cells, cells), np.bincount(radio)[radio] > 1
    changes = np.column_stack([-loads, (0.2 * loads) ** 2, 0.1 * loads, 0.05 * loads])
    values = random.uniform(0.1, 1, cells)
    offer = Offer(values, 1.1 * values * is_shared, changes, radio, np.ones(cells, bool))
    return offer, SlotRisk(Exposure(0.6, 0.001, 0.02, 0.01), 0.001, 10.0)


def net_value(offer, slot_risk, asleep):
    exposure = Exposure(*(slot_risk.all_awake + offer.changes[asleep].sum(axis=0)))
    radio_is_awake = np.isin(offer.radio, offer.radio[~asleep])
    value = (offer.values - offer.radio_parts * radio_is_awake)[asleep].sum()
    cost = slot_risk.overload_price * (chance_of_overload(exposure) + slot_risk.own_chance)
    return -np.inf if exposure.room < 0 else value - cost * asleep.any()


@given(st.integers(0, 1000), st.integers(1, 6))
def test_the_choice_is_that_of_brute_force(seed, cells):
    offer, slot_risk = random_offer(seed, cells)
    choose(offer, slot_risk, new_choice_buffers(cells), asleep := np.zeros(cells, bool))
    sets = map(np.array, itertools.product([False, True], repeat=cells))
    assert net_value(offer, slot_risk, asleep) == pytest.approx(
        max(net_value(offer, slot_risk, s) for s in sets)
    )


def test_of_many_cells_no_single_change_gains_much():
    offer, slot_risk = random_offer(0, 60)
    choose(offer, slot_risk, new_choice_buffers(60), asleep := np.zeros(60, bool))
    nearby = max(net_value(offer, slot_risk, asleep ^ change) for change in np.eye(60, dtype=bool))
    assert net_value(offer, slot_risk, asleep) > max(0.99 * nearby, 10)


def test_the_heaviest_new_sleep_is_cancelled_first():
    asleep, optional, changes = np.ones(3, bool), np.array([False, True, True]), np.zeros((3, 4))
    changes[:, 0] = -0.5, -0.3, -0.1
    all_awake = Exposure(0.65, 0.0001, 0.0, 0.0)
    assert cancel_until_fit(all_awake, changes, 1.0, np.ones(3, bool), optional, asleep)
    assert asleep.tolist() == [True, False, True]


def test_a_calibration_is_stored_exactly():
    loads = rhythmic(3)
    network = scenario_of(one_macro(KINDS, loads, 30))._network
    calibration = Calibration.from_history(network, 0, loads)
    cells = network.cells.small_cells
    stored = MacroState(
        cells=cells, slot_seconds=1800, observed=0, calibration=calibration.packed()
    )
    np.testing.assert_equal(vars(Calibration.unpacked(stored, cells)), vars(calibration))
    turned = Calibration.unpacked(stored, cells[::-1]).kalman
    np.testing.assert_equal(turned.profile[1:], calibration.kalman.profile[:0:-1])
    np.testing.assert_equal(turned.deviation[[0, 1, -1]], calibration.kalman.deviation[[0, -2, -1]])
