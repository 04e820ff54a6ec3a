"""Lagrangian relaxation: charge for capacity instead of limiting it, and plan each cell alone.

Each slot has a multiplier, which is the charge for one unit of weight. Add what each cell can
earn at best after charges, and the charge for the whole capacity. No feasible plan uses more than
the capacity, so this sum is an upper bound for any multipliers that are not negative. The
subgradient method lowers it. Good multipliers also estimate each cell's future value.
"""

import numpy as np

from cellease.arrays import Floats
from cellease.solvers.horizon.paths import fill_paths, follow_paths, new_paths
from cellease.solvers.horizon.rules import Rules
from cellease.solvers.knapsack.knapsacks import TOLERANCE, Knapsacks
from cellease.solvers.threads import ThreadPool

_FEWEST_STEPS, _MOST_STEPS = 20, 60
_PATIENCE = 4
_MOMENTUM = 0.7
_FIRST_AIM = 0.004  # The first step aims this share below the bound.


def best_multipliers(
    knapsacks: Knapsacks, rules: Rules, to_beat: float, threads: ThreadPool
) -> tuple[Floats, float]:
    """Return the best multipliers that subgradient steps find, and their bound.

    The steps end early if, at their pace so far, the bound would stay above `to_beat`.
    """
    values, weights = _where_fitting(knapsacks)
    paths, asleep = new_paths(*values.shape), np.empty(values.shape, np.bool_)
    limits = np.maximum(knapsacks.capacity, 0.0) + TOLERANCE
    multipliers = best = _greedy_multipliers(knapsacks)
    lowest, aim, stalled, direction = np.inf, _FIRST_AIM, 0, np.zeros(len(limits))
    for step in range(_MOST_STEPS):
        fill_paths(values - multipliers[:, None] * weights, rules, paths)
        bound = float(paths.awake[0].sum() + (multipliers * limits).sum())
        if step == 0:
            first = bound
        elif step >= _FEWEST_STEPS and first - (first - lowest) * _MOST_STEPS / step > to_beat:
            break
        if bound < lowest:
            lowest, best, aim, stalled = bound, multipliers, min(1.15 * aim, 0.2), 0
        elif (stalled := stalled + 1) >= _PATIENCE:
            aim, stalled = aim / 2, 0
        follow_paths(paths, rules, asleep)
        direction = _MOMENTUM * direction + np.einsum("sc,sc->s", weights, asleep) - limits
        direction[(multipliers <= 0) & (direction < 0)] = 0.0
        if not (length := (direction * direction).sum()):
            break
        multipliers = np.maximum(multipliers + aim * lowest / length * direction, 0.0)
        threads.report(0)
    return best, lowest


def net_values(knapsacks: Knapsacks, multipliers: Floats) -> Floats:
    """Return each value less the charge for its weight; -inf where the cell does not fit alone."""
    values, weights = _where_fitting(knapsacks)
    return values - multipliers[:, None] * weights


def _where_fitting(knapsacks: Knapsacks) -> tuple[Floats, Floats]:
    """Return the values and weights. Where a cell does not fit alone, they are -inf and 0."""
    fits = knapsacks.weights <= knapsacks.capacity[:, None] + TOLERANCE
    return np.where(fits, knapsacks.values, -np.inf), np.where(fits, knapsacks.weights, 0.0)


def _greedy_multipliers(knapsacks: Knapsacks) -> Floats:
    """Return each slot's value per weight of the first cell that a greedy fill cannot fit."""
    (values, weights), capacity = _where_fitting(knapsacks), knapsacks.capacity[:, None]
    useful = (values > 0) & (weights > 1e-12)
    ratios = np.where(useful, values, 0.0) / np.where(useful, weights, 1.0)
    order = np.argsort(-ratios, axis=1)
    filled = np.take_along_axis(np.where(useful, weights, 0.0), order, 1).cumsum(axis=1)
    return np.asarray((np.take_along_axis(ratios, order, 1) * (filled > capacity)).max(axis=1))
