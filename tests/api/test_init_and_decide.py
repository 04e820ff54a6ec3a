"""`init` and `decide` give what their commands give."""

import json
from datetime import UTC, datetime

import polars as pl
import pytest

import cellease
from cellease.inputs.demo.demo_files import demo_keys, write_demo

NOW = datetime(2025, 3, 16, 3, tzinfo=UTC)


@pytest.fixture
def export(tmp_path):
    rows = [f"2025-03-03 {h:02}:00,town{n},{5 + h}" for h in range(24) for n in (1, 4, 7)]
    (tmp_path / "export.csv").write_text("\n".join(["Time,Cell,PRB Usage (%)", *rows]) + "\n")
    return tmp_path / "export.csv"


def test_init_writes_what_the_command_writes(run, export, tmp_path):
    draft = cellease.init(export, tmp_path / "a", sectors=3, overrides={"electricity.price": 0.3})
    flags = "--out", tmp_path / "b", "--sectors", 3, "--set", "electricity.price=0.3"
    assert str(draft) in run("init", export, *flags).stdout
    for name in ("scenario.toml", "cells.csv"):
        assert (tmp_path / "a" / name).read_text() == (tmp_path / "b" / name).read_text()
    assert "price = 0.3" in draft.path.read_text()
    assert any("1 sector" in sentence for sentence in draft.guessed)
    revenue = cellease.plan(cellease.load(draft.path)).summary.revenue
    assert cellease.plan(draft).summary.revenue == revenue > 0


def test_init_refuses_what_a_scenario_file_cannot_name(export, tmp_path):
    for exports in ([], pl.read_csv(export)):
        with pytest.raises(cellease.InputError, match="must be paths"):
            cellease.init(exports, tmp_path / "a", sectors=3)
    with pytest.raises(cellease.InputError, match="such as 3"):
        cellease.init([export], tmp_path / "a", sectors="3")
    assert not (tmp_path / "a").exists()


def test_decide_gives_the_commands_decision_from_a_file_or_from_frames(run, tmp_path):
    path = write_demo(tmp_path)
    run("next", path, "--state", tmp_path / "0", "--out", tmp_path / "slot", "--now", NOW)
    expected = pl.read_csv(tmp_path / "slot/schedule.csv")["asleep"].to_list()
    assert any(expected)
    for number, scenario in enumerate([path, cellease.Scenario(**demo_keys())], 1):
        result = cellease.decide(scenario, tmp_path / str(number), tmp_path / "own", now=NOW)
        assert result.schedule["asleep"].to_list() == expected
        printed = run("apply", tmp_path / "own", "--state", tmp_path / str(number), "--json").stdout
        assert sum(order["wanted"] == "asleep" for order in json.loads(printed)) == sum(expected)


def test_decide_reads_a_loaded_scenarios_counters_again(tmp_path):
    path, traffic = write_demo(tmp_path), tmp_path / "generated-traffic.csv"
    whole = traffic.read_text()
    traffic.write_text("".join(whole.splitlines(True)[:1000]))
    scenario = cellease.load(path)
    with pytest.warns(cellease.InputWarning, match="minutes old"):
        assert not cellease.decide(scenario, tmp_path / "state", now=NOW).schedule["asleep"].any()
    traffic.write_text(whole)
    later = cellease.decide(scenario, tmp_path / "state", now="2025-03-16 03:15")
    assert later.schedule["asleep"].any()


@pytest.mark.parametrize(
    "name", ["plan", "backtest", "tune", "offer", "compare", "sweep", "Environment"]
)
def test_a_path_in_place_of_a_scenario_is_refused_with_advice(name):
    more = [{"policy.macro_limit": [0.8]}] if name == "sweep" else []
    with pytest.raises(cellease.InputError, match="make one with cellease.load"):
        getattr(cellease, name)("scenario.toml", *more)
