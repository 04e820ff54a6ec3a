"""Measure a solver of your own against the optimum. First run `cellease demo --out demo`."""

import numpy as np

import cellease


def lightest_first(problem):
    """In each slot, put the cells with least offload to sleep while they fit."""
    order = np.argsort(problem.weights, axis=1)
    total = np.take_along_axis(problem.weights, order, axis=1).cumsum(axis=1)
    return np.take_along_axis(total <= problem.capacity[:, None], order.argsort(axis=1), axis=1)


no_rules = {"policy.min_sleep_minutes": 0, "policy.min_awake_minutes": 0}
scenario = cellease.load("demo/scenario.toml", no_rules)
table = cellease.compare(scenario, ["optimal", "d-type", lightest_first])
print(table.select("solver", "revenue", "gap", "solve_seconds"))
