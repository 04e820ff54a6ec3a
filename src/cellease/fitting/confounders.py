"""Allow for what changes a meter's readings, and is neither load nor sleep.

Cooling follows the time of day, as load does. A meter may read differently from some day on, such
as the day on which sleep was rolled out. Each becomes further terms of the regression, so that its
uncertainty reaches every figure. The terms are laid out as two further cells on each meter:

    the cosine and sine of the day, and the cosine and sine of the half day
    a change in proportion to the power, and a constant change, from the day of a step on

Each is scaled by the meter's power, so that its factor is a share and all meters can pool it.

A small daily wave is as likely to be load that the counters miss. So the daily terms change the
figures only where they fit clearly better. Otherwise they only widen the intervals.
"""

import numpy as np

from cellease.arrays import Flags, Floats, Integers
from cellease.fitting.observations import FIGURES_A_CELL, Observations, Steps
from cellease.fitting.regression import Prior, Regression
from cellease.model.timeline import DAY_SECONDS

COOLING_LEFT = 0.1
"""Two waves only approximate a day. This share of what they correct may be left in a figure."""

_EXTRA_CELLS, _DAILY_TERMS = 2, 4
_USUAL_SHARE = 0.1  # Before any reading, a factor is expected to be about this large.
_CLEARLY_BETTER = 0.8  # The share of the error that is left.
_LEAST_STEP = 0.02
_LEAST_SIGNIFICANCE = 6.0  # In standard errors. High, since every day of every meter is tried.
_FEWEST_CONTROL_HOURS = 24.0
_FEWEST_CONTROL_READINGS = 6


def with_confounders(batch: Observations, used: Flags, cell_count: int) -> Observations:
    """Add terms that rest on the `used` readings alone. Their rows follow the real cells'."""
    given = batch.hours > 0
    seen = batch._replace(hours=batch.hours * used, watts=batch.watts * used)
    mean_w = (seen.watts.sum(axis=1) / np.maximum(used.sum(axis=1), 1))[:, None]
    days = (batch.starts % DAY_SECONDS / 3600 + batch.hours / 2) / 24
    waves = [
        given * mean_w * wave(2 * np.pi * cycles * days) * np.sinc(cycles * batch.hours / 24)
        for cycles in (1, 2)
        for wave in (np.cos, np.sin)
    ]
    terms = np.concatenate([batch.terms, np.stack(waves, axis=-1)], axis=-1)
    expected_w, first, step = _find_steps(seen, terms * used[:, :, None])

    # With no clear step, one may still hide where sleep begins, and there it would count as saving.
    rollout = (batch.has_sleep & used).argmax(axis=1)
    hours_before = np.take_along_axis(batch.hours.cumsum(axis=1), rollout[:, None], axis=1)[:, 0]
    rollout[hours_before <= _FEWEST_CONTROL_HOURS] = 0
    after = given & (np.arange(given.shape[1]) >= np.where(step != 0, first, rollout)[:, None])
    change = given * (after - 1.0)  # So the figures are those of the meter as it reads now.
    changes = np.stack([change * expected_w, change * mean_w], axis=-1)

    rows = cell_count + _EXTRA_CELLS * batch.meters[:, None] + np.arange(_EXTRA_CELLS)
    return batch._replace(
        cells=np.hstack([batch.cells, rows]),
        terms=np.concatenate([terms, changes], axis=-1, dtype=np.float32),
        extra_cells=_EXTRA_CELLS,
        steps=Steps(step, np.take_along_axis(batch.starts, first[:, None], 1)[:, 0]),
    )


def prior_with_confounders(prior: Prior, meters: int) -> Prior:
    """Add the further cells of so many meters. Their figures are 0, and the daily ones are held."""
    groups = prior.groups.max() + 1 + np.arange(_EXTRA_CELLS * FIGURES_A_CELL)
    rows = _EXTRA_CELLS * meters
    return prior._replace(
        stated=np.vstack([prior.stated, np.zeros((rows, FIGURES_A_CELL))]),
        is_stated=np.vstack([prior.is_stated, np.zeros((rows, 2), np.bool_)]),
        scale=np.append(prior.scale, np.full(rows, _USUAL_SHARE)),
        groups=np.vstack([prior.groups, np.tile(groups.reshape(_EXTRA_CELLS, -1), (meters, 1))]),
        held_groups=tuple(groups[:_DAILY_TERMS].tolist()),
    )


def follows_the_day(used: list[Flags], plain: Regression, with_cooling: Regression) -> bool:
    """Say whether the fit `with_cooling` is clearly nearer to the `used` readings."""
    without = allowed = 0.0
    for batch, flags in zip(plain.batches, used, strict=True):
        without += np.abs(batch.watts - batch.predicted(plain.figures)).sum(where=flags)
        allowed += np.abs(batch.watts - batch.predicted(with_cooling.figures)).sum(where=flags)
    return bool(allowed < _CLEARLY_BETTER * without)


def cooling_in_sleep_kwh(fit: Regression) -> float:
    """Return the energy that the daily terms add to the readings with sleep."""
    total = 0.0
    for batch in fit.batches:
        first = batch.real.terms.shape[2]
        daily = slice(first, first + _DAILY_TERMS)
        factors = fit.figures.ravel()[batch.figures[:, daily]]
        hours = batch.hours * batch.has_sleep
        total += np.einsum("mr,mrk,mk->", hours, batch.terms[:, :, daily], factors)
    return total / 1000


def scale_since_step(batch: Observations, figures: Floats) -> Floats:
    """Return by how much each meter's scale has changed in a clear step: (meters, 1)."""
    size = batch.steps.size if batch.steps else np.zeros(len(batch.meters))
    in_proportion = figures.ravel()[batch.figures[:, batch.real.terms.shape[2] + _DAILY_TERMS]]
    return np.asarray(1 + np.clip(in_proportion, np.minimum(size, 0), np.maximum(size, 0)))[:, None]


def _find_steps(batch: Observations, terms: Floats) -> tuple[Floats, Integers, Floats]:
    """Find where each meter's readings without sleep change most clearly, by their running sum.

    Returns the expected watts, the first reading after each step, and its size if it is clear.
    """
    expected_w = _least_squares(terms, batch.watts)
    is_control: Flags = (batch.hours > 0) & ~batch.has_sleep & (expected_w > 0)
    ratios = np.divide(batch.watts, expected_w, out=np.ones_like(expected_w), where=is_control)
    errors = np.clip(ratios - 1, -0.5, 0.5)
    by_reading = is_control * 1.0, errors, is_control * batch.hours
    count, sums, hours = (x.cumsum(axis=1) - x for x in by_reading)
    later_count = is_control.sum(axis=1, keepdims=True) - count
    later_hours = (is_control * batch.hours).sum(axis=1, keepdims=True) - hours
    is_tried = np.minimum(hours, later_hours) >= _FEWEST_CONTROL_HOURS
    is_tried &= np.minimum(count, later_count) >= _FEWEST_CONTROL_READINGS
    count, later_count = np.maximum(count, 1), np.maximum(later_count, 1)
    before, later = sums / count, (errors.sum(axis=1, keepdims=True) - sums) / later_count
    strength = is_tried * np.abs(later - before) / np.sqrt(1 / count + 1 / later_count)

    # The sleep that follows a step is no control, so of equal places the earliest is taken.
    first = strength.argmax(axis=1)[:, None]
    before, later, strength = (np.take_along_axis(x, first, 1) for x in (before, later, strength))
    left = is_control * (errors - np.where(np.arange(errors.shape[1]) < first, before, later))
    squares = np.maximum((left**2).sum(axis=1), 1e-12)
    memory = np.clip((left[:, 1:] * left[:, :-1]).sum(axis=1) / squares, 0.0, 0.9)
    noise = np.sqrt(squares / np.maximum(is_control.sum(axis=1), 1) * (1 + memory) / (1 - memory))
    step = (later - before)[:, 0]
    is_clear = (strength[:, 0] > _LEAST_SIGNIFICANCE * noise) & (np.abs(step) >= _LEAST_STEP)
    return expected_w, first[:, 0], np.where(is_clear, step, 0.0)


def _least_squares(terms: Floats, watts: Floats) -> Floats:
    """Return the watts of each meter's own plain fit. A slight ridge settles equal terms."""
    gram = terms.transpose(0, 2, 1) @ terms
    gram += np.eye(gram.shape[1]) * (1e-7 * gram + 1e-12)
    factors = np.linalg.solve(gram, terms.transpose(0, 2, 1) @ watts[:, :, None])
    return np.asarray((terms @ factors)[:, :, 0])
