"""The searches and bounds across time, against HiGHS and the exact method."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.peers import plan_with_highs
from cellease.solvers.horizon import exact, horizon_search
from cellease.solvers.horizon.minimum_times import obey_minimum_times
from cellease.solvers.horizon.rules import Plan, Rules
from cellease.solvers.knapsack.knapsacks import Knapsacks
from cellease.solvers.knapsack.optimal import solve_optimal
from cellease.solvers.threads import ThreadPool

RULES = st.builds(Rules, st.integers(2, 4), st.integers(1, 3), st.sampled_from([0.0, 0.0, 0.3]))


def problem(seed, slots, cells):
    random = np.random.default_rng(seed)
    weights = random.uniform(0.05, 0.5, (slots, cells))
    values = weights * random.uniform(0, 4) + random.uniform(-0.3, 1, (slots, cells))
    weights[random.random(weights.shape) < 0.05] = np.inf
    return Knapsacks(values * (weights < np.inf), weights, random.uniform(0, 0.2 * cells, slots))


def solve(knapsacks, rules, gap=None):
    reported = []
    free = Plan.of_slots(solve_optimal(knapsacks, gap, ThreadPool()))
    plan = horizon_search.solve_horizon(
        knapsacks, rules, free, gap, ThreadPool(advance=reported.append)
    )
    assert sum(reported) == len(plan.asleep)
    assert (obey_minimum_times(knapsacks, rules, plan.asleep) == plan.asleep).all()
    return plan


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.integers(2, 5), RULES, st.sampled_from([None, 0, 0.01]), st.data())
def test_each_search_is_feasible_and_its_bound_is_true(seed, cells, rules, gap, data):
    knapsacks = problem(seed, 40, cells)
    best = solve(knapsacks, rules).value
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(exact, "MAX_STATES", 1)
        patch.setattr(horizon_search, "_WIDTH", data.draw(st.sampled_from([1, 72])))
        patch.setattr(horizon_search, "_ONE_BEAM_CELLS", data.draw(st.sampled_from([0, 14])))
        patch.setattr(horizon_search, "_PASSES", 3)
        plan = solve(knapsacks, rules, gap)
    assert plan.value <= best + 1e-8 <= plan.upper_bound + 2e-8
    if plan.stop_reason != "work_limit":
        assert plan.value >= (1 - (gap or 0)) * best - 1e-8


@pytest.mark.parametrize(("seed", "cells"), [(0, 8), (1, 10), (2, 16)])
def test_a_gap_of_0_tightens_the_bound_which_highs_does_not_pass(seed, cells):
    knapsacks, rules = problem(seed, 14, cells), Rules(3, 3)
    best, _ = plan_with_highs(knapsacks.values, knapsacks.weights, knapsacks.capacity, rules)
    quick, thorough = solve(knapsacks, rules), solve(knapsacks, rules, 0)
    assert (
        0.97 * best <= quick.value <= thorough.value <= best + 1e-7 <= thorough.upper_bound + 2e-7
    )
    assert thorough.upper_bound <= min(1.03 * best, quick.upper_bound)


def test_the_search_stops_at_the_gap_that_is_asked_for():
    knapsacks, rules = problem(3, 150, 12), Rules(4, 4)
    quick = solve(knapsacks, rules)
    gap = 0.6 * (1 - quick.value / quick.upper_bound)
    plan = solve(knapsacks, rules, gap)
    assert (quick.stop_reason, plan.stop_reason) == ("work_limit", "within_gap")
    assert plan.value >= (1 - gap) * plan.upper_bound


@pytest.mark.parametrize("rules", [Rules(5, 9), Rules(10, 4, 0.3), Rules(4, 1), Rules(1, 6)])
@pytest.mark.parametrize("seed", range(3))
def test_a_beam_that_drops_nothing_is_exact_where_some_slots_allow_no_sleep(
    monkeypatch, seed, rules
):
    knapsacks = problem(seed, 60, 3)
    knapsacks.capacity[:] += 0.6
    knapsacks.capacity[13::17] = -1.0
    best = solve(knapsacks, rules).value
    monkeypatch.setattr(exact, "MAX_STATES", 1)
    monkeypatch.setattr(horizon_search, "_WIDTH", 5000)
    plan = solve(knapsacks, rules)
    assert (plan.stop_reason, plan.value) == ("proven", pytest.approx(best))


def daily(seed, kinds, copies):
    """Three days of smooth loads. Each kind of cell comes in identical copies."""
    random, hours = np.random.default_rng(seed), np.arange(432)[:, None] / 6
    loads = 0.55 + 0.35 * np.sin((hours + random.uniform(0, 6, kinds + 1)) * np.pi / 12)
    loads += random.uniform(-0.08, 0.08, loads.shape)
    weights = np.repeat(loads[:, 1:] * np.linspace(0.1, 0.3, kinds), copies, axis=1)
    return Knapsacks(weights + 0.02, weights, 1 - loads[:, 0])


@pytest.mark.parametrize("seed", range(3))
def test_a_beam_that_is_seldom_full_stays_near_the_optimum(monkeypatch, seed):
    knapsacks, rules = daily(seed, 4, 1), Rules(6, 6)
    best = solve(knapsacks, rules).value
    monkeypatch.setattr(exact, "MAX_STATES", 1)
    assert solve(knapsacks, rules).value >= 0.995 * best


@pytest.mark.parametrize("seed", range(3))
def test_identical_cells_do_not_crowd_the_beam(seed):
    """A beam that fills up with their permutations stays below 92% of the bound."""
    plan = solve(daily(seed, 2, 6), Rules(6, 6))
    assert plan.value >= 0.93 * plan.upper_bound


def test_more_tied_moves_than_there_is_memory_for_give_the_optimum():
    """In each odd slot one more cell starts a sleep, and in the next another one wakes."""
    ones, capacity = np.ones((12, 14)), 7.0 + np.arange(12) % 2
    assert solve(Knapsacks(ones, ones, capacity), Rules(2, 2)).value == capacity.sum()
