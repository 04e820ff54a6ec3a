"""Say of each fitted figure how certain it is, and where it comes from."""

from typing import NamedTuple

import numpy as np

from cellease.arrays import Floats, Integers
from cellease.fitting.observations import FIGURES_A_CELL, IDLE, SAVING, Observations
from cellease.fitting.prior import USUAL_SLEEP_SHARE, Prior
from cellease.fitting.regression import Regression
from cellease.model.cells import SOURCES

INTERVAL = 1.96
"""Standard deviations on either side, for 95%."""

REPORTED = {"idle_w": (1, 0, 0), "load_w": (0, 0, 1), "sleep_w": (1, -1, 0), "saving_w": (0, 1, 0)}
"""Each figure that is reported, as a sum of the three that are fitted."""

_WEIGHTS = np.array(list(REPORTED.values()), np.float64)
_KNOWN_WITHIN = 0.15  # A figure is known if its deviation is under this share of its type's scale.
_MOST_ASLEEP = 0.99  # So that the idle power of a cell that always sleeps stays finite.
_MEASURED, _OF_TYPE, _ASSUMED = range(len(SOURCES))


class CellFigures(NamedTuple):
    """The figures of every cell. The last three arrays have a column for each of `REPORTED`."""

    fitted: Floats  # (cells, 3)
    values: Floats
    deviations: Floats  # standard deviations; NaN for an assumed figure
    sources: Integers  # positions in `SOURCES`


def cell_figures(
    batches: list[Observations], prior: Prior, fit: Regression, radios: Integers
) -> CellFigures:
    """Mark each figure. It is measured if its own meter alone would determine it."""
    of_type = _variances(fit.type_covariance[prior.groups[:, :, None], prior.groups[:, None, :]])
    overall = of_type + fit.deviation_variance[prior.groups] @ _WEIGHTS.T**2
    alone = np.full(overall.shape, np.inf)
    for batch, meter in zip(batches, fit.meters, strict=True):
        groups = prior.groups.ravel()[batch.figures]
        overall[batch.cells] = _variances(_blocks(meter.covariance(fit.type_covariance, groups)))
        vague = (
            np.eye(groups.shape[1])
            / (10 * prior.scale[batch.cells].max(axis=1)[:, None, None]) ** 2
        )
        alone[batch.cells] = _variances(_blocks(np.linalg.inv(meter.evidence.information + vague)))

    near = (_KNOWN_WITHIN * prior.scale[:, None]) ** 2
    sources = np.where(alone <= near, _MEASURED, np.where(of_type <= near, _OF_TYPE, _ASSUMED))
    is_assumed = sources[:, list(REPORTED).index("saving_w")] == _ASSUMED
    fitted = fit.figures.copy()
    idle_w, sleep_w = _with_assumed_sleep(prior, fitted, _asleep_shares(batches, fit))
    fitted[is_assumed, IDLE] = idle_w[is_assumed]
    fitted[is_assumed, SAVING] = (idle_w - sleep_w)[is_assumed]
    deviations = np.where(sources == _ASSUMED, np.nan, np.sqrt(np.maximum(overall, 0.0)))

    # All but the load term belong to the radio, whose first cell holds them.
    is_load = np.array([name == "load_w" for name in REPORTED])
    values = np.maximum(fitted @ _WEIGHTS.T, 0.0)
    by_radio = (np.where(is_load, array, array[radios]) for array in (values, deviations, sources))
    return CellFigures(fitted, *by_radio)


def _asleep_shares(batches: list[Observations], fit: Regression) -> Floats:
    """Return the share of the fitted readings for which each radio slept, by their weights."""
    shares = np.zeros(len(fit.figures))
    for batch, meter in zip(batches, fit.meters, strict=True):
        blocks = _blocks(meter.evidence.information)
        shares[batch.cells] = -blocks[..., IDLE, SAVING] / np.maximum(
            blocks[..., IDLE, IDLE], 1e-300
        )
    return np.minimum(shares, _MOST_ASLEEP)


def _with_assumed_sleep(prior: Prior, fitted: Floats, asleep: Floats) -> tuple[Floats, Floats]:
    """Return `idle_w` and an assumed `sleep_w` that give the same mean power as the fitted ones.

    A stated `sleep_w` is kept if it is under that power; else its share of idle power is.
    """
    mean_w = fitted[:, IDLE] - asleep * fitted[:, SAVING]
    stated_idle_w = prior.stated[:, IDLE]
    stated_w = stated_idle_w - prior.stated[:, SAVING]
    share = np.where(
        stated_idle_w > 0, stated_w / np.maximum(stated_idle_w, 1e-12), USUAL_SLEEP_SHARE
    )
    by_share_w = share * mean_w / (1 - asleep + share * asleep)
    sleep_w = np.where(prior.has_sleep_w & (stated_w < mean_w), stated_w, by_share_w)
    return (mean_w - asleep * sleep_w) / (1 - asleep), sleep_w


def _blocks(covariance: Floats) -> Floats:
    """Return each cell's own (3, 3) block of its meter's covariance."""
    meters, cells = len(covariance), covariance.shape[1] // FIGURES_A_CELL
    blocks = covariance.reshape(meters, cells, FIGURES_A_CELL, cells, FIGURES_A_CELL)
    return np.asarray(np.einsum("mcicj->mcij", blocks))


def _variances(blocks: Floats) -> Floats:
    return np.asarray(np.einsum("fi,...ij,fj->...f", _WEIGHTS, blocks, _WEIGHTS))
