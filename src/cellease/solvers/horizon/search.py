"""The best plan that can be found for the whole horizon, with a true upper bound.

A few cells with only a switching cost are solved exactly, by dynamic programming. Otherwise
Lagrangian relaxation gives the bound and a first plan. Beam search then improves that plan, or
large neighbourhood search does if there are many cells.
"""

import math

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.solvers.horizon import beam, switching
from cellease.solvers.horizon.minimum_times import obey_minimum_times
from cellease.solvers.horizon.neighbourhood import cell_priority, improve_neighbourhood
from cellease.solvers.horizon.relaxation import (
    CellSeries,
    best_multipliers,
    new_future_values,
    replan_cell,
    starting_multipliers,
)
from cellease.solvers.horizon.rules import Plan, Rules, plan_value
from cellease.solvers.knapsack.optimal import default_gap
from cellease.solvers.knapsack.problem import TOLERANCE, Knapsacks
from cellease.solvers.threads import ThreadPool

_ONE_BEAM_CELLS = 14
_WIDTH_AT_12_CELLS = 400
_FIRST_WIDTH = 8
_PASSES = 50
_EFFORT_FOR_A_PROOF = 4
_SHORT_HORIZON = 144
_MAX_HISTORY_STATES = 1 << 25  # States stored for tracing back: 134 MB.
_ROUNDING = 1e-12


def solve_horizon(
    knapsacks: Knapsacks, rules: Rules, independent: Plan, gap: float | None, threads: ThreadPool
) -> Plan:
    """Plan under the rules. `independent` is the plan without them, and gives an upper bound."""
    slots, cells = knapsacks.values.shape
    rules = rules.within(slots)
    if not rules.has_minimum_times and cells <= switching.MAX_CELLS:
        asleep = switching.solve_switching(knapsacks, rules.switch_cost, threads)
        value = plan_value(knapsacks, rules, asleep)
        return Plan(asleep, value, value, "proven")
    if not rules.switch_cost and np.array_equal(
        obey_minimum_times(knapsacks, rules, independent.asleep), independent.asleep
    ):
        threads.report(slots)
        return independent
    effort = _EFFORT_FOR_A_PROOF if gap == 0 else 1
    return _search(
        knapsacks, rules, independent.upper_bound, default_gap(gap, cells), effort, threads
    )


def _search(
    knapsacks: Knapsacks, rules: Rules, bound: float, gap: float, effort: int, threads: ThreadPool
) -> Plan:
    slots, cells = knapsacks.values.shape
    series = CellSeries(
        knapsacks.values.T.copy(), knapsacks.weights.T.copy(), knapsacks.capacity + TOLERANCE
    )
    multipliers = starting_multipliers(series)
    known = plan_value(knapsacks, rules, _first_plan(series, rules, multipliers).T)
    multipliers, relaxed = best_multipliers(series, rules, multipliers, known, threads)
    asleep, bound = _first_plan(series, rules, multipliers), min(bound, relaxed)

    def within_gap(relative_gap: float) -> bool:
        return plan_value(knapsacks, rules, asleep.T) >= bound * (1 - max(relative_gap, _ROUNDING))

    exact, reported = False, 0
    if cells <= _ONE_BEAM_CELLS:
        for width in (_FIRST_WIDTH, _width(slots, cells, rules, effort)):
            if not (exact or within_gap(gap)):
                reported = slots if width > _FIRST_WIDTH else 0
                exact = beam.improve(
                    series,
                    rules,
                    multipliers,
                    width,
                    asleep,
                    threads if reported else threads.without_progress(),
                )
    else:
        random = np.random.default_rng(0)
        priority = cell_priority(series, multipliers)
        passes = _PASSES * effort
        for done in range(1, passes + 1):
            if not within_gap(gap):
                improve_neighbourhood(
                    series, rules, multipliers, priority, asleep, random, threads.without_progress()
                )
            threads.report(slots * done // passes - reported)
            reported = slots * done // passes
    threads.report(slots - reported)

    value = plan_value(knapsacks, rules, asleep.T)
    if exact or within_gap(0.0):
        return Plan(asleep.T.copy(), value, value, "proven")
    return Plan(asleep.T.copy(), value, bound, "within_gap" if within_gap(gap) else "work_limit")


def _first_plan(series: CellSeries, rules: Rules, multipliers: Floats) -> Flags:
    """Plan the cells one by one, heaviest first.

    The first pass charges the multipliers. The second charges nothing, to use what is left.
    """
    cells, slots = series.values.shape
    asleep, future = np.zeros((cells, slots), np.bool_), new_future_values(1, slots)
    remaining = series._replace(capacity=series.capacity.copy())
    order = np.argsort(-series.weights.sum(axis=1, where=series.weights < np.inf), kind="stable")
    for prices in (multipliers, np.zeros(slots)):
        for cell in order.tolist():
            replan_cell(remaining, rules, prices, future, cell, asleep[cell])
    return asleep


def _width(slots: int, cells: int, rules: Rules, effort: int) -> int:
    """Spend about the same work a slot on any number of cells, and more on a short horizon."""
    width = effort * _WIDTH_AT_12_CELLS * 2 ** ((12 - cells) / 2) * max(1, _SHORT_HORIZON / slots)
    states = (rules.min_sleep_slots + rules.min_awake_slots) ** cells
    affordable = min(math.ceil(width), beam.MAX_WIDTH, _MAX_HISTORY_STATES // slots)
    return max(min(affordable, int(states)), _FIRST_WIDTH + 1)
