import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import cellease
from cellease.api.compare import SOLVER_LEFT_OUT
from tests.networks import (
    TYPES,
    asleep,
    best_of_slot,
    one_macro,
    random_network,
    scenario_of,
    write_scenario,
)
from tests.notes import facts_of

PAPER_PRICE = {"price": 7.8}


@pytest.mark.parametrize(
    ("solver", "revenue"),
    [("d-type", 21832.8667), ("a-type", 20279.5020), ("exhaustive", 24134.0786)],
)
def test_milan_reference_values(network_12, solver, revenue):
    summary = cellease.plan(cellease.load(network_12), solver).summary
    assert (summary.revenue, summary.upper_bound) == pytest.approx((revenue, 24134.0786), rel=1e-6)
    assert summary.gap == pytest.approx(1 - revenue / 24134.0786, abs=1e-6)
    assert summary.stop_reason == ("proven" if solver == "exhaustive" else "heuristic")


@settings(max_examples=25)
@given(seed=st.integers(0, 10**6), cells=st.integers(1, 7), price=st.sampled_from([0.0, 7.8]))
def test_every_solver_is_feasible_and_bounded_by_brute_force(seed, cells, price):
    random = np.random.default_rng(seed)
    types, loads = random.choice(list(TYPES), cells).tolist(), random.uniform(0, 1, (4, cells + 1))
    loads[1:][random.random((3, cells + 1)) < 0.15] = np.nan
    scenario = scenario_of(
        one_macro(types, loads), spectrum={"price": price}, policy={"macro_limit": 0.9}
    )
    best = sum(best_of_slot(types, row, 0.9, spectrum=price) for row in loads)
    for row in cellease.compare(scenario).iter_rows(named=True):
        assert row["upper_bound"] == pytest.approx(best, abs=1e-12)
        assert row["revenue"] <= best + 1e-9
        if row["solver"] in ("exhaustive", "annealing"):
            assert row["revenue"] == pytest.approx(best, abs=1e-12)


def test_sorting_stops_at_the_first_cell_that_does_not_fit():
    # Offloads are 0.015, 0.225, 0.075 and 0.4 against a capacity of 0.2; c4's load is missing.
    frames = one_macro(
        ["femto", "rrh", "femto", "micro", "pico"], [[0.8, 0.1, 0.3, 0.5, 0.8, np.nan]] * 2
    )
    assert asleep(cellease.plan(scenario_of(frames), "d-type"))[0].tolist() == [True] + [False] * 4
    assert not asleep(cellease.plan(scenario_of(frames), "a-type")).any()


def test_annealing_nears_the_optimum_over_a_milan_day(network_12):
    day = pl.read_csv(network_12.parent / "traffic.csv").slice(4 * 144, 144)
    scenario = cellease.load(network_12, {"traffic": day, "spectrum.price": 7.8})
    assert cellease.plan(scenario, "annealing").summary.gap < 0.0025


def test_annealing_follows_its_seed_and_settings_and_not_the_threads():
    frames = random_network(0, macros=2, cells=30)
    hasty = scenario_of(frames, spectrum=PAPER_PRICE, solver={"annealing": {"temperature_step": 1}})
    first = cellease.plan(hasty, "annealing", seed=1, jobs=1)
    assert_frame_equal(cellease.plan(hasty, "annealing", seed=1, jobs=2).schedule, first.schedule)
    assert cellease.plan(hasty, "annealing", seed=2).summary.revenue != first.summary.revenue
    patient = cellease.plan(scenario_of(frames, spectrum=PAPER_PRICE), "annealing", seed=1)
    assert patient.summary.gap < first.summary.gap / 3


def test_exhaustive_search_refuses_what_it_cannot_finish():
    scenario = scenario_of(random_network(0, cells=40, slots=2))
    with pytest.raises(cellease.InputError, match=r"2\^40.*'optimal'"):
        cellease.plan(scenario, "exhaustive")
    with pytest.warns(cellease.InputWarning) as caught:
        assert "exhaustive" not in cellease.compare(scenario)["solver"]
    assert facts_of(caught, SOLVER_LEFT_OUT)["solver"] == "exhaustive"


def test_a_users_solver_is_measured_and_cannot_spoil_the_problem():
    def nothing(problem):
        problem.load[:] = problem.values[:] = 0
        return np.zeros(problem.values.shape, int)

    scenario = scenario_of(random_network(0, macros=2))
    table = cellease.compare(scenario, [nothing, "optimal"])
    assert table.select("solver", "gap").rows() == [("nothing", 1.0), ("optimal", 0.0)]
    assert table["upper_bound"][0] == pytest.approx(table["revenue"][1])
    assert cellease.compare(scenario, {"mine": nothing})["solver"].to_list() == ["mine"]


def test_the_audit_says_where_a_users_solver_overloads_a_macro():
    scenario = scenario_of(one_macro(["rrh"], [[0.1, 0.4], [0.9, 0.4]]))
    with pytest.raises(cellease.AuditError, match=r"'m' at 2025-01-06T01:00.*load is 1\.2"):
        cellease.plan(scenario, lambda problem: problem.values > 0)


@pytest.mark.parametrize("answer", [None, [True], [[0.5], [0.5]], [["a"], ["b"]], [[1], [1, 1]]])
def test_an_answer_of_the_wrong_form_is_refused(answer):
    with pytest.raises(cellease.InputError, match="the answer must be"):
        cellease.plan(scenario_of(one_macro(["rrh"], [[0.1, 0.1]] * 2)), lambda _: answer)


def test_the_compare_command(run, tmp_path):
    done = run(
        "compare",
        write_scenario(tmp_path),
        "--out",
        tmp_path / "out",
        "--solvers",
        "optimal, a-type",
    )
    assert pl.read_csv(tmp_path / "out" / "compare.csv")["solver"].to_list() == [
        "optimal",
        "a-type",
    ]
    assert "a-type" in done.stdout


def test_a_users_solver_is_held_to_the_minimum_times_as_a_heuristic_is():
    def quiet_ones(problem):
        return problem.load < 0.2

    loads = [[0.1, load] for load in (0.1, 0.3, 0.3, 0.1, 0.1, 0.3)]
    scenario = scenario_of(one_macro(["rrh"], loads), policy={"min_sleep_minutes": 120})
    own, built_in = (cellease.plan(scenario, x).schedule for x in (quiet_ones, "threshold"))
    assert own["asleep"].cast(int).to_list() == [1, 1, 0, 1, 1, 0]
    assert_frame_equal(own, built_in)
    full = scenario_of(one_macro(["rrh"], [[0.99, 0.1]] * 3), policy={"min_sleep_minutes": 120})
    with pytest.raises(cellease.AuditError, match="overloads the macro"):
        cellease.plan(full, quiet_ones)


def test_the_papers_methods_count_the_sets_that_they_value():
    # Any one of the three cells fits, and no two do.
    frames = one_macro(["rrh"] * 3, [[0.5, 0.4, 0.4, 0.4]] * 2)
    table = cellease.compare(scenario_of(frames))
    counts = dict(table.select("solver", "evaluations").rows())
    moves = counts.pop("annealing") / 2 - 100  # A slot has 100 temperatures of 30 rounds.
    assert 100 * 30 < moves <= 100 * 30 * 3
    assert counts == {
        "optimal": None,
        "exhaustive": 16,
        "d-type": 4,
        "a-type": 4,
        "threshold": None,
    }
