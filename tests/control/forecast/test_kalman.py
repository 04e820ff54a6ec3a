"""The forecaster on its own, on generated loads whose true rhythm and noise are known."""

import numpy as np
import pytest

from cellease.control.forecast.calendar import calendar_of
from cellease.control.forecast.kalman import new_forecast, observe, predict
from cellease.control.forecast.warmup import fit_kalman
from cellease.model.timeline import Timeline

CALENDAR = calendar_of(Timeline(1_736_121_600, 1800, 48 * 28, "UTC"))
RHYTHM = 0.3 + 0.15 * np.sin(np.arange(48 * 28) * np.pi / 24)[:, None] * [1, 0.5, -1]
WARMUP, FACTORS = 48 * 14, np.array([0.75, 0.5])


def forecasts(loads, asleep=(False, False)):
    """Return each later slot's forecast mean and variance, made one slot before it."""
    kalman, forecast, asleep = (
        fit_kalman(loads[:WARMUP], calendar_of(WARMUP_SLOTS)),
        new_forecast(3),
        np.array(asleep),
    )
    means, variances = [], []
    for slot in range(WARMUP, len(loads)):
        predict(kalman, CALENDAR, slot, 1, forecast)
        means.append(forecast.mean.copy())
        variances.append(forecast.variance + forecast.shared**2 - forecast.explained**2)
        counters = np.append(loads[slot, 0] + loads[slot, 1:] * asleep @ FACTORS, loads[slot, 1:])
        counters[1:][asleep] = np.nan
        observe(kalman, CALENDAR, slot, counters, asleep, FACTORS, np.empty(4))
    return np.array(means), np.array(variances)


WARMUP_SLOTS = Timeline(1_736_121_600, 1800, WARMUP, "UTC")


def noisy(memory):
    shocks = np.random.default_rng(0).normal(0, 0.1 * (1 - memory**2) ** 0.5, RHYTHM.shape)
    for slot in range(1, len(shocks)):
        shocks[slot] += memory * shocks[slot - 1]
    return RHYTHM * (1 + shocks)


def test_a_daily_rhythm_is_learnt():
    means, _ = forecasts(RHYTHM)
    assert np.abs(means - RHYTHM[WARMUP:]).max() < 0.01


def test_lasting_deviations_are_tracked_and_the_variance_is_honest():
    loads = noisy(0.9)
    means, variances = forecasts(loads)
    errors = loads[WARMUP:] - means
    assert errors.std() < 0.65 * (loads - RHYTHM).std()
    assert (errors**2 / variances).mean() == pytest.approx(1, abs=0.5)


def test_the_growth_of_a_sleeping_cell_is_learnt_from_the_macros_counter():
    loads = noisy(0.5)
    loads[WARMUP:, 1] *= 1.5
    means, _ = forecasts(loads, asleep=(True, False))
    errors = (loads[WARMUP:] - means)[-96:] @ [1, 0.75, 0]
    assert abs(errors.mean()) < 0.01
