"""SlotResults to one knapsack that share nothing with the solver."""

import math

import numpy as np

TOLERANCE = 1e-9
ROUNDING = 1e-12


def brute_force(values, weights, capacity):
    """The most value among all sets that weigh at most `capacity`; 0 if none does."""
    set_values, set_weights = np.zeros(1), np.zeros(1)
    for value, weight in zip(values, weights, strict=True):
        set_values = np.concatenate([set_values, set_values + value])
        set_weights = np.concatenate([set_weights, set_weights + weight])
    return set_values[set_weights <= capacity].max(initial=0.0)


def best_by_counts(values, weights, counts, capacity):
    """Brute force over how many cells of each identical kind sleep."""
    taken = np.indices(np.add(counts, 1)).reshape(len(counts), -1).T
    return (taken @ values)[taken @ weights <= capacity].max()


def best_by_table(values, whole_weights, whole_capacity):
    """Bellman's table, for weights that are whole numbers above 0."""
    best = np.zeros(whole_capacity + 1)
    for value, weight in zip(values, whole_weights, strict=True):
        best[weight:] = np.maximum(best[weight:], best[:-weight] + value)
    return best[-1]


def assert_feasible(solution, values, weights, capacity):
    """Every slot's cells fit, and are worth what the solution says."""
    for slot, asleep in enumerate(solution.asleep):
        weight = math.fsum(weights[slot, asleep])
        assert not asleep.any() or weight <= (capacity[slot] + TOLERANCE) * (1 + ROUNDING)
        assert math.isclose(solution.value[slot], math.fsum(values[slot, asleep]), rel_tol=ROUNDING)
    assert (solution.upper_bound >= solution.value).all()


def assert_within_gap(solution, optimum, gap):
    """The optimum lies between the value and the bound, which lie within `gap` of each other."""
    optimum = np.asarray(optimum)
    assert (solution.value <= optimum * (1 + ROUNDING)).all()
    assert (solution.upper_bound >= optimum * (1 - ROUNDING)).all()
    assert (solution.upper_bound <= solution.value * (1 + gap + ROUNDING)).all()
    assert solution.stop_reason in (("proven", "within_gap") if gap else ("proven",))
