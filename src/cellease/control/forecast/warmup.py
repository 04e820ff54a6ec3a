"""Fit a forecaster to a history in which every cell was awake."""

import math

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.control.forecast.calendar import KNOTS, Calendar
from cellease.control.forecast.kalman import KalmanState, observe
from cellease.solvers.compiled import kernel

FEWEST_SLOTS = 4

_LEARNING_HOURS = 24.0
_FITTING_ROUNDS = 3
_FADING_HOURS = 2.0, 12.0  # The least and most time in which a deviation fades to a third.
_CATCH_UP_SLOTS = 600
_PRIOR_SLOTS = 24  # A short history counts this many slots of the variance below as seen, too.
_PRIOR_VARIANCE = 0.01


def fit_kalman(loads: Floats, calendar: Calendar) -> KalmanState:
    """Fit profiles to (slots, series), and the size and persistence of deviations from them."""
    known = ~np.isnan(loads)
    # A cell that is much newer than its macro is watched for a day before it is trusted.
    fewest = max(FEWEST_SLOTS, min(known[:, 0].sum() / 2, _LEARNING_HOURS / calendar.slot_hours))
    known[:, known.sum(axis=0) < fewest] = False
    loads, seen = np.where(known, loads, 0.0), known.sum(axis=0)
    mean = np.where(seen, loads.sum(axis=0) / np.maximum(seen, 1), 0.5)
    profile, floor = _fit_profile(loads, known, mean, calendar), 0.01 + 0.2 * mean
    usual = usual_loads(profile, calendar)
    deviations = known * (loads - usual) / (usual + floor)
    shared = deviations.sum(axis=1, keepdims=True) / np.maximum(known.sum(axis=1, keepdims=True), 1)
    shared *= 1 - 1 / len(mean)
    hours, any_known = calendar.slot_hours, known.any(axis=1, keepdims=True)
    own, own_persistence = _split_variance(known * (deviations - shared), known, hours)
    common, persistence = _split_variance(shared, np.asarray(any_known), hours)
    deviation_variance = np.append(own[0], common[0])
    return KalmanState(
        profile=profile,
        scale_floor=floor,
        noise_variance=own[1],
        level=np.zeros(len(mean)),
        hours_to_learn=np.where(seen, 0.0, _LEARNING_HOURS),
        is_missing=np.zeros(len(mean)),
        is_idle=np.zeros(len(mean)),
        persistence=np.append(np.full(len(mean), own_persistence), persistence),
        deviation_variance=deviation_variance,
        deviation=np.zeros(len(deviation_variance)),
        error_variance=deviation_variance.copy(),
        explained=np.zeros(len(deviation_variance)),
        error_ratio=np.ones(1),
    )


def usual_loads(profile: Floats, calendar: Calendar) -> Floats:
    """Read every profile in every slot: (slots, series)."""
    knots = np.ascontiguousarray(profile.reshape(len(profile), -1).T)
    first = calendar.weekend * KNOTS
    before, after = (knots.take(first + (calendar.knot + step) % KNOTS, 0) for step in (0, 1))
    return np.asarray(before + calendar.fraction[:, None] * (after - before))


def _fit_profile(loads: Floats, known: Flags, mean: Floats, calendar: Calendar) -> Floats:
    """Fit one profile to all days, then let weekdays and weekends depart from it as data allows."""
    slots = np.arange(len(loads))
    basis = np.zeros((2, KNOTS, len(loads)))
    basis[calendar.weekend, calendar.knot, slots] = 1 - calendar.fraction
    basis[calendar.weekend, (calendar.knot + 1) % KNOTS, slots] = calendar.fraction
    weight, a_day = basis @ known.astype(float), 1 / max(calendar.slot_hours, 1 / 60)
    profile, all_days = np.full((2, KNOTS, len(mean)), mean), weight.sum(axis=0) + a_day / 2
    for turn in range(_FITTING_ROUNDS + 1):
        fitted = basis.reshape(2 * KNOTS, -1).T @ profile.reshape(2 * KNOTS, -1)
        errors = basis @ (known * (loads - fitted))
        if turn < _FITTING_ROUNDS:
            profile += errors.sum(axis=0) / all_days
        else:
            profile += errors / (weight + 3 * a_day)
    return np.ascontiguousarray(np.maximum(profile, 0.0).transpose(2, 0, 1))


def _split_variance(deviations: Floats, known: Flags, slot_hours: float) -> tuple[Floats, float]:
    """Split each column's variance into a part that persists and noise, by its autocovariance."""

    def covariance(lag: int) -> Floats:
        pairs = slice(lag, None), slice(max(len(known) - lag, 0))
        count = (known[pairs[0]] & known[pairs[1]]).sum(axis=0)
        total = np.einsum("ij,ij->j", deviations[pairs[0]], deviations[pairs[1]])
        prior = _PRIOR_VARIANCE * (1.0 if lag == 0 else 0.5 * math.exp(-lag * slot_hours / 3))
        return np.asarray((total + _PRIOR_SLOTS * prior) / (count + _PRIOR_SLOTS))

    lag = 1 + math.ceil(1 / slot_hours)
    whole, near, far = covariance(0), covariance(1), covariance(lag)
    measured = max(far.sum() / max(near.sum(), 1e-12), 1e-6) ** (1 / (lag - 1))
    least, most = (math.exp(-slot_hours / hours) for hours in _FADING_HOURS)
    persistence = float(min(max(measured, least), most))
    persistent = np.clip(near / max(persistence, 0.1), 0.1 * whole, 0.9 * whole)
    return np.stack([persistent, whole - persistent]), persistence


def catch_up(kalman: KalmanState, calendar: Calendar, loads: Floats) -> None:
    """Run the filter over the end of the history, so that it knows the newest deviations."""
    series = loads.shape[1]
    awake, factors = np.zeros(series - 1, np.bool_), np.zeros(series - 1)
    first = max(0, len(loads) - _CATCH_UP_SLOTS)
    _observe_all(kalman, calendar, loads, first, awake, factors, np.empty(series + 1))


@kernel
def _observe_all(
    kalman: KalmanState,
    calendar: Calendar,
    loads: Floats,
    first: int,
    awake: Flags,
    factors: Floats,
    shares: Floats,
) -> None:
    for slot in range(first, len(loads)):
        observe(kalman, calendar, slot, loads[slot], awake, factors, shares)
