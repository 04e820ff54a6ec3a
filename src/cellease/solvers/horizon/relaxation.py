"""Lagrangian relaxation: charge for capacity instead of limiting it, and plan each cell alone.

Each slot has a multiplier, which is the charge for one unit of weight. Add what each cell can
earn at best after charges, and the charge for the whole capacity. No feasible plan uses more than
the capacity, so this sum is an upper bound for any multipliers that are not negative. The
subgradient method lowers it. Good multipliers also estimate each cell's future value.
"""

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.solvers.compiled import kernel
from cellease.solvers.horizon.paths import Paths, fill_paths, follow_paths, new_paths
from cellease.solvers.horizon.rules import Rules
from cellease.solvers.knapsack.problem import TOLERANCE, Knapsacks
from cellease.solvers.threads import ThreadPool

_PATIENCE = 4
_MOMENTUM = 0.7
_FIRST_AIM = 0.004  # The first step aims this share below the bound.
_VALUES_A_STEP = 1 << 22


def best_multipliers(
    knapsacks: Knapsacks, rules: Rules, iterations: int, threads: ThreadPool
) -> tuple[Floats, float]:
    """Return the best multipliers that so many subgradient steps find, and their bound."""
    shape, given = knapsacks.values.shape, (knapsacks.values, knapsacks.weights, knapsacks.capacity)
    multipliers = np.zeros((3, shape[0]))
    multipliers[:2] = _greedy_multipliers(knapsacks)
    progress = np.array([np.inf, _FIRST_AIM, 0.0])
    memory = np.empty(shape), np.empty(shape, np.bool_), new_paths(*shape)
    stride = 1 + _VALUES_A_STEP // knapsacks.values.size
    for done in range(0, iterations, stride):
        _descend(*given, rules, min(stride, iterations - done), multipliers, progress, *memory)
        threads.report(0)
    return multipliers[1], float(progress[0])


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
def _descend(
    values: Floats,
    weights: Floats,
    capacity: Floats,
    rules: Rules,
    iterations: int,
    memory: Floats,
    progress: Floats,
    net: Floats,
    asleep: Flags,
    paths: Paths,
) -> None:
    """Take some steps. `progress` holds the lowest bound, the aim, and the steps without a gain."""
    multipliers, best, direction = memory[0], memory[1], memory[2]
    for _ in range(iterations):
        _fill_net(values, weights, capacity, multipliers, net)
        bound, length = fill_paths(net, rules, paths), 0.0
        follow_paths(paths, rules, asleep)
        for slot, multiplier in enumerate(multipliers):
            used, limit = 0.0, max(capacity[slot], 0.0) + TOLERANCE
            for cell in range(np.uint64(values.shape[1])):
                weight = weights[slot, cell]
                used += weight if asleep[slot, cell] else 0.0
            slope = used - limit + _MOMENTUM * direction[slot]
            direction[slot] = 0.0 if multiplier <= 0 and slope < 0 else slope
            bound, length = bound + multiplier * limit, length + direction[slot] ** 2
        progress[2] += 1
        if bound < progress[0]:
            progress[0], progress[1], progress[2] = bound, min(1.15 * progress[1], 0.2), 0
            for slot, multiplier in enumerate(multipliers):
                best[slot] = multiplier
        elif progress[2] >= _PATIENCE:
            progress[1], progress[2] = progress[1] / 2, 0
        if length == 0:
            return
        for slot, slope in enumerate(direction):
            multipliers[slot] = max(
                multipliers[slot] + progress[1] * progress[0] / length * slope, 0.0
            )
