"""Forecast a macro's own load and its cells' from what a live network shows.

    load = daily profile + scale * (level + shared deviation + own deviation + noise)

Deviations fade with time, and a Kalman filter tracks them, keeping each one's variance but not
their covariances, so that a step is linear in the cells. An awake cell's counter measures its
load; the macro's measures its own plus all that was offloaded. A sleeping cell's is never read.
Series 0 is the macro's own load, and the shared deviation comes after the last series.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats, Integers
from cellease.model.timeline import DAY_SECONDS, Timeline, wall_clock
from cellease.solvers.compiled import kernel

KNOTS = 24

_LEVEL_HOURS = 12.0  # How slowly a lasting deviation becomes the level,
_PROFILE_DAYS = 6.0  # and one that returns at the same time of day becomes the profile.
_ERROR_RATIO_HOURS = 6.0
_NOISE_HOURS = 24.0
_LARGEST_SQUARED_ERROR = 25.0


class Calendar(NamedTuple):
    """Where the middle of each slot lies in the daily profiles."""

    weekend: Integers
    knot: Integers
    fraction: Floats  # the share of the way to the next knot
    slot_hours: float
    day_slots: int


@lru_cache(maxsize=16)
def calendar_of(timeline: Timeline) -> Calendar:
    """Place slots by local time."""
    days, seconds = np.divmod(
        wall_clock(timeline.starts + timeline.slot_seconds // 2, timeline.zone), DAY_SECONDS
    )
    knot, rest = np.divmod(seconds * KNOTS, DAY_SECONDS)
    weekend = (days + 3) % 7 >= 5  # 1970 began on a Thursday.
    return Calendar(
        weekend.astype(np.int64),
        knot,
        rest / DAY_SECONDS,
        timeline.slot_hours,
        timeline.slots_in(1440),
    )


class KalmanState(NamedTuple):
    """All that the forecaster knows of one macro. It changes in place."""

    profile: Floats  # (series, weekday or weekend, KNOTS)
    scale_floor: Floats  # (series,): the scale is the profile plus this, so an idle cell can rise
    noise_variance: Floats  # (series,)
    level: Floats  # (series,)
    hours_to_learn: Floats  # (series,): it is trusted once it has been watched for this long
    is_missing: Floats  # (series,): 1 if its newest counter was missing
    persistence: Floats  # (series + 1,): the share of a deviation that is left after a slot
    deviation_variance: Floats  # (series + 1,): in the long run
    deviation: Floats  # (series + 1,)
    error_variance: Floats  # (series + 1,): the variance of that estimate
    error_ratio: Floats  # (1,): recent squared errors of the macro's counter, over those expected


class Forecast(NamedTuple):
    """The loads of one slot."""

    mean: Floats  # (series,)
    variance: Floats  # (series + 1,): the last is shared, and is per unit of load squared


def new_forecast(series: int) -> Forecast:
    """Allocate for this many series."""
    return Forecast(np.empty(series), np.empty(series + 1))


@kernel
def usual_load(profile: Floats, calendar: Calendar, slot: int, series: int) -> float:
    """Read a profile between its knots."""
    day = profile[series, calendar.weekend[slot]]
    knot = calendar.knot[slot]
    fraction = calendar.fraction[slot]
    return float(day[knot] + fraction * (day[(knot + 1) % KNOTS] - day[knot]))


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
    left = kalman.persistence[shared] ** ahead
    common, error_ratio = left * kalman.deviation[shared], (2 + kalman.error_ratio[0]) / 3
    forecast.variance[shared] = error_ratio * _faded_error_variance(kalman, shared, left)
    for series in range(shared):
        usual = usual_load(kalman.profile, calendar, slot, series)
        left = kalman.persistence[series] ** ahead
        scale = usual + kalman.scale_floor[series]
        departure = kalman.level[series] + common + left * kalman.deviation[series]
        forecast.mean[series] = min(max(usual + scale * departure, 0.0), 1.0)
        size = scale * max(1 + departure, 0.5)
        forecast.variance[series] = (
            error_ratio
            * size**2
            * (_faded_error_variance(kalman, series, left) + kalman.noise_variance[series])
        )


@kernel
def _faded_error_variance(kalman: KalmanState, series: int, left: float) -> float:
    return float(
        left**2 * kalman.error_variance[series] + (1 - left**2) * kalman.deviation_variance[series]
    )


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
    """Take in the next slot's counters. `shares` is room for one number a series."""
    for series in range(len(kalman.deviation)):
        kalman.deviation[series] *= kalman.persistence[series]
        kalman.error_variance[series] = _faded_error_variance(
            kalman, series, kalman.persistence[series]
        )
    if np.isnan(counters[0]):
        return
    for series in range(len(counters)):
        if series == 0 or not asleep[series - 1]:
            kalman.is_missing[series] = np.isnan(counters[series])
            if kalman.hours_to_learn[series] > 0 and not kalman.is_missing[series]:
                _learn_new_series(kalman, series, counters[series], calendar.slot_hours)
            if series > 0 and not kalman.is_missing[series]:
                shares[series] = 1.0
                squared_error = _measure(
                    kalman, calendar, slot, counters[series], shares, series, series + 1
                )
                learnt = min(calendar.slot_hours, 1.0) / _NOISE_HOURS * (squared_error - 1)
                kalman.noise_variance[series] = min(
                    max(kalman.noise_variance[series] * (1 + learnt), 1e-6), 4.0
                )
    shares[0] = 1.0
    for cell in range(len(asleep)):
        shares[cell + 1] = factors[cell] * asleep[cell]
    squared_error = _measure(kalman, calendar, slot, counters[0], shares, 0, len(counters))
    kalman.error_ratio[0] += min(calendar.slot_hours / _ERROR_RATIO_HOURS, 0.25) * (
        squared_error - kalman.error_ratio[0]
    )
    _learn(kalman, calendar, slot)


@kernel
def _measure(
    kalman: KalmanState,
    calendar: Calendar,
    slot: int,
    load: float,
    shares: Floats,
    first: int,
    last: int,
) -> float:
    """Learn from a sum of shares of some series, and return its squared error in variances."""
    shared = len(kalman.level)
    error, variance, whole = load, 1e-8, 0.0
    for series in range(first, last):
        usual = usual_load(kalman.profile, calendar, slot, series)
        error -= shares[series] * usual
        scale = shares[series] = shares[series] * (usual + kalman.scale_floor[series])
        error -= scale * (
            kalman.level[series] + kalman.deviation[shared] + kalman.deviation[series]
        )
        variance = variance + scale**2 * (
            kalman.error_variance[series] + kalman.noise_variance[series]
        )
        whole = whole + scale
    variance += whole**2 * kalman.error_variance[shared]
    for series in range(first, last):
        _correct(kalman, series, shares[series], error, variance)
    _correct(kalman, shared, whole, error, variance)
    return min(error**2 / variance, _LARGEST_SQUARED_ERROR)


@kernel
def _correct(kalman: KalmanState, series: int, scale: float, error: float, variance: float) -> None:
    gain = kalman.error_variance[series] * scale / variance
    kalman.deviation[series] += gain * error
    kalman.error_variance[series] *= 1 - gain * scale


@kernel
def _learn(kalman: KalmanState, calendar: Calendar, slot: int) -> None:
    """Learn lasting changes: move a little of each deviation into the level and the profile."""
    hours, knot, fraction = (
        min(calendar.slot_hours, 1.0),
        calendar.knot[slot],
        calendar.fraction[slot],
    )
    for series in range(len(kalman.level)):
        deviation = kalman.deviation[-1] + kalman.deviation[series]
        kalman.level[series] += deviation * hours / _LEVEL_HOURS
        step = (
            (usual_load(kalman.profile, calendar, slot, series) + kalman.scale_floor[series])
            * deviation
            * hours
            / _PROFILE_DAYS
        )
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
def shift_macro_level(kalman: KalmanState, calendar: Calendar, slot: int, change: float) -> None:
    """Learn at once that the macro's own load has changed for good, by this much in this slot."""
    kalman.level[0] += change / (
        usual_load(kalman.profile, calendar, slot, 0) + kalman.scale_floor[0]
    )
