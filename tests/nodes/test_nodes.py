"""A change request must do on the node what the replay said."""

from datetime import UTC, datetime

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import cellease
from cellease.nodes.change_request import (
    CLOCKS_CHANGE,
    NODES,
    NOT_GIVEN,
    ONLY_A_WISH,
    RULES_UNKNOWN,
    change_request,
    for_node,
)
from cellease.nodes.translation import parameters_of, sheet_of
from cellease.tables.headers import COLUMNS_NOT_USED
from tests.control.thresholds.test_sheet import MINUTES, RULES, frames
from tests.networks import asleep, one_macro, scenario_of
from tests.notes import facts_of, kinds_in

ROW = {
    "cell": "c0",
    "order": None,
    "sleep_below_load": 0.354,
    "sleep_below_macro_load": 0.6,
    "wake_above_macro_load": 0.6,
    "sleep_after_minutes": 10,
    "from": "00:30",
    "to": "06:00",
}
TODAY = {
    "cell": "c0",
    "sleepMode": "ACTIVATED",
    "capCellDlPrbSleepThreshold": "35",
    "capCellRrcConnSleepThreshold": "5",
    "capCellSleepMonitorDurTimer": "15",
    "covCellDlPrbWakeUpThreshold": "60",
    "covCellRrcConnWakeUpThreshold": "30",
    "covCellWakeUpMonitorDurTimer": "15",
    "wakeUpTrafficCriteria": "RRC_AND_DL_PRB",
    "sleepStartTime": "00:00",
    "sleepEndTime": "00:00",
}


def steady(own=0.2, macro=0.3, start=datetime(2025, 1, 6, tzinfo=UTC), **keys):
    loads = np.tile([macro, own, 0.9], (96, 1))
    return scenario_of(one_macro(["rrh", "rrh"], loads, start=start), **keys)


def replay(scenario, node, sheet=None, today=None):
    sheet, today = (x and pl.DataFrame(x) for x in (sheet, today))
    return cellease.backtest(scenario, 0.05, 2, node=node, thresholds=sheet, current=today)


def written(result, folder, name="changes"):
    result.write(folder, "parquet", report=False)
    return pl.read_csv(folder / f"{name}.csv", infer_schema=False)


def values_of(changes):
    return {(cell, name): new for cell, _, name, _, new in changes.rows()}


def as_current(values):
    rows = pl.DataFrame([(*key, x) for key, x in values.items()], list("cpv"), orient="row")
    return rows.pivot("p", index="c", values="v").rename({"c": "cell"})


@pytest.mark.parametrize("node", NODES)
@settings(max_examples=12)
@given(
    seed=st.integers(0, 10**6),
    minutes=st.sampled_from([10, 60]),
    zone=st.sampled_from(["UTC", "Europe/Rome", "Asia/Kolkata", "America/Lima"]),
    policy=st.fixed_dictionaries(
        {
            "keep_awake": st.lists(RULES, max_size=2),
            "min_sleep_minutes": MINUTES,
            "min_awake_minutes": MINUTES,
        }
    ),
    profiles=st.sampled_from([None, 1]),
)
def test_the_parameters_give_the_schedule_that_was_scored(
    tmp_path_factory, node, seed, minutes, zone, policy, profiles
):
    network, folder = frames(seed, 6, minutes), tmp_path_factory.mktemp("request")
    scenario = scenario_of(network, policy=policy, timezone=zone)
    tuned = cellease.tune(scenario, 0.05, 4, profiles=profiles, node=node)
    as_current(values_of(written(tuned, folder))).write_csv(today := folder / "today.csv")
    bare = cellease.backtest(scenario_of(network, timezone=zone), 0.05, 4, node=node, current=today)
    assert_array_equal(asleep(bare), asleep(tuned))


@pytest.mark.parametrize("node", NODES)
@settings(max_examples=15)
@given(
    loads=st.lists(st.sampled_from([0, 0.2, 0.355]), min_size=4, max_size=4),
    hours=st.lists(st.sampled_from(["00:30", "06:00", "23:00"]), min_size=4, max_size=4),
)
def test_rollback_undoes_changes(node, loads, hours):
    whole = steady()._network

    def request(first, load, today=None):
        edges = {"from": hours[first], "to": hours[first + 1], "macro": "m"}
        rows = [ROW | edges | {"cell": f"c{n}", "sleep_below_load": load[n]} for n in (0, 1)]
        network, kind, values = for_node(whole, node, today)
        return change_request(pl.DataFrame(rows), kind, network, values)

    before = values_of(request(0, [0.1, 0.1])["changes"])
    before |= values_of(request(0, loads[:2])["changes"])
    tables = request(2, loads[2:], as_current(before))
    after = before | values_of(tables["changes"])
    assert after == before | values_of(request(2, loads[2:])["changes"])
    assert after | values_of(tables["rollback"]) == before
    assert (tables["changes"]["old"] != tables["changes"]["new"]).all()


def test_3gpp_has_its_own_units_and_forbids_the_other_hours_in_utc(tmp_path):
    result = replay(
        steady(timezone="Europe/Rome"), "3gpp", [ROW, ROW | {"cell": "c1", "sleep_below_load": 0}]
    )
    assert written(result, tmp_path).select("cell", "parameter", "new").rows() == [
        ("c1", "desSwitch", "false"),
        ("c0", "intraRatEsActivationOriginalCellLoadParameters.loadThreshold", "3540"),
        ("c0", "intraRatEsActivationOriginalCellLoadParameters.timeDuration", "600"),
        ("m", "intraRatEsActivationCandidateCellsLoadParameters.loadThreshold", "6000"),
        ("m", "intraRatEsActivationCandidateCellsLoadParameters.timeDuration", "600"),
        ("m", "intraRatEsDeactivationCandidateCellsLoadParameters.loadThreshold", "6000"),
        ("m", "intraRatEsDeactivationCandidateCellsLoadParameters.timeDuration", "0"),
        ("c0", "esNotAllowedTimePeriod.startTime", "05:00"),
        ("c0", "esNotAllowedTimePeriod.endTime", "23:30"),
        ("c0", "desSwitch", "true"),
    ]
    assert CLOCKS_CHANGE in kinds_in(result)
    assert not (tmp_path / "rollback.csv").exists()


def test_ericsson_lists_only_what_changes(tmp_path):
    result = replay(steady(timezone="Asia/Kolkata"), "ericsson", [ROW], [TODAY | {"note": "x"}])
    assert written(result, tmp_path).select("parameter", "old", "new").rows() == [
        ("capCellRrcConnSleepThreshold", "5", "3000"),
        ("capCellSleepMonitorDurTimer", "15", "10"),
        ("covCellRrcConnWakeUpThreshold", "30", "3000"),
        ("covCellWakeUpMonitorDurTimer", "15", "1"),
        ("wakeUpTrafficCriteria", "RRC_AND_DL_PRB", "DL_PRB_ONLY"),
        ("sleepStartTime", "00:00", "19:00"),
        ("sleepEndTime", "00:00", "00:30"),
    ]
    assert facts_of(result, COLUMNS_NOT_USED)["columns"] == ("note",)
    assert NOT_GIVEN in kinds_in(result)
    assert CLOCKS_CHANGE not in kinds_in(result)


@pytest.mark.parametrize(
    ("own", "macro", "sleeps"),
    [(0.2, 0.3, (True, True)), (0.352, 0.1, (True, False)), (0.3, 0.5, (True, False))],
    ids=["quiet", "above the rounded threshold", "too much together"],
)
def test_each_node_runs_its_own_rule_on_rounded_values(own, macro, sleeps):
    assert tuple(asleep(replay(steady(own, macro), x, [ROW])).any() for x in NODES) == sleeps


def test_the_hours_stay_in_utc_when_the_clocks_change():
    scenario = steady(start=datetime(2025, 3, 27, tzinfo=UTC), timezone="Europe/Rome")
    today = TODAY | {"sleepStartTime": "03:00", "sleepEndTime": "05:00"}
    schedule = replay(scenario, "ericsson", today=[today]).schedule.filter("asleep")
    assert schedule["time"].dt.hour().to_list() == [4, 5, 5, 6]


def test_minimum_times_are_a_wish_and_shorter_sleeps_are_counted():
    policy = {"min_sleep_minutes": 360, "keep_awake": [{"from": "02:00", "to": "03:00"}]}
    result = replay(steady(policy=policy), "3gpp", [ROW])
    assert (asleep(result).sum(), result.summary.early_wakeups) == (10, 2)
    assert {ONLY_A_WISH, RULES_UNKNOWN} <= kinds_in(result)


def test_a_cell_that_the_node_keeps_awake_is_kept_awake_in_hindsight_too():
    scenario = steady(policy={"keep_awake": [{"cells": ["c*"]}]})
    result = replay(scenario, "3gpp", [ROW | {"sleep_below_load": 0}])
    assert result.summary.hindsight_revenue == 0
    assert RULES_UNKNOWN not in kinds_in(result)


@pytest.mark.parametrize(
    ("node", "change", "cause"),
    [
        ("3gpp", {"order": 1}, "order is 1"),
        ("3gpp", {"min_sleep_minutes": 60}, "min_sleep_minutes is 60"),
        ("3gpp", {"sleep_below_combined_load": 0}, "sleep_below_combined_load is 0"),
        ("3gpp", {"sleep_after_minutes": 16}, "0 to 900 .* not 960"),
        ("ericsson", {"sleep_after_minutes": 0}, "1 to 120"),
        ("ericsson", {"sleep_below_macro_load": 0.4}, "uses wake_above_macro_load"),
    ],
)
def test_a_sheet_that_the_node_cannot_hold_is_refused(node, change, cause):
    with pytest.raises(cellease.InputError, match=f"row .*{cause}"):
        replay(steady(), node, [ROW | change])


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([TODAY | {"cell": "c9"}], "row .*unknown cell"),
        ([TODAY, TODAY], "row .*is repeated"),
        ([TODAY | {"capCellDlPrbSleepThreshold": "101"}], "row .*0 to 100"),
        ([TODAY | {"capCellDlPrbSleepThreshold": "0.35"}], "row .*whole number"),
        ([TODAY | {"capCellSleepMonitorDurTimer": "5%"}], "row .*1 to 120"),
        ([TODAY | {"sleepMode": "maybe"}], "row .*DEACTIVATED or ACTIVATED"),
        ([TODAY | {"sleepEndTime": "25:00"}], "row .*sleepEndTime is .*time of day"),
        ([TODAY | {"sleepStartTime": None}], "row .*both sleepStartTime and sleepEndTime"),
        ([TODAY | {"covCellDlPrbWakeUpThreshold": None}], "no value of covCellDlPrb"),
        ([{"cell": "c0", "desSwitch": "true"}], "no sleepMode column"),
    ],
)
def test_a_wrong_current_file_is_refused(rows, cause):
    with pytest.raises(cellease.InputError, match=cause):
        replay(steady(), "ericsson", today=rows)


def test_other_refusals():
    other = ROW | {"cell": "c1", "wake_above_macro_load": 0.7}
    kept = steady(policy={"keep_awake": [{"cells": ["c0"]}]})
    for arguments, cause in [
        ((steady(), "3gpp", [ROW, other]), "one value for all cells"),
        ((kept, "3gpp", [ROW]), "must stay awake"),
        ((steady(), "nokia", [ROW]), "3gpp or ericsson"),
        ((steady(), None, None, [TODAY]), "node is not given"),
        ((steady(), "3gpp"), "needs thresholds or current"),
    ]:
        with pytest.raises(cellease.InputError, match=cause):
            replay(*arguments)


def test_a_current_file_without_rows_is_refused(tmp_path):
    (today := tmp_path / "today.csv").write_text(",".join(TODAY) + "\n")
    with pytest.raises(cellease.InputError, match="gives no parameter"):
        cellease.backtest(steady(), 0.05, 2, node="ericsson", current=today)


@pytest.mark.parametrize("shorter", ["OriginalCell", "CandidateCells"])
def test_of_todays_two_delays_before_sleep_the_longer_holds(shorter):
    network, node = steady()._network, NODES["3gpp"]
    values = parameters_of(pl.DataFrame([ROW | {"macro": "m"}]), node, network)
    name = f"intraRatEsActivation{shorter}LoadParameters.timeDuration"
    values[next(key for key in values if key[1] == name)] = "60"
    assert sheet_of(values, node, network)["sleep_after_minutes"].to_list() == [10]


def test_a_rollback_switches_a_cell_off_before_it_restores_the_old_thresholds():
    today = pl.DataFrame([TODAY | {"sleepMode": "DEACTIVATED"}])
    network, node, values = for_node(steady()._network, "ericsson", today)
    tables = change_request(pl.DataFrame([ROW | {"macro": "m"}]), node, network, values)
    assert tables["changes"].row(-1)[2:] == ("sleepMode", "DEACTIVATED", "ACTIVATED")
    assert tables["rollback"].row(0)[2:] == ("sleepMode", "ACTIVATED", "DEACTIVATED")
