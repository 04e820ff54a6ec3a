"""A tighter upper bound, by Lagrangian decomposition.

Each cell's value in each slot is split in two parts. With one part, every slot's knapsack is solved
by itself. With the other, every cell is planned by itself under the rules across time. A feasible
plan is open to both, and its two parts add up to its value. So the two optima add up to an upper
bound for any split. Subgradient steps take value from the side that alone wants a cell asleep.
"""

from dataclasses import replace

import numpy as np

from cellease.arrays import Floats
from cellease.solvers.horizon.paths import fill_paths, follow_paths, new_paths
from cellease.solvers.horizon.rules import Rules
from cellease.solvers.knapsack.knapsacks import Knapsacks
from cellease.solvers.knapsack.optimal import solve_optimal
from cellease.solvers.threads import ThreadPool

_ITERATIONS = 800
_PATIENCE = 20
_MOMENTUM = 0.85
_SLOT_GAP = 5e-4  # Knapsacks of many cells are solved only this closely. Their bound is used.


def tighter_bound(
    knapsacks: Knapsacks,
    rules: Rules,
    multipliers: Floats,
    known: float,
    enough: float,
    threads: ThreadPool,
) -> float:
    """Lower the bound towards the value of a `known` plan, until it is `enough`."""
    paths, asleep = new_paths(knapsacks), np.empty(knapsacks.values.shape, np.bool_)
    for_paths, fits = paths.values, paths.values > -np.inf
    for_paths -= multipliers[:, None] * paths.weights
    sizes = np.abs(knapsacks.values) + np.abs(knapsacks.values).mean(axis=0)
    lowest, step, stalled, direction = np.inf, 1.0, 0, np.zeros(fits.shape)
    for _ in range(_ITERATIONS):
        for_slots = replace(knapsacks, values=np.where(fits, knapsacks.values - for_paths, 0.0))
        by_slot = solve_optimal(for_slots, _SLOT_GAP, threads)
        fill_paths(paths, rules, np.zeros_like(multipliers))
        bound = by_slot.upper_bound.sum() + paths.awake[0].sum()
        follow_paths(paths, rules, asleep)
        lowest, stalled = (bound, 0) if bound < lowest else (lowest, stalled + 1)
        if stalled >= _PATIENCE:
            step, stalled = step / 2, 0
        direction = _MOMENTUM * direction + by_slot.asleep - asleep
        if lowest <= enough or not (length := (sizes * direction**2).sum()):
            break
        for_paths += step * (lowest - known) / length * sizes * direction
    return float(lowest)
