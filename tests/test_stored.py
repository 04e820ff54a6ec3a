"""What users stored with an earlier release still opens, whole."""

import json
import shutil
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import cellease
from cellease.results.state_file import StateFile
from tests.networks import read_summary

VERSIONS = sorted(path.parent for path in Path(__file__).parent.glob("stored/*/scenario.toml"))


@pytest.fixture(params=VERSIONS, ids=lambda folder: f"format {folder.name}")
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


def assert_same_tables(new, old):
    tables = list(old.glob("*.csv"))
    assert len(tables) >= 3
    for path in tables:
        then = pl.read_csv(path)
        assert_frame_equal(pl.read_csv(new / path.name)[:, : then.width], then, rel_tol=1e-9)


def decide(run, stored, now):
    places = "--state", stored / "state.json", "--out", stored / "new"
    return run("next", stored / "scenario.toml", *places, "--warmup-days", 1, "--now", now)


def test_the_format_that_is_written_today_is_stored(stored):
    summary = cellease.plan(cellease.load(stored / "scenario.toml")).summary
    assert str(summary.format_version) == VERSIONS[-1].name


def test_a_scenario_gives_the_result_that_it_gave(run, stored):
    run("plan", stored / "scenario.toml", "--out", stored / "new", "--no-report")
    assert_same_tables(stored / "new", stored / "result")
    new, old = read_summary(stored / "new"), read_summary(stored / "result")
    assert new.keys() >= old.keys()
    figures = {key: x for key, x in old.items() if isinstance(x, float) and key != "solve_seconds"}
    assert {key: new[key] for key in figures} == pytest.approx(figures)


def test_a_result_is_replaced_whole(run, stored):
    run("plan", stored / "scenario.toml", "--out", stored / "result", "--format", "parquet")
    assert not list((stored / "result").glob("*.csv"))


def test_a_state_loses_nothing_when_it_is_written_again(stored):
    file = StateFile(stored / "state.json")
    old = json.loads(file.path.read_text())
    file.write(file.read())
    assert json.loads(file.path.read_text()).items() >= old.items()


def test_a_state_recalls_its_decision_and_goes_on(run, stored):
    decide(run, stored, "2025-03-04 22:00")
    assert_same_tables(stored / "new", stored / "slot")
    assert "warning" not in decide(run, stored, "2025-03-05 00:00").stderr
    assert pl.read_csv(stored / "new/schedule.csv")["asleep"].any()


def test_a_decision_can_be_applied_and_undone(run, stored):
    def wanted(*flags):
        orders = json.loads(run("apply", stored / "slot", "--json", *flags).stdout)
        return {order["cell"]: order["wanted"] for order in orders}

    assert wanted() == {"micro": "asleep", "pico": "asleep"}
    undone = wanted("--wake-all", "--state", stored / "state.json")
    assert undone == {"micro": "awake", "pico": "awake"}
