"""The simulator, driven from Python."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from cellease.control.simulation_setup import fill_gaps, replay_of
from cellease.control.simulator import read_counters, step
from cellease.planning.audit import audit
from cellease.planning.problem import make_problem
from cellease.solvers.horizon.rules import plan_value
from tests.networks import first_macro, one_macro, scenario_of


def simulate(loads, **policy):
    loads = np.array(loads, float)
    scenario = scenario_of(one_macro(["rrh", "micro"], loads), policy=policy)
    macro = first_macro(scenario)
    return macro, replay_of(
        scenario._network, macro, macro.timeline, loads, np.full(loads.shape, 0.2)
    )


@pytest.mark.parametrize(
    ("loads", "asleep", "shown"),
    [
        ([0.3, 0.4, 0.2], [False, False], [0.3, 0.4, 0.2]),
        ([0.3, 0.4, 0.2], [True, False], [0.6, np.nan, 0.2]),
        ([0.8, 0.4, 0.2], [True, True], [1.0, np.nan, np.nan]),
        ([0.3, np.nan, np.nan], [True, False], [0.3 + 0.75 * 0.2, np.nan, np.nan]),
        ([0.0, 0.4, 0.2], [True, False], [0.0, np.nan, 0.2]),
    ],
)
def test_counters_show_what_a_live_network_would(loads, asleep, shown):
    _, simulation = simulate([[0.2] * 3, loads])
    counters = np.empty(3)
    step(simulation, 1, np.array(asleep), False)
    read_counters(simulation, 1, counters)
    assert_allclose(counters, shown)


@given(st.lists(st.tuples(st.booleans(), st.booleans()), min_size=23, max_size=23))
def test_any_wishes_give_a_schedule_that_passes_the_audit(wishes):
    awake = [{"cells": ["c0"], "from": "10:00", "to": "12:00"}]
    rules = {"min_sleep_minutes": 180, "min_awake_minutes": 120, "keep_awake": awake}
    macro, simulation = simulate([[0.2] * 3] * 24, **rules)
    refused = sum(step(simulation, s, np.array(w), False) for s, w in enumerate(wishes, 1))
    assert refused == (simulation.asleep[1:] != wishes).sum()
    problem = make_problem(macro)
    audit(macro, simulation.asleep, plan_value(problem, problem.rules, simulation.asleep))


def test_a_gap_starts_at_the_last_deviation_and_fades_to_the_usual_load():
    loads, usual = np.array([[0.6], [np.nan], [np.nan]]), np.full((3, 1), 0.2)
    assert fill_gaps(loads, usual, 3.0)[:, 0] == pytest.approx(0.2 + 0.4 / np.e ** np.arange(3))
