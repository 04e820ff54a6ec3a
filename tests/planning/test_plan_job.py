import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import cellease
from cellease.inputs.scenario_prices import DEFAULT_PRICE_USED
from cellease.runner import runner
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


@pytest.mark.parametrize(
    ("overrides", "revenue"),
    [
        ({}, 24134.0786),
        ({"policy.count_macro_power": False}, 24139.4499),
        ({"policy.macro_limit": 0.8}, 16901.0336),
        ({"spectrum.price": 0.0002}, 12.933235),
        ({"spectrum.price": 0}, 6.997105),
    ],
)
def test_milan_reference_values(network_12, overrides, revenue):
    summary = cellease.plan(cellease.load(network_12, overrides)).summary
    assert summary.revenue == pytest.approx(revenue, rel=1e-6)
    assert (summary.stop_reason, summary.gap) == ("proven", 0)


def test_a_slot_worked_by_hand():
    # The micro saves 56 + 0.4 * 2.6 * 6.3 - 39 - 0.2 * 4.7 * 20 = 4.752 W and leases 14 blocks.
    result = cellease.plan(scenario_of(one_macro(["micro"], [[0.5, 0.4], [0.9, 0.4]], minutes=30)))
    first, second = result.schedule.rows(named=True)
    assert (first["asleep"], second["asleep"]) == (True, False)
    assert first["energy_saved_kwh"] == pytest.approx(0.002376)
    assert first["energy_revenue"] == pytest.approx(0.0004752)
    assert (first["leased_rb"], first["lease_revenue"]) == pytest.approx((14, 0.007))
    assert result.slots["load_after"].to_list() == pytest.approx([0.7, 0.9])
    summary = result.summary
    assert (summary.switches, summary.leased_rb_hours) == (2, pytest.approx(7))
    assert summary.all_awake_kwh == pytest.approx((177 + 214.6 + 2 * 62.552) / 2000)


LOADS = st.one_of(st.floats(0, 1), st.sampled_from([0.0, 0.2, 0.4, 1.0, np.nan]))


@settings(max_examples=60)
@given(
    data=st.data(),
    types=st.lists(st.sampled_from(list(TYPES)), min_size=1, max_size=6),
    limit=st.sampled_from([0.6, 1.0]),
    electricity=st.sampled_from([-0.1, 0.0, 0.3]),
    share=st.sampled_from([0.0, 0.7, 3.0]),
    macro_power=st.booleans(),
    objective=st.sampled_from(["revenue", "energy"]),
)
def test_plans_match_brute_force(data, types, limit, electricity, share, macro_power, objective):
    row = st.lists(LOADS, min_size=len(types) + 1, max_size=len(types) + 1)
    loads = [[0.1] * (len(types) + 1), *data.draw(st.lists(row, min_size=1, max_size=3))]
    policy = {"macro_limit": limit, "count_macro_power": macro_power, "objective": objective}
    keys = {"electricity": {"price": electricity}, "demand": {"share": share}, "policy": policy}
    summary = cellease.plan(scenario_of(one_macro(types, loads), **keys)).summary
    terms = {"electricity": electricity, "share": share, "macro_power": macro_power}
    best = sum(best_of_slot(types, row, limit, objective == "energy", **terms) for row in loads)
    achieved = summary.energy_saved_kwh if objective == "energy" else summary.revenue
    assert (achieved, summary.upper_bound) == pytest.approx((best, best), abs=1e-12)


def test_the_slot_length_changes_nothing():
    loads = np.random.default_rng(0).uniform(0, 0.8, (6, 5))
    hourly = cellease.plan(scenario_of(one_macro(list(TYPES), loads)))
    fine = cellease.plan(scenario_of(one_macro(list(TYPES), loads.repeat(4, axis=0), minutes=15)))
    assert fine.summary.revenue == pytest.approx(hourly.summary.revenue)
    assert fine.summary.leased_rb_hours == pytest.approx(hourly.summary.leased_rb_hours)


def test_missing_loads_and_full_macros_keep_cells_awake():
    loads = [[0.1, np.nan, 0.1], [np.nan, 0.1, 0.1], [0.9, 0.0, 0.0], [0.1, 0.1, 0.1]]
    scenario = scenario_of(one_macro(["rrh", "rrh"], loads), policy={"macro_limit": 0.8})
    with pytest.warns(cellease.InputWarning) as caught:
        result = cellease.plan(scenario)
    assert asleep(result).tolist() == [[False, True], [False] * 2, [False] * 2, [True] * 2]
    assert result.slots["status"].to_list() == ["ok", "missing_load", "over_limit", "ok"]
    assert result.schedule["load"][0] is None
    assert [str(warning.message) for warning in caught] == list(result.summary.warnings)
    assert len(caught) == 3


def test_figures_come_from_the_cell_then_the_scenario_then_the_built_in_type():
    frames = one_macro(["pico", "pico", "Tiny"], np.zeros((2, 4)))
    frames["cells"] = frames["cells"].with_columns(sleep_w=pl.Series([None, 1.0, None, None]))
    tiny = {"resource_blocks": 6, "idle_w": 3, "slope": 1, "tx_w": 0.1, "sleep_w": 1}
    result = cellease.plan(scenario_of(frames, types={"pico": {"sleep_w": 3.0}, "tiny": tiny}))
    assert result.schedule["energy_saved_kwh"][:3].to_list() == pytest.approx(
        [0.0058, 0.0038, 0.002]
    )


def test_offload_follows_the_macros_blocks_unless_a_factor_is_given():
    frames = one_macro(["rrh", "rrh"], [[0.0, 0.1, 0.2]] * 2)
    frames["cells"] = frames["cells"].with_columns(
        resource_blocks=pl.Series([300, None, None]), offload_factor=pl.Series([None, None, 1.0])
    )
    assert cellease.plan(scenario_of(frames)).slots["load_after"][0] == pytest.approx(0.025 + 0.2)


def test_batches_and_threads_change_nothing(monkeypatch):
    scenario = scenario_of(random_network(1, macros=9))
    whole, seen = cellease.plan(scenario, jobs=1), []
    monkeypatch.setattr(runner, "BATCH_LOADS", 130)
    parts = cellease.plan(scenario, jobs=2, progress=seen.append)
    assert_frame_equal(parts.schedule, whole.schedule)
    assert_frame_equal(parts.scan_schedule().collect(), whole.schedule)
    assert parts.summary.revenue == pytest.approx(whole.slots["revenue"].sum())
    assert seen == sorted(seen)
    assert seen[-1] == 1


def test_a_macro_may_have_no_small_cells():
    frames = one_macro(["rrh"], [[0.1, 0.1]] * 2)
    frames["cells"].extend(
        pl.DataFrame([("lone", "macro", None)], frames["cells"].schema, orient="row")
    )
    frames["traffic"] = frames["traffic"].with_columns(lone=0.5)
    result = cellease.plan(scenario_of(frames))
    assert (result.schedule.height, result.slots.height, result.summary.macros) == (2, 4, 2)


def test_long_wide_parquet_and_pandas_agree(tmp_path):
    frames = random_network(2, macros=2)
    wide = frames["traffic"]
    long = wide.unpivot(index="time", variable_name="cell", value_name="load").sample(
        fraction=1, shuffle=True, seed=0
    )
    long.write_parquet(tmp_path / "long.parquet")
    long.write_csv(tmp_path / "long.csv")
    wide.write_parquet(tmp_path / "wide.parquet")
    indexed = pd.DataFrame(wide.to_dict(as_series=False)).set_index("time").rename_axis(None)
    cells = pd.DataFrame(frames["cells"].to_dict(as_series=False))
    expected = cellease.plan(scenario_of(frames)).schedule
    for traffic in [long, long.lazy(), indexed, *tmp_path.iterdir()]:
        assert_frame_equal(
            cellease.plan(scenario_of({"cells": cells, "traffic": traffic})).schedule, expected
        )


def test_the_default_electricity_price_is_warned_of(tmp_path):
    path = write_scenario(tmp_path, scenario='cells = "cells.csv"\ntraffic = "traffic.csv"')
    with pytest.warns(cellease.InputWarning) as defaulted:
        summary = cellease.plan(cellease.load(path)).summary
    assert facts_of(defaulted, DEFAULT_PRICE_USED)["price"] == 0.1293
    assert summary.revenue == pytest.approx(0.1293 * summary.energy_saved_kwh)
    assert summary.leased_rb_hours == 0


def test_large_macros_end_within_the_default_gap():
    scenario = scenario_of(random_network(3, cells=60), spectrum={"price": 0.78})
    quick, exact = cellease.plan(scenario).summary, cellease.plan(scenario, gap=0).summary
    assert exact.stop_reason == "proven"
    assert quick.revenue - 1e-9 <= exact.revenue <= quick.upper_bound + 1e-9
    assert quick.gap <= 1e-4
