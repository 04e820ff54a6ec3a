"""Forecast a macro's own load and its cells' from what a live network shows.

    load = daily profile + scale * (level + shared deviation + own deviation + noise)

Deviations fade with time, and a Kalman filter tracks them. An awake cell's counter measures its
load; the macro's measures its own plus all that was offloaded. A sleeping cell's is never read.
Series 0 is the macro's own load, and the shared deviation comes after the last series.

The macro's counter tells much about a sum of loads, and little about its parts. So the errors have
the covariance `diag(error_variance) - outer(explained, explained)`, in which the second term is
what that counter has explained. A step is then linear in the cells.
"""

import math
from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.control.forecast.calendar import KNOTS, Calendar, usual_load
from cellease.solvers.compiled import kernel

_LEVEL_HOURS = 24.0  # How slowly a lasting deviation becomes the level,
_PROFILE_DAYS = 10.0  # and one that returns at the same time of day becomes the profile.
_ERROR_RATIO_HOURS = 6.0  # Over how long the errors of the macro's counter are averaged,
_NOISE_HOURS = 24.0  # and those of a cell's.
_BURSTS = 15.0  # Times a cell's variance: the share by which that variance is raised.
_LARGEST_SQUARED_ERROR = 12.0  # In variances, so that one burst does not outweigh the rest.


class KalmanState(NamedTuple):
    """All that the forecaster knows of one macro. It changes in place."""

    profile: Floats  # (series, weekday or weekend, KNOTS)
    scale_floor: Floats  # (series,): the scale is the profile plus this, so an idle cell can rise
    noise_variance: Floats  # (series,)
    level: Floats  # (series,)
    hours_to_learn: Floats  # (series,): it is trusted once it has been watched for this long
    is_missing: Floats  # (series,): 1 if its newest counter was missing
    is_idle: Floats  # (series,): 1 if it had no load when it was last seen awake
    persistence: Floats  # (series + 1,): the share of a deviation that is left after a slot
    deviation_variance: Floats  # (series + 1,): in the long run
    deviation: Floats  # (series + 1,)
    error_variance: Floats  # (series + 1,): of that estimate, before `explained` is taken off
    explained: Floats  # (series + 1,)
    error_ratio: Floats  # (1,): recent squared errors of the macro's counter, over those expected


class Forecast(NamedTuple):
    """The loads of one slot. Each array has one entry a series.

    A sum with weights `w` has the variance
    `w**2 @ variance + (w @ shared)**2 - (w @ explained)**2`.
    """

    mean: Floats
    variance: Floats
    shared: Floats
    explained: Floats


def new_forecast(series: int) -> Forecast:
    """Allocate for this many series."""
    return Forecast._make(np.empty((4, series)))


@kernel
def is_known(kalman: KalmanState, series: int) -> bool:
    """Say whether a series has been watched for long enough, and its newest counter came."""
    return bool(kalman.is_missing[series] == 0 and kalman.hours_to_learn[series] <= 0)


@kernel
def predict(
    kalman: KalmanState, calendar: Calendar, slot: int, ahead: int, forecast: Forecast
) -> None:
    """Forecast a slot that is `ahead` slots after the last one observed."""
    shared = len(kalman.level)
    common_left, inflation = kalman.persistence[shared] ** ahead, (2 + kalman.error_ratio[0]) / 3
    common = common_left * kalman.deviation[shared]
    common_explained = common_left * kalman.explained[shared]
    common_size = math.sqrt(_faded_error_variance(kalman, shared, common_left))
    for series in range(shared):
        usual = usual_load(kalman.profile, calendar, slot, series)
        left = kalman.persistence[series] ** ahead
        scale = usual + kalman.scale_floor[series]
        departure = kalman.level[series] + common + left * kalman.deviation[series]
        forecast.mean[series] = min(max(usual + scale * departure, 0.0), 1.0)
        size = scale * max(1 + departure, 0.5) * math.sqrt(inflation)
        own_variance = _faded_error_variance(kalman, series, left) + kalman.noise_variance[series]
        if series:  # A cell that varies much also has more bursts than its variance suggests.
            lasting, noise = kalman.deviation_variance[series], kalman.noise_variance[series]
            bursts = min(_BURSTS * (lasting + noise), 1.5)
            own_variance += ((1 - left**2) * lasting + noise) * bursts
        forecast.variance[series] = size**2 * own_variance
        forecast.shared[series] = size * common_size
        forecast.explained[series] = size * (left * kalman.explained[series] + common_explained)


@kernel
def _faded_error_variance(kalman: KalmanState, series: int, left: float) -> float:
    now, in_the_long_run = kalman.error_variance[series], kalman.deviation_variance[series]
    return float(left**2 * now + (1 - left**2) * in_the_long_run)


@kernel
def observe(
    kalman: KalmanState,
    calendar: Calendar,
    slot: int,
    counters: Floats,
    asleep: Flags,
    factors: Floats,
    shares: Floats,
) -> None:
    """Take in the next slot's counters. `shares` is room for (series + 1,) numbers."""
    for series, left in enumerate(kalman.persistence):
        kalman.deviation[series] *= left
        kalman.explained[series] *= left
        kalman.error_variance[series] = _faded_error_variance(kalman, series, left)
    if np.isnan(counters[0]):
        return
    for series in range(len(counters)):
        if series == 0 or not asleep[series - 1]:
            kalman.is_missing[series] = np.isnan(counters[series])
            if kalman.hours_to_learn[series] > 0 and not kalman.is_missing[series]:
                _learn_new_series(kalman, series, counters[series], calendar.slot_hours)
            if series > 0 and not kalman.is_missing[series]:
                _measure_cell(kalman, calendar, slot, series, counters[series])
    shares[0] = 1.0
    for cell in range(len(asleep)):
        shares[cell + 1] = factors[cell] * asleep[cell]
    surprise = _measure_sum(kalman, calendar, slot, counters[0], shares) - kalman.error_ratio[0]
    kalman.error_ratio[0] += min(calendar.slot_hours / _ERROR_RATIO_HOURS, 0.25) * surprise
    _learn(kalman, calendar, slot)


@kernel
def _measure_cell(
    kalman: KalmanState, calendar: Calendar, slot: int, series: int, load: float
) -> None:
    """Learn from an awake cell's counter, and learn from its error how much the cell varies."""
    shared, explained = len(kalman.level), kalman.explained
    usual = usual_load(kalman.profile, calendar, slot, series)
    scale = usual + kalman.scale_floor[series]
    departure = kalman.level[series] + kalman.deviation[shared] + kalman.deviation[series]
    error, both = (load - usual) / scale - departure, explained[series] + explained[shared]
    variance = kalman.error_variance[series] + kalman.error_variance[shared] - both**2
    variance += kalman.noise_variance[series]
    for one in (series, shared):
        covariance = kalman.error_variance[one] - explained[one] * both
        before = kalman.error_variance[one] - explained[one] ** 2
        kalman.deviation[one] += covariance * error / variance
        left = max(1 - covariance**2 / (variance * before + 1e-30), 1e-3)
        explained[one] *= left
        kalman.error_variance[one] = left * before + explained[one] ** 2
    surprise = min(error**2 / variance, _LARGEST_SQUARED_ERROR) - 1
    growth = 1 + min(calendar.slot_hours, 1.0) / _NOISE_HOURS * surprise
    noise, lasting = kalman.noise_variance, kalman.deviation_variance
    noise[series] = min(max(noise[series] * growth, 1e-6), 4.0)
    lasting[series] = min(max(lasting[series] * growth, 1e-6), 4.0)


@kernel
def _measure_sum(
    kalman: KalmanState, calendar: Calendar, slot: int, load: float, shares: Floats
) -> float:
    """Learn from a sum of shares of all series, and return its squared error in variances.

    What it explains is merged with what was explained before into one vector. That is exact for
    this sum, and understates no other sum's variance (the Nyström approximation).
    """
    shared, error, variance, before = len(kalman.level), load, 1e-8, 0.0
    shares[shared] = 0.0
    for series in range(shared):
        usual = usual_load(kalman.profile, calendar, slot, series)
        departure = kalman.level[series] + kalman.deviation[shared] + kalman.deviation[series]
        scale = shares[series] * (usual + kalman.scale_floor[series])
        error -= shares[series] * usual + scale * departure
        variance += scale**2 * kalman.noise_variance[series]
        shares[series], shares[shared] = scale, shares[shared] + scale
    unknown = 0.0
    for series, scale in enumerate(shares):
        unknown += scale**2 * kalman.error_variance[series]
        before += scale * kalman.explained[series]
    unknown = max(unknown - before**2, 0.0)
    variance += unknown
    after = math.sqrt(before**2 + unknown**2 / variance) + 1e-30
    for series, scale in enumerate(shares):
        covariance = scale * kalman.error_variance[series] - kalman.explained[series] * before
        kalman.deviation[series] += covariance * error / variance
        merged = kalman.explained[series] * before + covariance * unknown / variance
        kalman.explained[series] = merged / after
    return min(error**2 / variance, _LARGEST_SQUARED_ERROR)


@kernel
def _learn(kalman: KalmanState, calendar: Calendar, slot: int) -> None:
    """Learn lasting changes: move a little of each deviation into the level and the profile."""
    hours = min(calendar.slot_hours, 1.0)
    knot = calendar.knot[slot]
    fraction = calendar.fraction[slot]
    for series in range(len(kalman.level)):
        deviation = kalman.deviation[-1] + kalman.deviation[series]
        kalman.level[series] += deviation * hours / _LEVEL_HOURS
        scale = usual_load(kalman.profile, calendar, slot, series) + kalman.scale_floor[series]
        step = scale * deviation * hours / _PROFILE_DAYS
        day = kalman.profile[series, calendar.weekend[slot]]
        day[knot] = max(day[knot] + step * (1 - fraction), 0.0)
        day[(knot + 1) % KNOTS] = max(day[(knot + 1) % KNOTS] + step * fraction, 0.0)


@kernel
def _learn_new_series(kalman: KalmanState, series: int, load: float, hours: float) -> None:
    """Draw the flat profile of a series that had no history towards its load."""
    kalman.hours_to_learn[series] -= hours
    for day in kalman.profile[series]:
        for knot in range(KNOTS):
            day[knot] += min(hours / 8, 0.5) * (load - day[knot])


@kernel
def shift_level(
    kalman: KalmanState, calendar: Calendar, slot: int, series: int, change: float
) -> None:
    """Learn at once that a load has changed for good, by this much in this slot."""
    usual = usual_load(kalman.profile, calendar, slot, series)
    kalman.level[series] += change / (usual + kalman.scale_floor[series])
