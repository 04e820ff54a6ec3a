"""What sleep has really saved: metered energy against the model's with every cell awake."""

import math
from typing import NamedTuple

import numpy as np

from cellease.arrays import Floats
from cellease.fitting.certainty import INTERVAL
from cellease.fitting.confounders import cooling_in_sleep_kwh, scale_since_step
from cellease.fitting.observations import FIGURES_A_CELL, SAVING, Observations
from cellease.fitting.regression import Regression
from cellease.model.metering import Metering

_SPIKE_DEVIATIONS = 6.0
_COOLING_ERROR = 0.2  # Of the daily terms, since two waves do not match every shape of a day.
_RESET_SHARE = 0.01  # A reading this far under what the model expects is taken to be a reset.


class Saving(NamedTuple):
    """The saving in the readings during which some cell slept."""

    kwh: float
    margin_kwh: float  # half the width of the interval
    by_reading: list[Floats]  # kWh, for each batch


def verified_saving(fit: Regression, freed: Regression) -> Saving:
    """Return the saving by `fit`, with an interval that also holds the saving by `freed`."""
    saving, other = _saving(fit), _saving(freed)
    cooling_margin = _COOLING_ERROR * cooling_in_sleep_kwh(freed)
    margin_kwh = math.hypot(other.margin_kwh, cooling_margin) + abs(saving.kwh - other.kwh)
    return saving._replace(margin_kwh=margin_kwh)


def _saving(fit: Regression) -> Saving:
    """Compare each reading with the model, and add up the model's uncertainty and the noise.

    The model's sleep power plays no part. Readings without sleep are the control: they show the
    model's confounders and its mean error, which are taken to hold in those with sleep too.
    """
    awake_figures = fit.figures.copy()
    awake_figures[: fit.prior.cell_count, SAVING] = 0.0
    by_reading, variance, by_type = [], 0.0, np.zeros(len(fit.type_covariance))
    for evidence, own_covariance, type_weights in fit.meters:
        batch, noise_w = evidence.batch, evidence.noise_w[:, None]
        expected_w, awake_w = batch.predicted(fit.figures), batch.predicted(awake_figures)
        is_valid = (batch.hours > 0) & (batch.watts < 1.25 * awake_w + _SPIKE_DEVIATIONS * noise_w)
        is_valid &= batch.watts >= _RESET_SHARE * expected_w
        has_sleep = batch.has_sleep
        # A saving is counted as the meter would have read it before any step.
        asleep_hours = batch.hours * (is_valid & has_sleep) / scale_since_step(batch, fit.figures)
        error_w = batch.watts - awake_w
        is_baseline = is_valid & ~has_sleep & (np.abs(error_w) < _SPIKE_DEVIATIONS * noise_w)
        bias_w = error_w.sum(axis=1, where=is_baseline) / (is_baseline.sum(axis=1) + 1)
        by_reading.append(asleep_hours * (awake_w + bias_w[:, None] - batch.watts) / 1000)

        gradient = np.einsum("mr,mrk->mk", asleep_hours, batch.terms) / 1000
        gradient[:, SAVING : batch.real.terms.shape[2] : FIGURES_A_CELL] = 0.0
        variance += np.einsum("mj,mjk,mk->", gradient, own_covariance, gradient)
        noise_kwh = asleep_hours * noise_w / 1000
        variance += (evidence.variance_inflation[:, None] * noise_kwh**2).sum()
        np.add.at(by_type, evidence.groups, np.einsum("mj,mjk->mk", gradient, type_weights))
    variance += float(by_type @ fit.type_covariance @ by_type)
    total = sum(float(kwh.sum()) for kwh in by_reading)
    return Saving(total, INTERVAL * float(np.sqrt(variance)), by_reading)


def co2_saved_kg(
    metering: Metering, batches: list[Observations], saved_kwh: list[Floats]
) -> float | None:
    """Weigh each reading's saving by the intensity at the times when its meter's cells slept.

    A daily reading's saving is thus counted at the night's intensity, not the whole day's.
    """
    if metering.carbon_intensity is None or metering.sleep is None:
        return None
    grams = 0.0
    for batch, batch_kwh in zip(batches, saved_kwh, strict=True):
        for meter in np.flatnonzero(batch_kwh.any(axis=1)):
            asleep = np.fmax(metering.sleep[batch.cells[meter]], 0.0).sum(axis=0, dtype=np.float64)
            periods = batch.starts[meter] + np.outer([0, 3600], batch.hours[meter])
            slept = metering.slot_sums(asleep, periods)
            weighted = metering.slot_sums(asleep * metering.carbon_intensity, periods)
            grams += float(batch_kwh[meter][slept > 0] @ (weighted[slept > 0] / slept[slept > 0]))
    return grams / 1000
