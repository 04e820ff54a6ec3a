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
SECTORS = sorted(Path(__file__).parent.glob("stored/*/sectors"))
AS_RECORDED = "--set", "traffic.undo_offload=false"  # Format 2 did not restore demand.
SAVINGS = "revenue", "energy_saved_kwh", "as_operated_saved_kwh"


@pytest.fixture(params=VERSIONS, ids=lambda folder: f"format {folder.name}")
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


@pytest.fixture(params=SECTORS, ids=lambda folder: f"format {folder.parent.name}")
def sectors(request, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(request.param, tmp_path / "sectors"))


def assert_same_figures(new, old, keys=None, rel=1e-6):
    new, old = read_summary(Path(new)), read_summary(Path(old))
    assert new.keys() >= old.keys()
    keys = keys or [
        key for key, x in old.items() if isinstance(x, float) and key != "solve_seconds"
    ]
    assert {key: new[key] for key in keys} == pytest.approx(
        {key: old[key] for key in keys}, rel=rel
    )


def assert_same_tables(new, old, names=("schedule", "slots", "leases")):
    tables = [Path(old, f"{name}.csv") for name in names]
    for path in tables:
        then = pl.read_csv(path)
        assert_frame_equal(pl.read_csv(Path(new, path.name))[:, : then.width], then, rel_tol=1e-9)


def decide(run, stored, now):
    places = "--state", stored / "state.json", "--out", stored / "new"
    return run("next", stored / "scenario.toml", *places, "--warmup-days", 1, "--now", now)


def test_the_format_that_is_written_today_is_stored(stored):
    summary = cellease.plan(cellease.load(stored / "scenario.toml")).summary
    assert str(summary.format_version) == VERSIONS[-1].name


def test_a_scenario_gives_the_result_that_it_gave(run, stored):
    run("plan", stored / "scenario.toml", "--out", stored / "new", "--no-report")
    assert_same_tables(stored / "new", stored / "result")
    assert_same_figures(stored / "new", stored / "result")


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


def test_sectors_with_recorded_sleep_and_carbon_give_their_result(run, sectors):
    run("plan", "scenario.toml", "--out", "new", "--no-report", *AS_RECORDED)
    assert_same_tables("new", "result", ["schedule", "slots"])
    assert_same_figures("new", "result")
    assert read_summary(Path("new"))["as_operated_co2_saved_kg"] > 0


def test_a_draft_gives_its_result_and_counts_as_unedited(run, sectors):
    run("plan", "draft/scenario.toml", "--out", "new", "--no-report", *AS_RECORDED)
    assert_same_figures("new", "draft/result", SAVINGS)  # Its cells are alike, so schedules tie.
    run("init", "export.csv", "--out", "draft", "--sectors", 2)
    assert pl.read_csv("draft/cells.csv")["macro"].null_count() == 2


def test_thresholds_give_the_schedule_that_they_were_tuned_to(run, sectors):
    flags = "--warmup-days", 2, "--risk", 0.1, "--no-report", *AS_RECORDED
    run("backtest", "scenario.toml", "--thresholds", "tuned/thresholds.csv", "--out", "new", *flags)
    assert_same_tables("new", "tuned", ["schedule", "slots"])
    assert_same_figures("new", "tuned", [*SAVINGS, "co2_saved_kg", "hindsight_revenue"])
    assert pl.read_csv("new/schedule.csv")["asleep"].any()


def test_a_fitted_cell_list_gives_its_result(run, sectors):
    run("plan", "scenario.toml", "--set", "cells=fitted/cells.csv", "--out", "new", *AS_RECORDED)
    assert_same_figures("new", "fitted/result", [*SAVINGS, "assumed_saving_kwh"])


def test_meters_give_nearly_the_fit_that_they_gave(run, sectors):
    """The method may improve, but not lose a column or move a figure far."""
    run("fit", "scenario.toml", "--out", "new", "--no-report")
    assert_same_figures("new", "fitted", ["metered_kwh", "saved_kwh", "co2_saved_kg"], rel=0.02)
    for name in ("cells.csv", "meters.csv", "figures.csv"):
        new, old = pl.read_csv(Path("new", name)), pl.read_csv(Path("fitted", name))
        assert (new.height, new.columns[: old.width]) == (old.height, old.columns)
    new, old = (pl.read_csv(f"{x}/cells.csv")["idle_w"].to_list() for x in ("new", "fitted"))
    assert new == pytest.approx(old, rel=0.02)


@pytest.mark.parametrize("folder", ["tuned", "fitted"])
def test_a_tuning_and_a_fit_are_replaced_whole(run, sectors, folder):
    run("plan", "scenario.toml", "--out", folder, "--format", "parquet", "--no-report")
    assert not list(Path(folder).glob("*.csv*"))


@pytest.fixture
def added(tmp_path, monkeypatch):
    monkeypatch.chdir(
        shutil.copytree(Path(__file__).parent / "stored/2-added/sector", tmp_path / "x")
    )


def test_places_throughput_and_restored_demand_give_their_result(run, added):
    run("plan", "scenario.toml", "--out", "new", "--no-report")
    assert_same_tables("new", "result", ["schedule", "slots"])
    assert_same_figures("new", "result")
    new, old = (
        json.loads(Path(x, "cells.geojson").read_text())["features"] for x in ("new", "result")
    )
    assert len(old) == 5
    for ours, theirs in zip(new, old, strict=True):
        kept = {key: ours["properties"][key] for key in theirs["properties"]}
        assert kept == pytest.approx(theirs["properties"])


@pytest.mark.parametrize("file", ["tuned/thresholds.csv", "offered/offers.csv"])
def test_profiles_and_offers_give_the_schedule_that_they_gave(run, added, file):
    file, flags = Path(file), ("--warmup-days", 3, "--risk", 0.1, "--no-report")
    run("backtest", "scenario.toml", f"--{file.stem}", file, "--out", "new", *flags)
    assert_same_tables("new", file.parent, ["schedule", "slots"])
    assert pl.read_csv("new/schedule.csv")["asleep"].any()
    run("plan", "scenario.toml", "--out", file.parent, "--format", "parquet", "--no-report")
    assert not list(file.parent.glob("*.csv*"))


def test_measured_throughput_gives_its_result(run, added):
    run("plan", "scenario.toml", "--set", "cells=fitted/cells.csv", "--out", "new", "--no-report")
    assert_same_figures("new", "fitted/result", [*SAVINGS, "throughput_after_mbps"])


def test_a_state_that_watches_takers_goes_on(run, added):
    flags = "--state", "state.json", "--out", "new", "--warmup-days", 2
    assert "warning" not in run("next", "scenario.toml", *flags, "--now", "2025-03-07 00:00").stderr
    assert pl.read_csv("new/schedule.csv")["asleep"].any()


@pytest.fixture
def sites(tmp_path, monkeypatch):
    monkeypatch.chdir(
        shutil.copytree(Path(__file__).parent / "stored/2-added/sites", tmp_path / "x")
    )


def score(run, command, *flags):
    common = "--warmup-days", 5, "--risk", 0.1, "--no-report"
    return run(command, "scenario.toml", "--out", "new", *common, *flags)


def assert_same_columns(new, old, names):
    """A search may improve, but its files keep their columns and its summary its keys."""
    assert read_summary(Path(new)).keys() >= read_summary(Path(old)).keys()
    for name in names:
        now, then = (pl.read_csv(Path(x, f"{name}.csv")) for x in (new, old))
        assert then.height > 0
        assert now.columns[: then.width] == then.columns


def test_exports_a_calendar_and_a_contract_give_their_result_and_statement(run, sites):
    run("plan", "scenario.toml", "--out", "new", "--no-report")
    assert_same_figures("new", "result")
    assert_same_tables("new", "result", ["statement"])
    promised = pl.read_csv("new/statement.csv")["promised_rb_hours"]
    assert promised.to_list() == [6 * 6 * 50, 2 * 6 * 50]  # days, hours and blocks


def test_thresholds_with_minimum_times_give_their_overloads(run, sites):
    score(run, "backtest", "--thresholds", "tuned/thresholds.csv")
    assert_same_figures("new", "tuned", [*SAVINGS, "overload_share", "annual_gain_kwh"])
    assert_same_tables("new", "tuned", ["overloads"])


def test_a_nodes_sheet_and_todays_parameters_give_their_request(run, sites):
    node = "--node", "ericsson", "--current", "current.csv"
    score(run, "backtest", "--thresholds", "request/thresholds.csv", *node)
    assert_same_figures("new", "request", [*SAVINGS, "overload_share"])
    assert_same_tables("new", "request", ["changes", "rollback"])


def test_common_windows_give_their_score(run, sites):
    score(run, "backtest", "--offers", "offered/offers.csv")
    assert_same_figures("new", "offered", [*SAVINGS, "overload_share"])


def test_the_searches_write_the_columns_that_they_wrote(run, sites):
    score(run, "tune")
    assert_same_columns("new", "tuned", ["thresholds", "manual_steps", "overloads"])
    score(run, "offer", "--common", 0.5)
    assert_same_columns("new", "offered", ["offers", "areas", "left_out"])


def test_a_pilot_is_drawn_as_it_was(run, sites):
    flags = "--thresholds", "request/thresholds.csv", "--sites", 2, "--days", 3
    run("pilot", "scenario.toml", "--out", "new", *flags)
    assert_same_tables("new", "pilot", ["pilot", "thresholds"])
    assert_same_columns("new", "pilot", [])


def test_a_trial_gives_the_effects_that_it_gave(run, sites):
    flags = "--pilot", "pilot/pilot.csv", "--thresholds", "pilot/thresholds.csv", "--no-report"
    run("verify", "scenario.toml", "--from", "2025-04-30", "--out", "new", *flags)
    assert_same_tables("new", "verified", ["effects", "days"])
    assert_same_figures("new", "verified")


def test_a_draft_remembers_its_inventory_and_its_cells(run, sites):
    """So an update needs no flags, and does not bring back a row that was deleted."""
    pl.read_csv("draft/cells.csv").filter(pl.col("cell") != "d-1800").write_csv("draft/cells.csv")
    edited = Path("draft/cells.csv").read_text()
    run("init", "north.csv", "south.csv", "--out", "draft", "--update")
    assert Path("draft/cells.csv").read_text() == edited


def test_a_state_of_several_exports_loses_nothing_and_goes_on(run, sites):
    old = json.loads(Path("state.json").read_text())
    assert len(old["seen_counters"]["exports"]) == 2
    file = StateFile(Path("state.json"))
    file.write(file.read())
    assert json.loads(file.path.read_text()).items() >= old.items()
    flags = "--state", "state.json", "--out", "new", "--warmup-days", 5
    run("next", "scenario.toml", *flags, "--now", "2025-05-03 00:00")
    assert json.loads(file.path.read_text())["id"] == old["id"]
    assert pl.read_csv("new/schedule.csv")["asleep"].sum() > 1  # The contract holds one.


@pytest.mark.parametrize("folder", ["tuned", "request", "offered", "pilot", "verified"])
def test_the_results_of_nodes_areas_and_trials_are_replaced_whole(run, sites, folder):
    run("plan", "scenario.toml", "--out", folder, "--format", "parquet", "--no-report")
    assert {path.name for path in Path(folder).glob("*.csv*")} <= {"statement.csv"}
