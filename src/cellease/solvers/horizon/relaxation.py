"""Lagrangian relaxation: charge for capacity instead of limiting it, and plan each cell alone.

Each slot has a multiplier, which is the charge for one unit of weight. Add what each cell can
earn at best after charges, and the charge for the whole capacity. No feasible plan uses more than
the capacity, so this sum is an upper bound for any multipliers that are not negative. The
subgradient method lowers it. Good multipliers also estimate each cell's future value.
"""

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.solvers.compiled import kernel
from cellease.solvers.horizon.paths import fill_paths, follow_paths, new_paths
from cellease.solvers.horizon.rules import Rules
from cellease.solvers.knapsack.knapsacks import TOLERANCE, Knapsacks
from cellease.solvers.threads import ThreadPool

_PATIENCE = 4
_MOMENTUM = 0.7
_FIRST_AIM = 0.004  # The first step aims this share below the bound.


def best_multipliers(
    knapsacks: Knapsacks, rules: Rules, iterations: int, threads: ThreadPool
) -> tuple[Floats, float]:
    """Return the best multipliers that so many subgradient steps find, and their bound."""
    paths, asleep = new_paths(*knapsacks.values.shape), np.empty(knapsacks.values.shape, np.bool_)
    limits = np.maximum(knapsacks.capacity, 0.0) + TOLERANCE
    multipliers = best = _greedy_multipliers(knapsacks)
    lowest, aim, stalled, direction = np.inf, _FIRST_AIM, 0, np.zeros(len(limits))
    for _ in range(iterations):
        bound = fill_paths(net_values(knapsacks, multipliers), rules, paths)
        bound += float((multipliers * limits).sum())
        if bound < lowest:
            lowest, best, aim, stalled = bound, multipliers, min(1.15 * aim, 0.2), 0
        elif (stalled := stalled + 1) >= _PATIENCE:
            aim, stalled = aim / 2, 0
        follow_paths(paths, rules, asleep)
        direction = _MOMENTUM * direction - capacity_left(knapsacks.weights, asleep, limits)
        direction[(multipliers <= 0) & (direction < 0)] = 0.0
        if not (length := (direction * direction).sum()):
            break
        multipliers = np.maximum(multipliers + aim * lowest / length * direction, 0.0)
        threads.report(0)
    return best, lowest


def capacity_left(weights: Floats, asleep: Flags, capacity: Floats) -> Floats:
    """Return each slot's capacity, less the weights of its sleeping cells."""
    left = capacity.copy()
    _take_off(weights, asleep, left)
    return left


def net_values(knapsacks: Knapsacks, multipliers: Floats) -> Floats:
    """Return each value less the charge for its weight; -inf where the cell does not fit alone."""
    net = np.empty(knapsacks.values.shape)
    _fill_net(knapsacks.values, knapsacks.weights, knapsacks.capacity, multipliers, net)
    return net


def _greedy_multipliers(knapsacks: Knapsacks) -> Floats:
    """Return each slot's value per weight of the first cell that a greedy fill cannot fit."""
    values, weights, capacity = knapsacks.values, knapsacks.weights, knapsacks.capacity[:, None]
    useful = (values > 0) & (weights <= capacity + TOLERANCE) & (weights > 1e-12)
    ratios = np.where(useful, values, 0.0) / np.where(useful, weights, 1.0)
    order = np.argsort(-ratios, axis=1)
    filled = np.take_along_axis(np.where(useful, weights, 0.0), order, 1).cumsum(axis=1)
    return np.asarray((np.take_along_axis(ratios, order, 1) * (filled > capacity)).max(axis=1))


@kernel
def _fill_net(
    values: Floats, weights: Floats, capacity: Floats, multipliers: Floats, net: Floats
) -> None:
    for slot in range(len(values)):
        limit, multiplier = capacity[slot] + TOLERANCE, multipliers[slot]
        for cell in range(np.uint64(values.shape[1])):
            value, weight = values[slot, cell], weights[slot, cell]
            net[slot, cell] = value - multiplier * weight if weight <= limit else -np.inf


@kernel
def _take_off(weights: Floats, asleep: Flags, capacity: Floats) -> None:
    for slot in range(len(asleep)):
        used = 0.0
        for cell in range(np.uint64(asleep.shape[1])):
            weight = weights[slot, cell]
            used += weight if asleep[slot, cell] else 0.0
        capacity[slot] -= used
