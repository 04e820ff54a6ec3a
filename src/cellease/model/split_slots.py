"""Split recorded slots into shorter parts, whose loads vary as real ones do within an hour.

The parts follow a parabola that keeps the means of a slot and of its two neighbours, times
log-normal noise. A cell whose slots are rough gets more noise. The noise is generated from the
cells' names and the time, so it is the same in every run.

Loads are (slots, cells), with the macro first. Weights are (parts, cells, slots), since NumPy is
slow along a short last axis.
"""

from functools import lru_cache

import numpy as np

from cellease.arrays import Floats, Integers
from cellease.errors import InputError
from cellease.model.timeline import Timeline
from cellease.notes import NoteKind

SPLIT = NoteKind(
    "each recorded slot of {recorded:g} minutes is split into parts of {minutes:g}; the variation "
    "within a slot is generated, and was not measured"
)
NOT_SPLIT = NoteKind(
    "slots of {minutes:g} minutes hide the peaks that a node acts on, so the saving may be stated "
    "too high; set traffic.split_minutes = 15, or export shorter slots"
)
DOES_NOT_DIVIDE = NoteKind(
    "traffic.split_minutes is {minutes:g}, which does not divide the traffic's slots of "
    "{recorded:g} minutes into equal parts of whole seconds; 0 splits nothing"
)

LONG_SLOT_MINUTES, USUAL_SPLIT_MINUTES = 30, 15

_NOISE = 1.4  # Times the roughness.
_COMMON_SHARE = 0.5  # Of the noise's variance, which all cells of a macro have in common.
_MOST_SIGMA = 1.0  # Of the noise's logarithm.
_LEAST_TREND = 0.05  # Of the slot's load.
_TINY = 1e-12


def count_parts(split_minutes: float | None, timeline: Timeline) -> int:
    """Return how many parts a slot has, or refuse a length that does not divide it."""
    seconds = round(60 * split_minutes, 6) if split_minutes else timeline.slot_seconds
    if not seconds or seconds % 1 or timeline.slot_seconds % seconds:
        raise InputError(DOES_NOT_DIVIDE(minutes=split_minutes, recorded=60 * timeline.slot_hours))
    return int(timeline.slot_seconds // seconds)


def part_weights(loads: Floats, names: list[str], timeline: Timeline, parts: int) -> Floats:
    """Return each part's load over its slot's. The `loads` start where the parts' timeline does."""
    padded = np.full((len(names), len(loads) + 2), np.nan)
    padded[:, 1:-1] = loads.T
    before, own, after = padded[:, :-2], padded[:, 1:-1], padded[:, 2:]
    times = timeline.times_of_day[::parts][: len(loads)] // timeline.slot_seconds
    roughness = _roughness(own, own - (before + after) / 2, times)

    level = np.fmax(own, _TINY)
    fall, rise = (np.where(np.isnan(x - own), 0.0, x - own) / level for x in (before, after))
    offset = ((np.arange(parts) + 0.5) / parts - 0.5)[:, None, None]  # from the slot's middle
    trend = 1 + (rise - fall) / 2 * offset + (rise + fall) / 2 * (offset**2 - np.mean(offset**2))

    noise = _noise(tuple(names), timeline, parts)[:, :, : len(loads)]
    sigma = np.minimum(_NOISE * roughness[:, None] / np.sqrt(level), _MOST_SIGMA)
    weights = np.maximum(trend, _LEAST_TREND) * np.exp(sigma * noise)
    return np.asarray(weights / weights.mean(axis=0))


def in_parts(loads: Floats, weights: Floats) -> Floats:
    """Return the parts' loads. Where one would pass 1, all of its slot move towards their mean."""
    means = loads.T.copy()
    change = means * (weights - 1)
    scale = ((1 - means) / np.maximum(change.max(axis=0), _TINY)).clip(0, 1)
    return np.asarray(
        (means + scale * change).clip(0, 1).transpose(2, 0, 1).reshape(-1, len(means))
    )


def _roughness(loads: Floats, bumps: Floats, times_of_day: Integers) -> Floats:
    """Return the standard deviation of each cell's noise from slot to slot, at a load of 1.

    A bump is a load less the mean of its neighbours, so it has 1.5 times the noise's variance. That
    variance grows with the load. What the bumps of one time of day have in common is no noise.
    Both are (cells, slots).
    """
    is_known = ~np.isnan(bumps)
    bumps = np.where(is_known, bumps, 0.0)
    groups = len(loads) * times_of_day + np.arange(len(loads))[:, None]
    sums, days = (np.bincount(groups.ravel(), x.ravel())[groups] for x in (bumps, is_known))
    usual = (sums - bumps) / np.maximum(days - 1, 1)  # on the other days, if any
    squares = (bumps - usual) ** 2 * np.where(days > 1, 1 - 1 / np.maximum(days, 1), 1)
    total = np.maximum(loads.sum(axis=1, where=is_known), _TINY)
    return np.asarray(np.sqrt(squares.sum(axis=1, where=is_known) / (1.5 * total)))


@lru_cache(2)  # A backtest splits a macro's warm-up too.
def _noise(names: tuple[str, ...], timeline: Timeline, parts: int) -> Floats:
    """Return standard normal values for a macro's cells, in the shape of the weights."""
    own = np.array([_normal(f"cell {name}", timeline) for name in names])
    common = _normal(f"macro {names[0]}", timeline)
    noise = _COMMON_SHARE**0.5 * common + (1 - _COMMON_SHARE) ** 0.5 * own
    return np.ascontiguousarray(noise.reshape(len(names), -1, parts).transpose(2, 0, 1))


def _normal(name: str, timeline: Timeline) -> Floats:
    """Return a standard normal value for each slot, which depends on the name and on its time."""
    bits = np.random.PCG64(int.from_bytes(name.encode()))
    bits.advance(2 * (timeline.start // timeline.slot_seconds))
    radius, angle = np.random.Generator(bits).random((timeline.slots, 2)).T  # Box and Muller
    return np.asarray(np.sqrt(-2 * np.log1p(-radius)) * np.cos(2 * np.pi * angle))
