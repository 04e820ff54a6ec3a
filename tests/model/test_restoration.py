"""The demand behind recorded sleep."""

import json
from functools import partial

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import cellease
from benchmarks.known_demand import counters, draw_demand, thresholds, timer
from benchmarks.restoration import errors
from cellease.inputs.traffic.sleep import NOT_RESTORED
from cellease.model.cells import Hardware
from cellease.model.restoration import hardly_seen_awake, restore_demand
from tests.networks import one_macro, scenario_of, write_scenario
from tests.notes import facts_of

NAN = np.nan


def restored(loads, asleep, factors, takes):
    unused = dict.fromkeys(Hardware._fields)
    cells = unused | {"offload_factor": np.array(factors, float), "takes_offload": np.array(takes)}
    return restore_demand(np.array(loads, float), np.array(asleep, float), Hardware(**cells), 2.0)


def test_the_total_is_shared_out_as_in_the_nearest_awake_slots():
    """The last cell takes no offload. In the second slot, all traffic is half as large."""
    loads = [[0.2, 0.4, 0.6, 0.3], [0.25, 0, 0.375, 0.15], [0.2, 0.4, 0.6, 0.3]]
    asleep = [[0, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, 0]]
    found = restored(loads, asleep, [1, 1.5, 2, 1], [0, 1, 1, 0])
    assert_allclose(found[1], [0.1, 0.2, 0.3, 0.15])


def test_a_share_changes_evenly_between_the_awake_slots():
    loads, asleep = [[0.3, 0.1], [0.4, 0], [0.1, 0.3]], [[0, 0], [0, 1], [0, 0]]
    assert_allclose(restored(loads, asleep, [1, 1], [0, 0])[1], [0.2, 0.2])


def test_a_cell_that_slept_in_part_is_judged_mostly_by_its_own_counter():
    loads, asleep = [[0.3, 0.1], [0.34, 0.36], [0.3, 0.1]], [[0, 0], [0, 0.1], [0, 0]]
    assert_allclose(restored(loads, asleep, [1, 1], [0, 0])[1], [0.3, 0.4], atol=0.003)


def test_a_blank_beside_a_whole_slot_asleep_is_restored_unless_the_macro_is_missing():
    loads = [[0.3, 0.1], [0.4, NAN], [NAN, 0], [0.3, 0.1]]
    found = restored(loads, [[0, 0], [0, 1], [0, 1], [0, 0]], [1, 1], [0, 0])
    assert_allclose(found[1:3], [[0.3, 0.1], [NAN, NAN]])


@given(st.integers(0, 10**6), st.integers(1, 5), st.sampled_from([0, 0.1]))
@settings(max_examples=200)
def test_only_the_cells_involved_change_and_the_total_does_not(seed, cells, gaps):
    random = np.random.default_rng(seed)
    shape = 30, cells + 1
    factors = np.append(1, random.choice([0, 0.2, 1, 5], cells))
    takes = np.append(1, random.choice([0, 0.5, 1], cells)) * (factors > 0)
    asleep = random.choice([0, 0.3, 0.8, 1], shape, p=[0.7, 0.05, 0.05, 0.2])
    asleep[:, 0] = 0
    loads = np.minimum(random.uniform(0, 1.3, shape), 1) * (1 - asleep)
    loads[random.random(shape) < gaps] = NAN
    found = restored(loads, asleep, factors, takes)

    assert_allclose(np.nan_to_num(found) @ factors, np.nan_to_num(loads) @ factors, atol=1e-12)
    assert 0 <= np.nanmin(found) <= np.nanmax(found) <= 1
    is_bystander = (asleep == 0) & ((takes == 0) | ~asleep.any(axis=1, keepdims=True))
    assert_array_equal(found[is_bystander], loads[is_bystander])
    assert not (found < loads)[asleep > 0].any()
    assert not (found > loads)[asleep == 0].any()


def test_a_cell_that_is_hardly_ever_awake_keeps_its_load_and_is_named():
    loads = np.full((200, 3), 0.2)
    loads[2:, 1] = loads[10:20, 2] = NAN
    frames = one_macro(["micro"] * 2, loads)
    traffic = {"file": frames["traffic"], "blank": "asleep"}
    result = cellease.plan(scenario_of({**frames, "traffic": traffic}))
    found = result.schedule["load"].to_numpy().reshape(200, 2)
    assert not found[2:, 0].any()
    assert found[10:20, 1].all()
    assert result.summary.restored_cell_loads == 10
    assert facts_of(result, NOT_RESTORED)["hardly_awake"].facts["cells"] == ("c0",)
    assert not hardly_seen_awake(np.full((5, 1), NAN), np.full((5, 1), NAN)).any()


@pytest.mark.parametrize("layout", ["three carriers", "five carriers"])
@pytest.mark.parametrize("rule", [partial(timer, first_hour=1.2, last_hour=5.4), thresholds])
def test_the_figures_are_near_those_on_the_true_demand(layout, rule):
    demand = draw_demand(layout, 0, macros=4, days=21, minutes=60)
    found = errors(demand, rule(demand))
    limits = {"Plan's gain": 0.05, "Tuned gain": 0.1, "Forecast": 0.05, "Today's overloads": 0.15}
    assert {name: found[name] for name in limits if abs(found[name]) > limits[name]} == {}


@pytest.fixture(scope="module")
def timed():
    demand = draw_demand("three carriers", 1, macros=1, days=8, minutes=60)
    asleep = timer(demand)
    return demand, counters(demand, asleep), asleep


def test_the_warm_up_owes_nothing_to_later_days(timed):
    demand, shown, asleep = timed
    histories, changed = [], shown.copy()
    changed[24 * 5 + 3 :, :, 1] *= 0.3  # The warm-up ends in the middle of a night.

    def watch(history):
        histories.append(history.cell_load)
        return lambda now: now["asleep"]

    for loads in (shown, changed):
        cellease.backtest(demand.scenario(loads, asleep), warmup_days=5.125, controller=watch)
    assert_array_equal(*histories)
    assert histories[0].min() > 0


def test_tenants_and_the_environment_meet_the_restored_load(timed):
    demand, shown, asleep = timed
    keys = demand.scenario(shown, asleep)._keys | {
        "spectrum": {"price": 1},
        "demand": {"share": 0.5},
    }
    scenario = cellease.Scenario(**keys)
    rows = cellease.plan(scenario).schedule
    assert_allclose(rows["load_recorded"], shown[..., 1:].ravel())
    leasing = rows.filter("asleep", load_recorded=0)
    assert leasing["load"].min() > 0
    assert_allclose(leasing["leased_rb"], 50 * leasing["load"])
    pytest.importorskip("gymnasium")
    observation, _ = cellease.Environment(scenario).reset()
    assert_allclose(observation["cell_load"], rows["load"][:2])


def test_a_first_decision_learns_the_demand_and_check_counts_it(run, tmp_path):
    loads = np.tile([0.3, 0.9], (24 * 4, 1))
    loads[np.arange(24 * 4) % 24 < 6] = 0.75, NAN
    frames = one_macro(["micro"], loads)
    path = write_scenario(tmp_path, frames["cells"].write_csv(), frames["traffic"].write_csv())
    flags = "--set", "traffic.blank=asleep"
    places = "--state", tmp_path / "state.json", "--out", tmp_path / "slot"
    run("next", path, *places, *flags, "--warmup-days", 3, "--now", "2025-01-09 03:00")
    assert pl.read_csv(tmp_path / "slot/schedule.csv")["load"].item() == pytest.approx(
        0.9, abs=0.01
    )
    facts = json.loads(run("check", path, *flags, "--json").stdout)["traffic"]
    assert "24 loads of 1 cell (12.5% of all loads)" in str(facts)


@pytest.mark.parametrize(
    ("name", "gain", "today", "forecast", "overloaded"),
    [("timer", 183.3, 176.2, 168.0, 0.064), ("thresholds", 54.4, 308.6, 180.7, 0.014)],
)
def test_real_demand(shared, name, gain, today, forecast, overloaded):
    scenario = cellease.load(shared / f"trials/sleeps-by-{name}/scenario.toml")
    plan = cellease.plan(scenario).summary
    assert plan.gain_over_today().kwh == pytest.approx(gain, abs=0.01 * today)
    assert plan.as_operated_overload_share == pytest.approx(overloaded, rel=0.05)
    ahead = cellease.backtest(scenario, warmup_days=14).summary
    assert ahead.energy_saved_kwh == pytest.approx(forecast, rel=0.03)
