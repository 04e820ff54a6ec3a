"""A schedule made elsewhere, scored as it is."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import cellease
from cellease.planning import schedule_job
from cellease.runner import runner
from tests.networks import one_macro, random_network, scenario_of, write_scenario
from tests.notes import notes_in


def schedule_of(scenario, asleep):
    """Only the rows of cells that sleep. `asleep` is (slots, small cells) of one macro."""
    rows = scenario.traffic.filter(pl.col("cell") != "m")
    return rows.select("time", "cell", asleep=np.ravel(asleep) > 0).filter("asleep")


@given(st.integers(0, 1000), st.sampled_from(["optimal", "a-type"]), st.sampled_from([0, 120]))
@settings(max_examples=10)
def test_a_plans_own_schedule_scores_as_that_plan(seed, solver, minutes):
    scenario = scenario_of(random_network(seed, macros=2), policy={"min_sleep_minutes": minutes})
    planned = cellease.plan(scenario, solver)
    rows = planned.schedule.sample(fraction=1, shuffle=True, seed=seed)
    scored = cellease.plan(scenario, schedule=rows)
    assert_frame_equal(scored.schedule, planned.schedule)
    assert scored.summary.gap == pytest.approx(planned.summary.gap, abs=1e-12)
    assert scored.summary.upper_bound == pytest.approx(planned.summary.upper_bound)
    assert (scored.summary.solver, notes_in(scored)) == ("schedule", [])


def test_nothing_is_repaired_and_each_broken_rule_is_counted(tmp_path):
    loads = np.tile([0.2, 0.2, 0.2], (8, 1))
    loads[1, 0], loads[7, 1] = 0.95, np.nan
    asleep = np.array([[1, 1, 0, 1, 0, 0, 0, 1], [0, 0, 0, 0, 1, 1, 1, 0]]).T
    kept = {"cells": ["c1"], "from": "05:00", "to": "07:00"}
    policy = {"min_sleep_minutes": 120, "min_awake_minutes": 120, "keep_awake": [kept]}
    scenario = scenario_of(one_macro(["rrh", "rrh"], loads), policy=policy)
    result = cellease.plan(scenario, schedule=schedule_of(scenario, asleep))
    assert result.schedule["asleep"].to_list() == asleep.ravel().astype(bool).tolist()
    assert result.slots["status"].to_list() == ["ok", "overloaded", *["ok"] * 5, "missing_load"]
    counts = {note.kind: note.facts.get("count") for note in notes_in(result)}
    assert (
        counts.items()
        >= {
            schedule_job.OVERLOADS: 1,
            schedule_job.SLEEPS_WHEN_KEPT_AWAKE: 2,
            schedule_job.SLEEPS_WITHOUT_LOAD: 1,
            schedule_job.SHORT_SLEEPS: 1,
            schedule_job.SHORT_AWAKE_TIMES: 1,
        }.items()
    )
    assert result.summary.upper_bound == pytest.approx(cellease.plan(scenario).summary.revenue)
    # An rrh saves 28 W, less 0.2 x (0.75 x 94 - 56) W for its traffic, in six scored hours.
    assert result.summary.energy_saved_kwh == pytest.approx(6 * 25.1 / 1000)
    result.write(tmp_path)


def test_the_command_scores_its_own_file_in_batches(run, tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "BATCH_LOADS", 1)
    path = write_scenario(tmp_path)
    run("plan", path, "--solver", "d-type", "--out", tmp_path / "a", "--no-report")
    file = tmp_path / "a" / "schedule.csv"
    done = run("plan", path, "--schedule", file, "--out", tmp_path / "b", "--no-report")
    assert (tmp_path / "b" / "schedule.csv").read_bytes() == file.read_bytes()
    assert not [note for note in done.warnings if "columns" in note.facts]
    run("plan", path, "--schedule", file, "--solver", "a-type", "--out", tmp_path / "c", code=2)
