from datetime import UTC, datetime

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cellease
from benchmarks.peers import plan_with_highs
from cellease.planning.problem import make_problem
from cellease.solvers.horizon import switching
from tests.networks import asleep, first_macro, one_macro, random_network, scenario_of

HOUR_EACH = {"min_sleep_minutes": 60, "min_awake_minutes": 60}


def highs(scenario, rules):
    problem = make_problem(first_macro(scenario))
    return plan_with_highs(problem.values, problem.weights, problem.capacity, rules)[0]


def spells(column):
    """Each spell's state and length, but for the last, and a first one awake."""
    runs = pl.Series(column).rle().struct.unnest().rows()[:-1]
    return [(state, length) for length, state in (runs if column[0] else runs[1:])]


def test_the_milan_reference_value_with_a_switching_cost(network_12):
    summary = cellease.plan(cellease.load(network_12, {"policy.switch_cost": 0.05})).summary
    assert (summary.revenue, summary.stop_reason) == (pytest.approx(23768.8331, rel=1e-6), "proven")
    assert summary.switching_cost == pytest.approx(0.05 * summary.switches)
    assert summary.rules_cost == pytest.approx(24134.0786 - 23768.8331, rel=1e-5)


def test_an_hour_each_way_keeps_most_of_the_milan_optimum(network_12):
    summary = cellease.plan(cellease.load(network_12, {"policy": HOUR_EACH})).summary
    assert 0.975 * 24134.0786 <= summary.revenue <= summary.upper_bound <= 24134.0787


@settings(max_examples=40)
@given(
    seed=st.integers(0, 10**6),
    cells=st.integers(1, 4),
    slots=st.integers(2, 10),
    rules=st.tuples(st.integers(1, 4), st.integers(1, 4), st.sampled_from([0, 0.002, 0.02])),
    price=st.sampled_from([0, 0.001]),
)
def test_small_plans_are_proven_and_match_highs(seed, cells, slots, rules, price):
    frames = random_network(seed, cells=cells, slots=slots)
    frames["traffic"][seed % slots, "m0-0"] = None
    minutes = {"min_sleep_minutes": 60 * rules[0] - 59, "min_awake_minutes": 60 * rules[1]}
    scenario = scenario_of(
        frames, spectrum={"price": price}, policy={**minutes, "switch_cost": rules[2]}
    )
    summary = cellease.plan(scenario).summary
    assert (summary.revenue, summary.stop_reason) == (
        pytest.approx(highs(scenario, rules), abs=1e-8),
        "proven",
    )


def test_stretches_of_the_exact_method_join_up(monkeypatch):
    scenario = scenario_of(random_network(0, cells=5, slots=23), policy={"switch_cost": 0.004})
    monkeypatch.setattr(switching, "_STRETCH_VALUES", 1)
    assert cellease.plan(scenario).summary.revenue == pytest.approx(highs(scenario, (1, 1, 0.004)))


@pytest.mark.parametrize(
    ("cells", "rules"), [(13, (3, 2, 0.0)), (20, (3, 3, 0.002)), (20, (1, 1, 0.003))]
)
def test_larger_plans_are_near_highs_and_their_bound_is_true(cells, rules):
    policy = {
        "min_sleep_minutes": 60 * rules[0],
        "min_awake_minutes": 60 * rules[1],
        "switch_cost": rules[2],
    }
    scenario = scenario_of(random_network(1, cells=cells, slots=8), policy=policy)
    summary, best = cellease.plan(scenario).summary, highs(scenario, rules)
    assert 0.98 * best <= summary.revenue <= best + 1e-8 <= summary.upper_bound + 2e-8


@pytest.mark.parametrize("solver", ["optimal", "annealing", "d-type", "a-type", "threshold"])
def test_every_solver_holds_the_minimum_times(solver):
    policy = {"min_sleep_minutes": 25, "min_awake_minutes": 40}
    frames = random_network(2, cells=18, slots=150, minutes=10)
    plan = asleep(cellease.plan(scenario_of(frames, policy=policy), solver))
    lengths = [spell for column in plan.T for spell in spells(column)]
    assert min(length for state, length in lengths if state) >= 3
    assert min(length for state, length in lengths if not state) >= 4


def test_a_loose_gap_stops_the_search_early():
    scenario = scenario_of(random_network(2, cells=12, slots=60, minutes=10), policy=HOUR_EACH)
    summary = cellease.plan(scenario, gap=0.6).summary
    assert (summary.stop_reason, summary.gap <= 0.6) == ("within_gap", True)


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ([1, 0, 0, 0], "01:00.*min_sleep"),
        ([1, 1, 0, 1], "03:00.*min_awake"),
        ([0, 0, 0, 1], None),
        ([0, 1, 1, 0], None),
    ],
)
def test_the_audit_checks_minimum_times(answer, cause, monkeypatch):
    monkeypatch.setattr("cellease.planning.plan_job.obey_minimum_times", lambda *given: given[-1])
    policy = {"min_sleep_minutes": 120, "min_awake_minutes": 120}
    scenario = scenario_of(one_macro(["rrh"], [[0.1, 0.1]] * 4), policy=policy)
    if cause:
        with pytest.raises(cellease.AuditError, match=cause):
            cellease.plan(scenario, lambda _: np.c_[answer])
    else:
        assert cellease.plan(scenario, lambda _: np.c_[answer]).summary.switches <= 2


@pytest.mark.parametrize(
    ("entry", "hours"),
    [
        ({"cells": ["c0"], "from": "07:00", "to": "09:30"}, [7, 8, 9, 31, 32, 33]),
        ({"cells": "m", "from": "23:00", "to": "1:00"}, [0, 23, 24, 47]),
        ({"from": "22:00", "to": "24:00"}, [22, 23, 46, 47]),
        ({"from": "2025-01-07", "to": "2025-01-07"}, range(24, 48)),
        ({"from": "2025-01-06T10:30", "to": "2025-01-06T11:00Z"}, [10, 11]),
        ({"to": "2025-01-06"}, range(24)),
    ],
)
def test_cells_are_kept_awake_in_local_time(entry, hours):
    frames = one_macro(["rrh"], [[0.1, 0.1]] * 48, start=datetime(2025, 1, 5, 23, tzinfo=UTC))
    scenario = scenario_of(frames, timezone="Europe/Rome", policy={"keep_awake": [entry]})
    result = cellease.plan(scenario)
    assert np.flatnonzero(~asleep(result)).tolist() == list(hours)
    assert result.summary.rules_cost == pytest.approx(result.summary.free_optimum * len(hours) / 48)
    with pytest.raises(cellease.AuditError, match="kept awake"):
        cellease.plan(scenario, lambda problem: problem.load > 0)


def test_a_protected_cell_never_sleeps():
    frames = one_macro(["rrh", "rrh"], [[0.1] * 3] * 2)
    frames["cells"] = frames["cells"].with_columns(protected=pl.Series([None, "Yes", "no"]))
    assert asleep(cellease.plan(scenario_of(frames))).tolist() == [[False, True]] * 2


def test_the_threshold_solver_takes_quiet_cells_while_they_fit():
    frames = one_macro(["rrh"] * 3, [[0.1, 0.15, 0.1, 0.2], [0.9, 0.15, 0.1, 0.2]])
    assert asleep(cellease.plan(scenario_of(frames), "threshold")).tolist() == [
        [1, 1, 0],
        [0, 1, 0],
    ]
    bolder = scenario_of(frames, solver={"threshold": {"load": 0.3}})
    assert asleep(cellease.plan(bolder, "threshold"))[0].all()


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ({"objective": "energy", "switch_cost": 1}, "switch_cost is money"),
        ({"keep_awake": [{"cells": ["c9"]}]}, "unknown cell 'c9'"),
        ({"keep_awake": [{"from": "07:00"}]}, "both be times"),
        ({"keep_awake": [{"from": "soon", "to": "later"}]}, "'soon' is not like"),
        ({"keep_awake": [{"from": "2025-02-01", "to": "2025-01-01"}]}, "before"),
        ({"keep_awake": [{"form": "07:00"}]}, "did you mean 'from'"),
        ({"min_sleep_minutes": 120}, "one slot at a time"),
    ],
)
def test_bad_rules(policy, message):
    with pytest.raises(cellease.InputError, match=message):
        cellease.plan(
            scenario_of(one_macro(["rrh"], [[0.1, 0.1]] * 2), policy=policy), "exhaustive"
        )
