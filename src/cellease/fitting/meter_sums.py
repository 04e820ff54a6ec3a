"""Sum up what each meter's readings say, with little weight on those that fit badly.

The weights are Huber's, for iteratively reweighted least squares. Errors that last from reading to
reading say less than independent ones, so the readings count for less as if they were AR(1).
"""

from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.fitting.observations import Observations

_HUBER = 0.7  # In standard deviations. Larger errors count by their size, and not by its square.
_HUBER_INEFFICIENCY = 1.2  # Its variance over that of least squares, for normal noise.
_USUAL_NOISE, _LEAST_NOISE = 0.05, 1e-4  # As shares of a meter's mean power.
_PRIOR_READINGS = 2  # With about so few readings, a meter is taken to have the usual noise.
_MOST_CORRELATION = 0.9


class Evidence(NamedTuple):
    """The normal equations of each meter of a batch, for the change from the stated figures."""

    information: Floats  # (meters, terms, terms)
    score: Floats  # (meters, terms)
    noise_w: Floats  # (meters,): the standard deviation of a usual reading
    variance_inflation: Floats  # (meters,): readings that are worth one independent reading


def evidence_of(
    batch: Observations, used: Flags, stated: Floats, figures: Floats | None
) -> Evidence:
    """Weigh the `used` readings by their errors under `figures`; equally if there are none yet."""
    count = used.sum(axis=1)
    mean_w = np.maximum(batch.watts.sum(axis=1, where=used) / np.maximum(count, 1), 1e-6)
    weights, noise_w = used.astype(np.float64), _USUAL_NOISE * mean_w
    variance, variance_inflation = noise_w**2, np.ones(len(used))
    if figures is not None:
        errors = np.where(used, batch.watts - batch.predicted(figures), 0.0)
        noise_w = _noise_w(errors, used, mean_w)
        clipped = np.clip(errors, -_HUBER * noise_w[:, None], _HUBER * noise_w[:, None])
        weights = np.divide(clipped, errors, out=weights, where=errors != 0)
        weights *= (count / np.maximum(weights.sum(axis=1), 1e-9))[:, None]
        squares = np.maximum((clipped**2).sum(axis=1), 1e-300)
        correlation = (clipped[:, 1:] * clipped[:, :-1]).sum(axis=1) / squares
        correlation = np.clip(correlation, 0.0, _MOST_CORRELATION)
        variance = _HUBER_INEFFICIENCY * noise_w**2
        variance_inflation = (1 + correlation) / (1 - correlation)
    terms = batch.terms.astype(np.float64)
    precision = weights / (variance * variance_inflation)[:, None]
    weighted = (terms * precision[:, :, None]).transpose(0, 2, 1)
    residual_w = batch.watts - batch.predicted(stated)
    score = (weighted @ residual_w[:, :, None])[:, :, 0]
    return Evidence(weighted @ terms, score, noise_w, variance_inflation)


def _noise_w(errors: Floats, used: Flags, mean_w: Floats) -> Floats:
    """Estimate each meter's noise from its median error, which spikes do not move."""
    count = used.sum(axis=1)
    sizes = np.sort(np.where(used, np.abs(errors), np.inf), axis=1)
    median = np.where(count, sizes[np.arange(len(sizes)), count // 2], 0.0)
    prior_share = (_PRIOR_READINGS / (_PRIOR_READINGS + count)) ** 2
    variance = (1.4826 * median) ** 2 + prior_share * (_USUAL_NOISE * mean_w) ** 2
    return np.asarray(np.maximum(np.sqrt(variance), _LEAST_NOISE * mean_w))
