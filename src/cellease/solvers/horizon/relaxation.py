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

    The steps end early if their pace so far, or with no gain the last bound, misses `to_beat`.
    """
    paths, asleep = new_paths(knapsacks), np.empty(knapsacks.values.shape, np.bool_)
    limits = np.maximum(knapsacks.capacity, 0.0) + TOLERANCE
    multipliers = best = _greedy_multipliers(paths.values, paths.weights, knapsacks.capacity)
    first, lowest, aim, stalled, direction = np.inf, np.inf, _FIRST_AIM, 0, np.zeros(len(limits))
    for step in range(_MOST_STEPS):
        fill_paths(paths, rules, multipliers)
        bound = float(paths.awake[0].sum() + (multipliers * limits).sum())
        first = first if step else bound
        paced = first - (first - lowest) * _MOST_STEPS / step if lowest < first else bound
        if step >= _FEWEST_STEPS and paced > to_beat:
            break
        if bound < lowest:
            lowest, best, aim, stalled = bound, multipliers, min(1.15 * aim, 0.2), 0
        elif (stalled := stalled + 1) >= _PATIENCE:
            aim, stalled = aim / 2, 0
        follow_paths(paths, rules, asleep)
        direction = _MOMENTUM * direction + paths.used - limits
        direction[(multipliers <= 0) & (direction < 0)] = 0.0
        if not (length := (direction * direction).sum()):
            break
        multipliers = np.maximum(multipliers + aim * lowest / length * direction, 0.0)
        threads.report(0)
    return best, lowest


def _greedy_multipliers(values: Floats, weights: Floats, capacity: Floats) -> Floats:
    """Return each slot's value per weight of the first cell that a greedy fill cannot fit."""
    useful = (values > 0) & (weights > 1e-12)
    ratios = np.where(useful, values, 0.0) / np.where(useful, weights, 1.0)
    order = np.argsort(-ratios, axis=1)
    filled = np.take_along_axis(np.where(useful, weights, 0.0), order, 1).cumsum(axis=1)
    is_over = filled > capacity[:, None]
    return np.asarray((np.take_along_axis(ratios, order, 1) * is_over).max(axis=1))
