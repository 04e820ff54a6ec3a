"""Fit every cell's figures by a linear mixed model: a cell with little data leans on its type.

    figure = stated figure + its type's correction + its own deviation

Meters share only the types' corrections, so each meter's own deviations are eliminated first (a
Schur complement). How much the cells of a type deviate is estimated from the data too, by MacKay's
update for empirical Bayes. Non-negative least squares then keeps the figures physical.

Readings have Huber's weights, for iteratively reweighted least squares. Errors that last from
reading to reading say less than independent ones, so they count for less, as if they were AR(1).
"""

from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from cellease.arrays import Flags, Floats, Integers
from cellease.fitting.observations import FIGURES_A_CELL, IDLE, Observations
from cellease.solvers.threads import ThreadPool, thread_count

USUAL_SLEEP_SHARE = 0.6
"""Of idle power, for a type that states none. The built-in LTE radios have 0.57 to 0.60."""

_USUAL_IDLE_SHARE = 0.8  # Of a radio's mean power.

_ROUNDS = 6
_UPDATES_A_ROUND = 2
_USUAL_DEVIATION = 0.15  # Of a cell from its type, as a share of the type's scale.
_PRIOR_CELLS = 1.0  # So many cells of the usual deviation are added to a type's own.
_FROM_PHYSICAL = np.array([[1.0, 1, 0], [0, 1, 0], [0, 0, 1]])  # From sleep_w, saving and load.
_HUBER = 0.7  # In standard deviations. Larger errors count by their size, and not by its square.
_HUBER_INEFFICIENCY = 1.2  # Its variance over that of least squares, for normal noise.
_USUAL_NOISE, _LEAST_NOISE = 0.05, 1e-4  # As shares of a meter's mean power.
_PRIOR_READINGS = 2  # With about so few readings, a meter is taken to have the usual noise.
_MOST_CORRELATION = 0.9


class Prior(NamedTuple):
    """What is believed of the figures before any reading. Each array has a row a cell."""

    stated: Floats  # (cells, 3): from the cell list and the types, or else guessed
    is_stated: Flags  # (cells, 2): whether its idle power and its sleep power are no guess
    scale: Floats  # (cells,): the watts against which its type's figures are near or far
    groups: Integers  # (cells, 3): the number of each figure among those of all types
    cell_count: int  # any further rows hold confounders
    held_groups: tuple[int, ...] = ()  # the figures of these groups stay as they are stated


def prior_of(cells: pl.DataFrame, batches: list[Observations], used: list[Flags]) -> Prior:
    """Take the stated figures. A type without any starts from the meters' mean power a radio."""
    types = cells["type"].rank("dense").to_numpy().astype(np.int64) - 1
    radio_w = np.full(cells.height, np.nan)
    for batch, flags in zip(batches, used, strict=True):
        radios = batch.terms[:, :, IDLE::FIGURES_A_CELL].sum(axis=2).sum(axis=1, where=flags)
        mean_w = batch.watts.sum(axis=1, where=flags) / np.where(radios > 0, radios, np.nan)
        radio_w[batch.cells] = mean_w[:, None]
    usual_w = max(float(np.nanmedian(radio_w)), 1e-6)
    by_type = pl.DataFrame({"type": types, "watts": radio_w}).fill_nan(None)
    type_w = by_type.select(pl.median("watts").over("type").fill_null(usual_w)).to_numpy()[:, 0]

    idle_w, sleep_w = (cells[name].to_numpy() for name in ("idle_w", "sleep_w"))
    idle_w = np.where(np.isnan(idle_w), _USUAL_IDLE_SHARE * type_w, idle_w)
    load_w = (cells["slope"] * cells["tx_w"]).to_numpy()
    has_sleep_w = ~np.isnan(sleep_w)
    sleep_w = np.where(has_sleep_w, np.minimum(sleep_w, idle_w), USUAL_SLEEP_SHARE * idle_w)
    stated = np.column_stack([idle_w, idle_w - sleep_w, np.where(np.isnan(load_w), idle_w, load_w)])

    # Stated figures may be far off, or in another unit. Their sizes still compare with each other.
    metered = ~np.isnan(radio_w)
    sizes = np.maximum(np.bincount(types, idle_w) / np.bincount(types), 1e-3 * usual_w)[types]
    scale = sizes * max(radio_w[metered].sum() / sizes[metered].sum(), 1e-9)
    groups = FIGURES_A_CELL * types[:, None] + np.arange(FIGURES_A_CELL)
    is_stated = np.column_stack([cells["idle_w"].is_not_null(), has_sleep_w])
    return Prior(stated, is_stated, scale, groups, cells.height)


class Evidence(NamedTuple):
    """The normal equations of each meter of a batch, for the change from the stated figures."""

    batch: Observations
    groups: Integers  # (meters, terms): as in the prior
    information: Floats  # (meters, terms, terms)
    score: Floats  # (meters, terms)
    noise_w: Floats  # (meters,): the standard deviation of a usual reading
    variance_inflation: Floats  # (meters,): readings that are worth one independent reading


class MeterFit(NamedTuple):
    """What is known of the figures of each meter of a batch."""

    evidence: Evidence
    own_covariance: Floats  # (meters, terms, terms), if the types' corrections were known
    type_weights: Floats  # (meters, terms, terms): each figure's share of a type's correction

    def covariance(self, type_covariance: Floats) -> Floats:
        """Return the covariance of each meter's figures, with the uncertainty of their types."""
        groups = self.evidence.groups
        shared = type_covariance[groups[:, :, None], groups[:, None, :]]
        return self.own_covariance + self.type_weights @ shared @ self.type_weights.swapaxes(1, 2)


class Regression(NamedTuple):
    """The fitted figures, and how certain they are."""

    prior: Prior
    figures: Floats  # (cells, 3)
    deviation_variance: Floats  # (groups,): of the cells of a type
    type_covariance: Floats  # (groups, groups): of the types' corrections
    meters: list[MeterFit]

    @property
    def batches(self) -> list[Observations]:
        """The readings, with their confounders."""
        return [meter.evidence.batch for meter in self.meters]


def regress(
    batches: list[Observations], used: list[Flags], prior: Prior, start: Regression | None = None
) -> Regression:
    """Fit the `used` readings of each batch. An earlier fit to `start` from saves rounds."""
    variance = start.deviation_variance if start else (_USUAL_DEVIATION * _scales(prior)) ** 2
    figures = start.figures if start else None
    for _ in range(_ROUNDS // 2 if start else _ROUNDS):
        pairs = zip(batches, used, strict=True)
        tasks = [partial(_evidence_of, *pair, prior, figures) for pair in pairs]
        fit, variance = _settle(ThreadPool(thread_count(None)).each(tasks), prior, variance)
        figures = fit.figures
    return _physical(fit)


def with_groups_freed(fit: Regression) -> Regression:
    """Solve again from the same evidence, with none of the prior's groups held."""
    free, variance = fit.prior._replace(held_groups=()), fit.deviation_variance.copy()
    held = list(fit.prior.held_groups)
    variance[held] = (_USUAL_DEVIATION * _scales(free)[held]) ** 2
    freed, _ = _settle([meter.evidence for meter in fit.meters], free, variance)
    return _physical(freed)


def _scales(prior: Prior) -> Floats:
    """Return for each group the size against which its figures are near or far."""
    scale = np.zeros(prior.groups.max() + 1)
    scale[prior.groups] = prior.scale[:, None]
    scale[list(prior.held_groups)] *= 1e-5
    return scale


def _settle(evidence: list[Evidence], prior: Prior, variance: Floats) -> tuple[Regression, Floats]:
    """Solve, and update the deviation variances, in turn."""
    for _ in range(_UPDATES_A_ROUND):
        fit, corrections = _solve(evidence, prior, variance)
        variance = _deviation_variance(fit, corrections)
    return fit, variance


def _solve(evidence: list[Evidence], prior: Prior, variance: Floats) -> tuple[Regression, Floats]:
    """Return the fit for given deviation variances, and the types' corrections."""
    # A weak prior: a type's correction may be as large as its stated or its metered power.
    correction_deviation = _scales(prior)
    np.maximum.at(correction_deviation, prior.groups, np.abs(prior.stated))
    information, score, meters = np.diag(correction_deviation**-2.0), np.zeros(len(variance)), []
    for own in evidence:
        groups = own.groups
        precision = np.eye(groups.shape[1]) / variance[groups][:, None, :]
        covariance = np.asarray(np.linalg.inv(own.information + precision), np.float64)
        type_weights = covariance @ precision
        pairs = groups[:, :, None], groups[:, None, :]
        np.add.at(information, pairs, own.information @ type_weights)
        np.add.at(score, groups, np.einsum("mjk,mj->mk", type_weights, own.score))
        meters.append(MeterFit(own, covariance, type_weights))
    type_covariance = np.asarray(np.linalg.inv((information + information.T) / 2), np.float64)
    corrections = type_covariance @ score
    figures = prior.stated + corrections[prior.groups]
    for own, covariance, type_weights in meters:
        change = np.einsum("mjk,mk->mj", covariance, own.score)
        change += np.einsum("mjk,mk->mj", type_weights, corrections[own.groups])
        figures.ravel()[own.batch.figures] = prior.stated.ravel()[own.batch.figures] + change
    return Regression(prior, figures, variance, type_covariance, meters), corrections


def _deviation_variance(fit: Regression, corrections: Floats) -> Floats:
    """Divide the squared deviations by how many of them the data really determines."""
    deviations = fit.figures - fit.prior.stated - corrections[fit.prior.groups]
    determined = np.zeros(deviations.shape)
    for evidence, _, type_weights in fit.meters:
        determined.ravel()[evidence.batch.figures] = 1 - np.einsum("mkk->mk", type_weights)
    groups = fit.prior.groups.ravel()
    squares, count = (np.bincount(groups, x.ravel()) for x in (deviations**2, determined))
    usual = _PRIOR_CELLS * (_USUAL_DEVIATION * _scales(fit.prior)) ** 2
    return np.asarray((squares + usual) / (np.maximum(count - 1, 0.0) + _PRIOR_CELLS))


def _physical(fit: Regression) -> Regression:
    """Take the likeliest figures of which none is negative, and sleep is no more than idle."""
    from scipy.optimize import nnls

    physical = fit.figures @ np.linalg.inv(_FROM_PHYSICAL).T
    for meter in fit.meters:
        real_cells = meter.evidence.batch.real.cells  # A confounder may have any sign.
        basis = np.kron(np.eye(real_cells.shape[1]), _FROM_PHYSICAL)
        covariance = meter.covariance(fit.type_covariance)[:, : len(basis), : len(basis)]
        for row in np.flatnonzero((physical[real_cells] < 0).any(axis=(1, 2))).tolist():
            variances, directions = np.linalg.eigh(covariance[row])
            root = (directions / np.sqrt(np.maximum(variances, 1e-14 * variances[-1]))).T
            cells = real_cells[row]
            wanted = root @ fit.figures[cells].ravel()
            solution, _ = nnls(root @ basis, wanted, maxiter=30 * len(basis))
            physical[cells] = solution.reshape(-1, FIGURES_A_CELL)
    physical[: fit.prior.cell_count] = np.maximum(physical[: fit.prior.cell_count], 0.0)
    return fit._replace(figures=physical @ _FROM_PHYSICAL.T)


def _evidence_of(
    batch: Observations, used: Flags, prior: Prior, figures: Floats | None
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
    residual_w = batch.watts - batch.predicted(prior.stated)
    score = (weighted @ residual_w[:, :, None])[:, :, 0]
    groups = prior.groups.ravel()[batch.figures]
    return Evidence(batch, groups, weighted @ terms, score, noise_w, variance_inflation)


def _noise_w(errors: Floats, used: Flags, mean_w: Floats) -> Floats:
    """Estimate each meter's noise from its median error, which spikes do not move."""
    count = used.sum(axis=1)
    sizes = np.sort(np.where(used, np.abs(errors), np.inf), axis=1)
    median = np.where(count, sizes[np.arange(len(sizes)), count // 2], 0.0)
    prior_share = (_PRIOR_READINGS / (_PRIOR_READINGS + count)) ** 2
    variance = (1.4826 * median) ** 2 + prior_share * (_USUAL_NOISE * mean_w) ** 2
    return np.asarray(np.maximum(np.sqrt(variance), _LEAST_NOISE * mean_w))
