import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cellease
from tests.networks import one_macro, random_network

NAN = np.nan
PAIR = {"shared_radio": [None, "r", "r"]}


def reasons(kinds, loads, columns=None, solver="optimal", **keys):
    frames = one_macro(kinds, loads)
    frames["cells"] = frames["cells"].hstack(pl.DataFrame(columns))
    result = cellease.plan(cellease.Scenario(**frames, **keys), solver)
    return result._run.cells["awake_reason"].to_list()


@pytest.mark.parametrize(
    ("loads", "keys", "reason"),
    [
        ([[0.1, 0.1]] * 2, {}, None),
        ([[0.1, 0.1]] * 2, {"columns": {"protected": [None, "yes"]}}, "protected"),
        ([[0.1, 0.1]] * 2, {"policy": {"keep_awake": [{"cells": ["c0"]}]}}, "kept_awake"),
        ([[0.1, NAN]] * 2, {}, "no_load"),
        ([[0.1, NAN], [NAN, 0.1], [0.1, NAN]], {}, "no_macro_load"),
        ([[0.9, 0.1]] * 2, {"policy": {"macro_limit": 0.8}}, "macro_over_limit"),
        ([[0.9, 0.5]] * 2, {}, "no_room"),
        ([[0.1, 0.1]] * 2, {"electricity": {"price": 0}}, "no_price"),
        ([[0.1, 0.5]] * 2, {"types": {"rrh": {"sleep_w": 83}}}, "no_gain"),
        ([[0.1, 0.1], [0.9, 0.5]], {"policy": {"min_sleep_minutes": 120}}, "rules"),
        ([[0.1, 0.1]] * 2, {"policy": {"switch_cost": 1}}, "rules"),
        ([[0.1, 0.3]] * 2, {"solver": "threshold"}, "not_chosen"),
        (
            [[0.1, 0.1]] * 2,
            {"columns": {"shared_radio": ["r", "r"]}, "types": {"rrh": {"idle_w": 130}}},
            "macro_radio",
        ),
    ],
)
def test_one_cell(loads, keys, reason):
    assert reasons(["rrh"], loads, **keys) == [reason]


@pytest.mark.parametrize(
    ("loads", "keys", "expected"),
    [
        ([0.6, 0.3, 0.4], {}, [None, "others_sleep"]),
        ([0.6, 0.3, 0.4], {"columns": PAIR}, ["no_room_for_radio"] * 2),
        (
            [0.1, 0.1, 0.1],
            {"columns": PAIR | {"protected": [None, "yes", None]}},
            ["protected", "radio_stays_awake"],
        ),
        ([0.1, 0.3, 0.3], {"columns": PAIR, "solver": "threshold"}, ["not_chosen"] * 2),
        ([0.1, 0.5, 0.5], {"columns": PAIR, "types": {"rrh": {"sleep_w": 83}}}, ["no_gain"] * 2),
    ],
)
def test_two_cells(loads, keys, expected):
    assert reasons(["rrh", "rrh"], [loads] * 2, **keys) == expected


@settings(max_examples=25)
@given(
    st.integers(0, 999), st.sampled_from([0, 120, 180]), st.sampled_from([0, 0.002]), st.booleans()
)
def test_a_proven_plan_leaves_no_gain_unexplained(seed, minutes, switch_cost, takes_offload):
    frames = random_network(seed, cells=5, slots=5)
    frames["cells"] = frames["cells"].with_columns(
        takes_offload=pl.when(pl.col("macro").is_not_null()).then(0.5 * takes_offload)
    )
    policy = {"macro_limit": 0.7, "min_sleep_minutes": minutes, "switch_cost": switch_cost}
    result = cellease.plan(cellease.Scenario(**frames, policy=policy))
    assert result.summary.stop_reason == "proven"
    for slots_asleep, reason in result._run.cells.select("asleep", "awake_reason").rows():
        assert (reason is None) == (slots_asleep > 0)
        assert reason != "not_chosen"


def test_batches_on_disk_keep_the_reasons_and_todays_figures(tmp_path, monkeypatch):
    scenario = cellease.Scenario(**random_network(0, macros=3, slots=2))
    whole = cellease.plan(scenario)._run
    monkeypatch.setattr("cellease.runner.runner.BATCH_LOADS", 1)
    stored = cellease.plan(scenario, work_dir=tmp_path, jobs=1)._run
    assert len(list(tmp_path.glob("*/cells.parquet"))) == 3
    assert whole.cells["awake_reason"].is_not_null().any()
    assert stored.cells.equals(whole.cells)
    assert stored.macros.drop("part").equals(whole.macros.drop("part"))
