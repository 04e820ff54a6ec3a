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
_TURBULENCE_HOURS = 6.0
_NOISE_HOURS = 24.0
_MOST_SURPRISE = 25.0


class Calendar(NamedTuple):
    """Where the middle of each slot lies in the daily profiles."""

    weekend: Integers
    knot: Integers
    onward: Floats  # the share of the way to the next knot
    slot_hours: float


@lru_cache(maxsize=16)
def calendar_of(timeline: Timeline) -> Calendar:
    """Place slots by local time."""
    days, seconds = np.divmod(
        wall_clock(timeline.starts + timeline.slot_seconds // 2, timeline.zone), DAY_SECONDS
    )
    knot, rest = np.divmod(seconds * KNOTS, DAY_SECONDS)
    weekend = (days + 3) % 7 >= 5  # 1970 began on a Thursday.
    return Calendar(weekend.astype(np.int64), knot, rest / DAY_SECONDS, timeline.slot_hours)


class Belief(NamedTuple):
    """All that the forecaster knows of one macro. It changes in place."""

    profile: Floats  # (series, weekday or weekend, KNOTS)
    floor: Floats  # (series,): the scale is the profile plus this, so an idle cell can still rise
    noise: Floats  # (series,): a variance
    level: Floats  # (series,)
    unlearnt: Floats  # (series,): hours that it must still be watched before it is trusted
    missing: Floats  # (series,): 1 if its newest counter was
    persistence: Floats  # (series + 1,): the share of a deviation that is left after a slot
    spread: Floats  # (series + 1,): its variance in the long run
    deviation: Floats  # (series + 1,)
    doubt: Floats  # (series + 1,): the variance of that estimate
    turbulence: Floats  # (1,): recent squared errors of the macro's counter, over those expected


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
    onward = calendar.onward[slot]
    return float(day[knot] + onward * (day[(knot + 1) % KNOTS] - day[knot]))


@kernel
def predict(belief: Belief, calendar: Calendar, slot: int, ahead: int, forecast: Forecast) -> None:
    """Forecast a slot that is `ahead` slots after the last one observed."""
    shared = len(belief.level)
    left = belief.persistence[shared] ** ahead
    common, turbulence = left * belief.deviation[shared], (2 + belief.turbulence[0]) / 3
    forecast.variance[shared] = turbulence * _faded_doubt(belief, shared, left)
    for series in range(shared):
        usual = usual_load(belief.profile, calendar, slot, series)
        left = belief.persistence[series] ** ahead
        scale = usual + belief.floor[series]
        departure = belief.level[series] + common + left * belief.deviation[series]
        forecast.mean[series] = min(max(usual + scale * departure, 0.0), 1.0)
        size = scale * max(1 + departure, 0.5)
        forecast.variance[series] = (
            turbulence * size**2 * (_faded_doubt(belief, series, left) + belief.noise[series])
        )


@kernel
def _faded_doubt(belief: Belief, series: int, left: float) -> float:
    return float(left**2 * belief.doubt[series] + (1 - left**2) * belief.spread[series])


@kernel
def observe(
    belief: Belief,
    calendar: Calendar,
    slot: int,
    counters: Floats,
    asleep: Flags,
    factors: Floats,
    shares: Floats,
) -> None:
    """Take in the next slot's counters. `shares` is room for one number a series."""
    for series in range(len(belief.deviation)):
        belief.deviation[series] *= belief.persistence[series]
        belief.doubt[series] = _faded_doubt(belief, series, belief.persistence[series])
    if np.isnan(counters[0]):
        return
    for series in range(len(counters)):
        if series == 0 or not asleep[series - 1]:
            belief.missing[series] = np.isnan(counters[series])
            if belief.unlearnt[series] > 0 and not belief.missing[series]:
                _get_to_know(belief, series, counters[series], calendar.slot_hours)
            if series > 0 and not belief.missing[series]:
                shares[series] = 1.0
                surprise = _measure(
                    belief, calendar, slot, counters[series], shares, series, series + 1
                )
                learnt = min(calendar.slot_hours, 1.0) / _NOISE_HOURS * (surprise - 1)
                belief.noise[series] = min(max(belief.noise[series] * (1 + learnt), 1e-6), 4.0)
    shares[0] = 1.0
    for cell in range(len(asleep)):
        shares[cell + 1] = factors[cell] * asleep[cell]
    surprise = _measure(belief, calendar, slot, counters[0], shares, 0, len(counters))
    belief.turbulence[0] += min(calendar.slot_hours / _TURBULENCE_HOURS, 0.25) * (
        surprise - belief.turbulence[0]
    )
    _learn(belief, calendar, slot)


@kernel
def _measure(
    belief: Belief,
    calendar: Calendar,
    slot: int,
    load: float,
    shares: Floats,
    first: int,
    last: int,
) -> float:
    """Learn from a sum of shares of some series, and return its squared error in variances."""
    shared = len(belief.level)
    error, variance, whole = load, 1e-8, 0.0
    for series in range(first, last):
        usual = usual_load(belief.profile, calendar, slot, series)
        error -= shares[series] * usual
        scale = shares[series] = shares[series] * (usual + belief.floor[series])
        error -= scale * (
            belief.level[series] + belief.deviation[shared] + belief.deviation[series]
        )
        variance = variance + scale**2 * (belief.doubt[series] + belief.noise[series])
        whole = whole + scale
    variance += whole**2 * belief.doubt[shared]
    for series in range(first, last):
        _correct(belief, series, shares[series], error, variance)
    _correct(belief, shared, whole, error, variance)
    return min(error**2 / variance, _MOST_SURPRISE)


@kernel
def _correct(belief: Belief, series: int, scale: float, error: float, variance: float) -> None:
    gain = belief.doubt[series] * scale / variance
    belief.deviation[series] += gain * error
    belief.doubt[series] *= 1 - gain * scale


@kernel
def _learn(belief: Belief, calendar: Calendar, slot: int) -> None:
    """Let deviations seep into the level and the profile, so that lasting changes are learnt."""
    hours, knot, onward = min(calendar.slot_hours, 1.0), calendar.knot[slot], calendar.onward[slot]
    for series in range(len(belief.level)):
        deviation = belief.deviation[-1] + belief.deviation[series]
        belief.level[series] += deviation * hours / _LEVEL_HOURS
        step = (
            (usual_load(belief.profile, calendar, slot, series) + belief.floor[series])
            * deviation
            * hours
            / _PROFILE_DAYS
        )
        day = belief.profile[series, calendar.weekend[slot]]
        day[knot] = max(day[knot] + step * (1 - onward), 0.0)
        day[(knot + 1) % KNOTS] = max(day[(knot + 1) % KNOTS] + step * onward, 0.0)


@kernel
def _get_to_know(belief: Belief, series: int, load: float, hours: float) -> None:
    """Draw the flat profile of a series that had no history towards its load."""
    belief.unlearnt[series] -= hours
    for day in belief.profile[series]:
        for knot in range(KNOTS):
            day[knot] += min(hours / 8, 0.5) * (load - day[knot])


@kernel
def shift_macro_level(belief: Belief, calendar: Calendar, slot: int, change: float) -> None:
    """Learn at once that the macro's own load has changed for good, by this much in this slot."""
    belief.level[0] += change / (usual_load(belief.profile, calendar, slot, 0) + belief.floor[0])
