"""Every command prints and reports its result, however dull the scenario."""

import json

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import cellease
from tests.networks import one_macro, read_summary, scenario_of, times, write_scenario

WARMUP = 6
LOADS = {
    "quiet": [0.1, 0.1, 0.1],
    "idle": [0.0, 0.0, 0.0],
    "busy": [0.9, 0.9, 0.9],
    "full": [1.0, 1.0, 1.0],
    "no macro": [np.nan, 0.1, 0.1],
    "no cells": [0.1, np.nan, np.nan],
    "nothing": [np.nan] * 3,
}
POLICIES = [
    {},
    {"objective": "energy"},
    {"min_sleep_minutes": 180, "min_awake_minutes": 120},
    {"switch_cost": 1000},
    {"keep_awake": [{}]},
    {"macro_limit": 0.01},
]


def no_number_is_lost(text):
    return not {"nan", "nan%", "inf", "inf%", "none"} & set(text.lower().split())


@settings(max_examples=12)
@given(
    kind=st.sampled_from(list(LOADS)),
    slots=st.sampled_from([1, 4]),
    electricity=st.sampled_from([0, -0.1, 0.2]),
    spectrum=st.sampled_from([None, 0, -0.01, 0.01]),
    policy=st.sampled_from(POLICIES),
)
@example("busy", 1, 0.2, None, {})
@example("nothing", 4, 0, 0, {"objective": "energy"})
def test_every_command_gives_a_result(
    run, tmp_path_factory, kind, slots, electricity, spectrum, policy
):
    folder = tmp_path_factory.mktemp("dull")
    loads = np.array([LOADS["quiet"]] * WARMUP + [LOADS[kind]] * slots)
    frames = one_macro(["rrh", "micro"], loads)
    traffic = frames["traffic"].fill_nan(None)
    keys = f'cells = "cells.csv"\ntraffic = "traffic.csv"\n[electricity]\nprice = {electricity}\n'
    if spectrum is not None:
        keys += f"[spectrum]\nprice = {spectrum}\n[demand]\nshare = 0.7\n"
    keys += "[policy]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in policy.items())
    path = write_scenario(folder, frames["cells"].write_csv(), traffic.write_csv(), keys)
    ahead = "--warmup-days", WARMUP / 24
    now = "--now", times(len(loads) + 1)[-1].isoformat(), "--state", folder / "state.json"

    def check(command, *flags):
        assert no_number_is_lost(run(command, path, "--out", folder / command, *flags).stdout)
        assert command == "next" or (folder / command / "report.html").stat().st_size

    check("backtest", *ahead)
    check("next", *ahead, *now)
    if kind != "nothing":  # A table without any load is refused.
        traffic[WARMUP:].write_csv(folder / "traffic.csv")
        path.write_text(keys.replace('traffic = "traffic.csv"', TRAFFIC_KEYS))
    run("check", path)
    check("plan")
    check("compare", "--solvers", "optimal,d-type,threshold")
    check("sweep", "--vary", "electricity.price=0,-1")
    summary = read_summary(folder / "plan")
    assert (summary["no_sleep_reason"] is None) == (summary["asleep_share"] > 0)


TRAFFIC_KEYS = 'traffic = { file = "traffic.csv", slot_minutes = 60 }'


@pytest.mark.parametrize(
    ("loads", "keys", "solver", "reason"),
    [
        ([0.9, 0.9], {}, "optimal", "no macro has room"),
        ([0.1, np.nan], {}, "optimal", "loads are missing"),
        ([0.1, 0.1], {"electricity": {"price": -1}}, "optimal", "at these prices"),
        ([0.1, 0.1], {"policy": {"switch_cost": 9}}, "optimal", "rules of the policy"),
        ([0.1, 0.3], {}, "threshold", "this way of deciding"),
    ],
)
def test_the_summary_says_why_nothing_sleeps(loads, keys, solver, reason):
    result = cellease.plan(scenario_of(one_macro(["rrh"], [loads] * 2), **keys), solver)
    assert result.summary.revenue == 0
    assert reason in str(result)


def test_a_lease_at_a_price_of_zero_is_still_a_lease():
    scenario = scenario_of(one_macro(["rrh"], [[0.2, 0.2]] * 3), spectrum={"price": 0})
    assert "get 31.5 of the 31.5 RB-hours wanted, at 0 each" in str(cellease.plan(scenario))
