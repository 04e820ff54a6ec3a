"""Deciding before the traffic is known."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import cellease
from cellease.control.backtest_job import LOAD_COLLAPSED, LOAD_ESTIMATED
from cellease.inputs.demo.generated import AREAS, generated_load
from tests.networks import TYPES, asleep, one_macro, read_summary, scenario_of, times, worth
from tests.notes import facts_of, kinds_in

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


@pytest.mark.parametrize(("risk", "share"), [(0.01, 0.69), (0.05, 0.78)])
def test_the_milan_month(network_12, run, tmp_path, risk, share):
    flags = "--risk", risk, "--warmup-days", 14, "--no-report"
    assert "Load threshold" in run("backtest", network_12, "--out", tmp_path, *flags).stdout
    summary = read_summary(tmp_path)
    assert summary["revenue"] >= share * summary["hindsight_revenue"]
    assert summary["overload_share"] <= 1.15 * risk
    assert summary["last_optimum_overload_share"] > 0.4


def test_gaps_in_the_cells_recordings_cost_little_and_do_not_blame_the_macro():
    loads = rhythmic(14)
    whole = backtest(loads).summary
    gaps = np.random.default_rng(1).random(loads[:, 1:].shape) < 0.02
    loads[:, 1:][gaps] = np.nan
    result = backtest(loads)
    assert result.summary.revenue > 0.95 * whole.revenue
    assert result.summary.missing_macro_loads == 0
    assert result.summary.estimated_cell_loads == (gaps[4 * 48 :] & asleep(result)).sum() > 0
    assert LOAD_ESTIMATED in kinds_in(result)


def test_a_slot_with_a_gap_is_scored_on_what_is_known():
    loads = np.full((200, 9), 0.1)
    loads[195, 1], loads[198, :2] = np.nan, (0.99, np.nan)
    result = backtest(loads)
    others = sum(worth(kind, 0.1, 0.5)[0] for kind in KINDS[1:])
    assert result.slots["revenue"][3] == pytest.approx(others)
    assert result.slots["load_after"][3] == pytest.approx(0.1 + 0.1 * FACTORS.sum())
    assert result.slots["status"][6] == "overloaded"


@pytest.mark.parametrize("first", [180, 200, 212, 230])
@pytest.mark.parametrize("reading", [0.0, 0.001])
def test_cells_stay_awake_under_a_macro_that_is_down(first, reading):
    loads = rhythmic()
    loads[first:300, 0] = reading
    result = backtest(loads, policy={"min_sleep_minutes": 240})
    schedule = asleep(result)
    assert not schedule[max(first + 1 - 192, 0) : 301 - 192].any()
    assert schedule[302 - 192 :].any(axis=1).mean() > 0.9
    assert facts_of(result, LOAD_COLLAPSED)["cells"] == ("m",)


def test_a_load_that_is_low_for_good_is_believed_after_a_day():
    loads = np.full((400, 9), 0.1)
    loads[:, 0] = np.where(np.arange(400) < 200, 0.85, 0.03)
    schedule = asleep(backtest(loads))
    assert not schedule[201 - 192 : 248 - 192].any()
    assert schedule[-48:].all()


def test_an_area_that_goes_quiet_as_a_whole_is_believed():
    loads = np.full((230, 9), 0.8)
    loads[200:] = 0.04
    result = backtest(loads)
    assert LOAD_COLLAPSED not in kinds_in(result)
    assert asleep(result)[-1].all()


def test_each_macro_and_cell_has_its_own_warm_up():
    loads = np.full((400, 9), 0.05)
    loads[:188, 1] = np.nan
    assert asleep(backtest(loads)).argmax(axis=0).tolist() == [48 - 4] + [0] * 7
    loads[:100] = np.nan
    result = backtest(loads)
    assert asleep(result).any(axis=1).argmax() == 100
    assert (result.slots["status"] == "not_scored").arg_true().to_list() == list(range(100))


def test_the_bound_and_the_shares_are_hindsights_in_the_objectives_unit():
    loads = np.full((220, 9), 0.1)
    loads[200::2, 0] = 0.99  # Sleeping through these overloads saves more than hindsight may.
    summary = backtest(loads, risk=0.5, policy={"objective": "energy"}).summary
    assert summary.energy_saved_kwh > summary.hindsight_energy_saved_kwh
    assert (summary.upper_bound, summary.gap) == pytest.approx(
        (summary.hindsight_energy_saved_kwh, 0)
    )
    assert f"{summary.energy_saved_kwh / summary.hindsight_energy_saved_kwh:.1%}" in str(summary)


@pytest.mark.parametrize("lead", [0, 1])
def test_the_baselines_do_not_see_the_slot_that_they_decide(lead):
    loads = np.full((200, 9), 0.1)
    loads[196, 0] = 0.99  # They sleep through it, and wake when they learn of it.
    summary = backtest(loads, lead_minutes=30 * lead).summary
    calm, overloaded = (sum(worth(k, 0.1, 0.5, spectrum=p)[0] for k in KINDS) for p in (0.001, 0))
    assert summary.last_optimum_overload_share == summary.threshold_overload_share == 1 / 8
    assert summary.threshold_revenue == pytest.approx(6 * calm + overloaded)


def test_the_forecast_follows_the_local_clock():
    """Clocks in New York change on 9 March 2025, and the busy hours move with them."""
    start, zone = datetime(2025, 2, 17, tzinfo=UTC), "America/New_York"
    hours = np.array([time.astimezone(ZoneInfo(zone)).hour for time in times(24 * 25, 60, start)])
    loads = np.column_stack([np.where((hours >= 9) & (hours < 17), 0.99, 0.2), hours * 0 + 0.4])
    scenario = scenario_of(one_macro(["rrh"], loads, 60, start), timezone=zone)
    slots = cellease.backtest(scenario, warmup_days=21).slots
    assert "overloaded" not in slots["status"]
    assert slots["cells_asleep"].sum() >= 4 * 12
