"""The best plan that can be found for the whole horizon, with a true upper bound."""

import math

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.solvers.horizon import beam, switching
from cellease.solvers.horizon.neighbourhood import improve_some, promise_of
from cellease.solvers.horizon.minimum_times import obey_minimum_times
from cellease.solvers.horizon.relaxation import (
    Series,
    best_rates,
    new_outlook,
    plan_in_turn,
    starting_rates,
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
_MOST_TRAIL = 1 << 25  # States remembered for the way back: 134 MB.
_ROUNDING = 1e-12


def solve_horizon(
    knapsacks: Knapsacks, rules: Rules, free: Plan, gap: float | None, threads: ThreadPool
) -> Plan:
    """Plan under the rules. `free` is the plan without them, which bounds it from above."""
    slots, cells = knapsacks.values.shape
    rules = Rules(
        min(rules.min_sleep_slots, slots), min(rules.min_awake_slots, slots), rules.switch_cost
    )
    if not rules.has_minimum_times and cells <= switching.MAX_CELLS:
        asleep = switching.solve_switching(knapsacks, rules.switch_cost, threads)
        value = plan_value(knapsacks, rules, asleep)
        return Plan(asleep, value, value, "proven")
    if not rules.switch_cost and np.array_equal(
        obey_minimum_times(knapsacks, rules, free.asleep), free.asleep
    ):
        threads.report(slots)
        return free
    effort = _EFFORT_FOR_A_PROOF if gap == 0 else 1
    return _search(knapsacks, rules, free.upper_bound, default_gap(gap, cells), effort, threads)


def _search(
    knapsacks: Knapsacks, rules: Rules, bound: float, gap: float, effort: int, threads: ThreadPool
) -> Plan:
    slots, cells = knapsacks.values.shape
    series = Series(
        knapsacks.values.T.copy(), knapsacks.weights.T.copy(), knapsacks.capacity + TOLERANCE
    )
    rates = starting_rates(series)
    known = plan_value(knapsacks, rules, _first_plan(series, rules, rates).T)
    rates, relaxed = best_rates(series, rules, rates, known, threads)
    asleep, bound = _first_plan(series, rules, rates), min(bound, relaxed)

    def within(share: float) -> bool:
        return plan_value(knapsacks, rules, asleep.T) >= bound * (1 - max(share, _ROUNDING))

    exact, reported = False, 0
    if cells <= _ONE_BEAM_CELLS:
        for width in (_FIRST_WIDTH, _width(slots, cells, rules, effort)):
            if not (exact or within(gap)):
                reported = slots if width > _FIRST_WIDTH else 0
                exact = beam.improve(
                    series,
                    rules,
                    rates,
                    width,
                    asleep,
                    threads if reported else threads.without_progress(),
                )
    else:
        random = np.random.default_rng(0)
        promise = promise_of(series, rates)
        passes = _PASSES * effort
        for done in range(1, passes + 1):
            if not within(gap):
                improve_some(
                    series, rules, rates, promise, asleep, random, threads.without_progress()
                )
            threads.report(slots * done // passes - reported)
            reported = slots * done // passes
    threads.report(slots - reported)

    value = plan_value(knapsacks, rules, asleep.T)
    if exact or within(0.0):
        return Plan(asleep.T.copy(), value, value, "proven")
    return Plan(asleep.T.copy(), value, bound, "within_gap" if within(gap) else "work_limit")


def _first_plan(series: Series, rules: Rules, rates: Floats) -> Flags:
    """Plan the cells in turn, heaviest first: at the rates, and then for nothing, to fill up."""
    cells, slots = series.values.shape
    asleep, outlook = np.zeros((cells, slots), np.bool_), new_outlook(1, slots)
    left = series._replace(room=series.room.copy())
    order = np.argsort(-series.weights.sum(axis=1, where=series.weights < np.inf), kind="stable")
    for charged in (rates, np.zeros(slots)):
        for cell in order.tolist():
            plan_in_turn(left, rules, charged, outlook, cell, asleep[cell])
    return asleep


def _width(slots: int, cells: int, rules: Rules, effort: int) -> int:
    """Spend about the same work a slot on any number of cells, and more on a short horizon."""
    width = effort * _WIDTH_AT_12_CELLS * 2 ** ((12 - cells) / 2) * max(1, _SHORT_HORIZON / slots)
    states = (rules.min_sleep_slots + rules.min_awake_slots) ** cells
    affordable = min(math.ceil(width), beam.MAX_WIDTH, _MOST_TRAIL // slots)
    return max(min(affordable, int(states)), _FIRST_WIDTH + 1)
