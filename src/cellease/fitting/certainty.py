"""Say of each fitted figure how certain it is, and where it comes from."""

from typing import NamedTuple

import numpy as np

from cellease.arrays import Floats, Integers
from cellease.fitting.observations import FIGURES_A_CELL, IDLE, SAVING
from cellease.fitting.regression import USUAL_SLEEP_SHARE, Prior, Regression
from cellease.model.cells import SOURCES

INTERVAL = 1.96
"""Standard deviations on either side, for 95%."""

REPORTED = {"idle_w": (1, 0, 0), "load_w": (0, 0, 1), "sleep_w": (1, -1, 0), "saving_w": (0, 1, 0)}
"""Each figure that is reported, as a sum of the three that are fitted."""

_WEIGHTS = np.array(list(REPORTED.values()), np.float64)
_KNOWN_WITHIN = 0.15  # A figure is known if its deviation is under this share of its type's scale.
_MOST_ASLEEP = 0.99  # So that the idle power of a cell that always sleeps stays finite.
_FAR_LESS = 0.75  # Of the stated idle power.
_MOST_SAVED = 0.95  # Of idle power.
_MEASURED, _OF_TYPE, _ASSUMED = range(len(SOURCES))


class CellFigures(NamedTuple):
    """The figures of every cell. The last three arrays have a column for each of `REPORTED`."""

    fitted: Floats  # (cells, 3)
    values: Floats
    deviations: Floats  # standard deviations; NaN for an assumed figure
    sources: Integers  # positions in `SOURCES`


def cell_figures(fit: Regression, freed: Regression, radios: Integers, bias: Floats) -> CellFigures:
    """Mark each figure of `fit`. It is measured if its own meter alone would determine it.

    The uncertainty is that of `freed`, which allows for all confounders, plus the distance to it
    and the `bias` that may be left.
    """
    prior = fit.prior
    distance = ((fit.figures - freed.figures) @ _WEIGHTS.T) ** 2 + (bias @ _WEIGHTS.T) ** 2
    of_type = _variances(freed.type_covariance[prior.groups[:, :, None], prior.groups[:, None, :]])
    overall = of_type + freed.deviation_variance[prior.groups] @ _WEIGHTS.T**2
    alone = np.full(overall.shape, np.inf)
    for meter in freed.meters:
        batch, information = meter.evidence.batch, meter.evidence.information
        overall[batch.cells] = _variances(_blocks(meter.covariance(freed.type_covariance)))
        widths = np.repeat(prior.scale[batch.cells], FIGURES_A_CELL, axis=1)
        widths[:, : batch.real.terms.shape[2]] = 10 * widths.max(axis=1, keepdims=True)
        vague = np.eye(widths.shape[1]) * (widths[:, None, :] ** -2 + 1e-12 * information)
        alone[batch.cells] = _variances(_blocks(np.asarray(np.linalg.inv(information + vague))))

    near = (_KNOWN_WITHIN * prior.scale[:, None]) ** 2 - distance
    sources = np.where(alone <= near, _MEASURED, np.where(of_type <= near, _OF_TYPE, _ASSUMED))
    is_assumed = sources[:, list(REPORTED).index("saving_w")] == _ASSUMED
    fitted = fit.figures.copy()
    idle_w, sleep_w = _with_assumed_sleep(prior, fitted, _asleep_shares(fit))
    fitted[is_assumed, IDLE] = idle_w[is_assumed]
    fitted[is_assumed, SAVING] = (idle_w - sleep_w)[is_assumed]
    deviations = np.where(sources == _ASSUMED, np.nan, np.sqrt(np.maximum(overall, 0.0) + distance))

    # All but the load term belong to the radio, whose first cell holds them.
    is_load = np.array([name == "load_w" for name in REPORTED])
    values = np.maximum(fitted @ _WEIGHTS.T, 0.0)
    count = len(radios)
    by_radio = (np.where(is_load, x[:count], x[radios]) for x in (values, deviations, sources))
    return CellFigures(fitted[:count], *by_radio)


def _asleep_shares(fit: Regression) -> Floats:
    """Return the share of the fitted readings for which each radio slept, by their weights."""
    shares = np.zeros(len(fit.figures))
    for evidence, *_ in fit.meters:
        blocks = _blocks(evidence.information)
        on, asleep = blocks[..., IDLE, IDLE], -blocks[..., IDLE, SAVING]
        shares[evidence.batch.cells] = asleep / np.maximum(on, 1e-300)
    return np.clip(shares, 0.0, _MOST_ASLEEP)


def _with_assumed_sleep(prior: Prior, fitted: Floats, asleep: Floats) -> tuple[Floats, Floats]:
    """Return `idle_w` and an assumed `sleep_w` that give the same mean power as the fitted ones.

    The meter may cover other equipment too, which looks like idle power. So a higher idle power is
    no evidence of a higher saving, and the stated saving is kept. It shrinks only for a radio that
    draws far less than is stated. If `idle_w` is not stated, a stated `sleep_w` is kept, and
    without one the usual share of idle power is taken.
    """
    mean_w = np.maximum(fitted[:, IDLE] - asleep * fitted[:, SAVING], 0.0)
    stated_w, stated_idle_w = prior.stated[:, SAVING], np.maximum(prior.stated[:, IDLE], 1e-12)
    has_both, sleep_w = prior.is_stated.all(axis=1), stated_idle_w - stated_w
    share = np.where(has_both, stated_w / stated_idle_w / _FAR_LESS, 1 - USUAL_SLEEP_SHARE)
    share = np.minimum(share, np.maximum(stated_w / stated_idle_w, _MOST_SAVED))
    saving_w = share * mean_w / (1 - share * asleep)
    keeps_sleep_w = prior.is_stated[:, 1] & (sleep_w < mean_w)
    choices = [np.minimum(saving_w, stated_w), (mean_w - sleep_w) / (1 - asleep)]
    saving_w = np.select([has_both, keeps_sleep_w], choices, saving_w)
    idle_w = mean_w + asleep * saving_w
    return idle_w, idle_w - saving_w


def _blocks(covariance: Floats) -> Floats:
    """Return each cell's own (3, 3) block of its meter's covariance."""
    meters, cells = len(covariance), covariance.shape[1] // FIGURES_A_CELL
    blocks = covariance.reshape(meters, cells, FIGURES_A_CELL, cells, FIGURES_A_CELL)
    return np.asarray(np.einsum("mcicj->mcij", blocks))


def _variances(blocks: Floats) -> Floats:
    return np.asarray(np.einsum("fi,...ij,fj->...f", _WEIGHTS, blocks, _WEIGHTS))
