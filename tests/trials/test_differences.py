"""The estimator against SciPy's own test."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import ttest_ind

from cellease.trials.differences import Design, difference


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.integers(0, 1000), st.integers(2, 6), st.integers(2, 6))
def test_without_gaps_the_general_one_is_welchs_interval(seed, pilots, controls):
    values = np.random.default_rng(seed).normal(size=(pilots + controls, 7))
    pilot, before = np.arange(len(values)) < pilots, np.arange(7) < 4
    changes = values[:, ~before].mean(axis=1) - values[:, before].mean(axis=1)
    interval = ttest_ind(changes[pilot], changes[~pilot], equal_var=False).confidence_interval()
    x = difference("a rate", values, Design(pilot, ~pilot, before & False, before, ~before))
    effect = x.observed - x.expected
    assert (effect - x.general_reach, effect + x.general_reach) == pytest.approx(tuple(interval))


def test_a_sum_moves_by_the_controls_factor():
    values = np.array([[10.0, 10, 15, 15], [30, 30, 45, 45], [1, 1, 2, 2], [3, 3, 6, 6]])
    first = np.arange(4) < 2
    x = difference("volume", values, Design(first, ~first, first & False, first, ~first))
    assert (x.observed, x.expected, x.reach) == pytest.approx((60, 80, 0))


@pytest.mark.parametrize("pilot_noise", [1, 3])
def test_the_interval_holds_with_unequal_effects_and_noisier_pilot_sites(pilot_noise):
    random, holds, reaches = np.random.default_rng(0), [], []
    pilot, before = np.arange(10) < 5, np.arange(14) < 7
    for _ in range(300):
        values = random.normal(size=(10, 14)) * np.where(pilot, pilot_noise, 1)[:, None]
        effects = random.normal(0, 30, 10) * pilot
        design = Design(pilot, ~pilot, before & False, before, ~before)
        x = difference("a rate", values + np.outer(effects, ~before), design)
        holds.append(abs(x.observed - x.expected - effects[pilot].mean()) <= x.reach)
        reaches.append(x.reach)
    assert 0.92 < np.mean(holds) < 0.99
    assert np.median(reaches) < 1.2 * pilot_noise


def test_control_sites_that_agree_by_chance_leave_the_noise_of_single_days():
    values, days = np.tile([0.1, 0.3], (4, 4)), np.arange(8)
    values[[1, 3]] = values[[1, 3], ::-1]  # Every site's mean is the same before and after.
    pilot = np.arange(4) < 2
    found = difference("asleep_share", values, Design(pilot, ~pilot, days < 0, days < 4, days >= 4))
    assert found.error == pytest.approx((0.02 * (1 / 4 + 1 / 4)) ** 0.5)
