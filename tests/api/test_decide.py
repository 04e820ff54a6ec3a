"""`decide` gives what its command gives."""

import json
from datetime import UTC, datetime

import polars as pl
import pytest

import cellease
from cellease.control.live_job import PLANNED_AWAKE
from cellease.inputs.demo.demo_files import demo_keys, write_demo
from tests.notes import facts_of

NOW = datetime(2025, 3, 16, 3, tzinfo=UTC)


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
    with pytest.warns(cellease.InputWarning) as caught:
        assert not cellease.decide(scenario, tmp_path / "state", now=NOW).schedule["asleep"].any()
    assert facts_of(caught, PLANNED_AWAKE)["reason"] == "stale"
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
