"""Deciding before the traffic is known."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import cellease
from cellease.model.generated import AREAS, generated_load
from tests.networks import TYPES, asleep, one_macro, read_summary, scenario_of, worth

KINDS = [*TYPES, *TYPES]
FACTORS = np.array([TYPES[kind][0] / 100 for kind in KINDS])
HOUR_EACH_WAY = {"min_sleep_minutes": 60, "min_awake_minutes": 60}


def rhythmic(days=10, minutes=30, seed=0):
    random, hours = np.random.default_rng(seed), np.arange(0, 24 * days, minutes / 60)
    return 0.6 * np.column_stack([generated_load(AREAS[n % 4], hours, random) for n in range(9)])


def backtest(loads, minutes=30, risk=0.05, warmup_days=4, lead_minutes=0, **keys):
    scenario = scenario_of(one_macro(KINDS, loads, minutes), **keys)
    return cellease.backtest(scenario, risk, warmup_days, lead_minutes)


@settings(max_examples=25)
@given(
    change=st.integers(4 * 48, 6 * 48),
    lead=st.integers(0, 3),
    keys=st.sampled_from(
        [
            {},
            {"policy": {**HOUR_EACH_WAY, "switch_cost": 0.002}},
            {"spectrum": {"price": 0.01, "profile": "load"}, "electricity": {"profile": "load"}},
            {
                "spectrum": {"price": 0.01, "profile": "evening-peak"},
                "demand": {"share": 0.7, "timing": "shifted"},
            },
        ]
    ),
)
def test_the_future_changes_no_earlier_decision(change, lead, keys):
    loads = rhythmic(7)
    other = np.vstack([loads[:change], np.random.default_rng(change).random(loads[change:].shape)])
    one, two = (asleep(backtest(x, lead_minutes=30 * lead, **keys)) for x in (loads, other))
    blind = change + lead + 1 - 4 * 48
    assert_array_equal(one[:blind], two[:blind])
    assert one[:blind].any()
    assert (one != two).any()


def test_a_sleeping_cell_shows_only_through_its_macro():
    loads = rhythmic().round(4)
    schedule = asleep(backtest(loads))
    moved = np.where(schedule, loads[4 * 48 :, 1:] / 2, 0)
    loads[4 * 48 :, 1:] -= moved
    loads[4 * 48 :, 0] += moved @ FACTORS
    assert_array_equal(asleep(backtest(loads)), schedule)


def test_scores_follow_from_the_real_traffic():
    loads = rhythmic()
    result = backtest(loads, risk=0.2, policy={"macro_limit": 0.7})
    schedule, real = asleep(result), loads[4 * 48 :]
    overloaded = schedule.any(1) & (real[:, 0] + (schedule * real[:, 1:]) @ FACTORS > 0.7 + 1e-9)
    revenue = sum(
        worth(KINDS[cell], real[slot, cell + 1], 0.5, spectrum=0.001 * (not overloaded[slot]))[0]
        for slot, cell in np.argwhere(schedule)
    )
    assert overloaded.any()
    assert_array_equal(result.slots["status"] == "overloaded", overloaded)
    assert result.summary.overload_share == pytest.approx(overloaded.mean())
    assert result.summary.revenue == pytest.approx(revenue)
    hindsight = cellease.plan(scenario_of(one_macro(KINDS, real, 30), policy={"macro_limit": 0.7}))
    assert result.summary.hindsight_revenue == pytest.approx(hindsight.summary.revenue)


@pytest.mark.parametrize(("minutes", "days"), [(15, 60), (60, 200)])
def test_overloads_come_at_the_rate_asked_for(minutes, days):
    keys = {"spectrum": {"price": 1.0}, "policy": {"macro_limit": 0.7}}
    summary = backtest(rhythmic(days, minutes), minutes, **keys).summary
    assert summary.overload_share == pytest.approx(0.05, rel=0.2)


def test_a_lasting_jump_is_learnt():
    loads = rhythmic(24)
    loads[14 * 48 :] *= 1.6
    result = backtest(loads, risk=0.02, spectrum={"price": 1.0})
    after = result.slots[10 * 48 :]
    assert (after["status"] == "overloaded").mean() < 0.04
    assert after["cells_asleep"][-48:].mean() > 2


def test_cells_wake_in_a_gap_and_sleep_again_after_it():
    loads = rhythmic()
    loads[50:70], loads[300:320], loads[:, 3] = np.nan, np.nan, np.nan
    schedule = asleep(backtest(loads))
    assert not schedule[301 - 192 : 321 - 192].any()
    assert schedule[321 - 192 :].any(axis=1).mean() > 0.9
    assert not schedule[:, 2].any()


def test_half_a_day_of_history_is_enough_to_start():
    summary = backtest(rhythmic(), warmup_days=0.5).summary
    assert summary.revenue > 0.5 * summary.hindsight_revenue
    assert summary.overload_share < 0.08


def test_only_capacity_cuts_a_sleep_short():
    loads = np.full((300, 9), 0.05)
    policy = {"min_sleep_minutes": 600, "min_awake_minutes": 120}
    calm = backtest(loads, policy=policy).summary
    assert (calm.early_wakeups, calm.switches) == (0, 8)
    loads[196:220, 0] = 0.99
    result = backtest(loads, policy=policy)
    assert result.summary.early_wakeups >= 8
    assert result.slots["cells_asleep"][:8].to_list() == [8] * 7 + [0]


def test_a_dear_switch_does_not_lose_money():
    keys = {"spectrum": {"price": 1.0}, "policy": {"switch_cost": 40, "macro_limit": 0.8}}
    summary = backtest(rhythmic(20), **keys).summary
    assert summary.revenue > 0.3 * summary.hindsight_revenue > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"warmup_days": 10}, "nothing to score"),
        ({"warmup_days": 0}, "at least 4 slots"),
        ({"risk": 5}, "risk is 5"),
        ({"lead_minutes": -1}, "lead_minutes is -1"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(cellease.InputError, match=message):
        backtest(rhythmic(), **options)


@pytest.mark.parametrize(("risk", "share"), [(0.01, 0.70), (0.05, 0.78)])
def test_the_milan_month(network_12, run, tmp_path, risk, share):
    flags = "--risk", risk, "--warmup-days", 14, "--no-report"
    assert "Load threshold" in run("backtest", network_12, "--out", tmp_path, *flags).stdout
    summary = read_summary(tmp_path)
    assert summary["revenue"] >= share * summary["hindsight_revenue"]
    assert summary["overload_share"] <= 1.15 * risk
    assert summary["last_optimum_overload_share"] > 0.4
