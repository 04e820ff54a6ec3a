"""Tuning the thresholds."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import cellease
from benchmarks.milan import HOUR_EACH_WAY, draw_network
from benchmarks.milan import scenario_of as milan_scenario
from cellease.control.backtest_job import CAUTIOUS
from cellease.control.evidence import EXPORT_MORE_DAYS, LENGTHEN_WARMUP, RAISE_RISK
from cellease.inputs.demo.demo_files import write_demo
from cellease.model.thresholds import COLUMNS, MINIMUM_TIMES
from tests.control.test_backtest_job import KINDS, rhythmic
from tests.networks import one_macro, read_summary, scenario_of
from tests.notes import facts_of
from tests.sectors import Carrier, random_sector, sector_scenario

KEYS = [
    {},
    {"policy": {**HOUR_EACH_WAY, "switch_cost": 0.002, "macro_limit": 0.8}},
    {"policy": {"keep_awake": [{"cells": ["c0"], "from": "03:00", "to": "09:00"}]}},
    {"spectrum": {"price": 0.01, "profile": "load"}, "demand": {"share": 0.7, "timing": "shifted"}},
]


def tune(loads, risk=0.05, warmup_days=4, **keys):
    return cellease.tune(scenario_of(one_macro(KINDS, loads, 30), **keys), risk, warmup_days)


@pytest.mark.parametrize("keys", KEYS)
def test_the_later_days_change_no_threshold(keys):
    loads = rhythmic(6)
    other = np.vstack([loads[:192], np.random.default_rng(0).random((96, 9))])
    one, two = tune(loads, **keys), tune(other, **keys)
    assert_frame_equal(one.thresholds, two.thresholds)
    assert one.summary.revenue > 0


@settings(max_examples=12)
@given(seed=st.integers(0, 10**6), lead=st.sampled_from([0, 60]), gaps=st.sampled_from([0, 0.1]))
def test_tuned_thresholds_replay_to_the_same_result(seed, lead, gaps):
    carriers, loads = random_sector(seed, 3, 5 * 24, gaps)
    scenario = sector_scenario(carriers, 0.6 * loads, policy={"min_awake_minutes": 120})
    tuned = cellease.tune(scenario, 0.05, 4, lead)
    again = cellease.backtest(scenario, 0.05, 4, lead, thresholds=tuned.thresholds)
    assert_frame_equal(tuned.schedule, again.schedule)
    assert again.thresholds is None
    per_cent = 100 * tuned.thresholds.select("^.*_load$").to_numpy()
    assert np.allclose(per_cent, per_cent.round())


def test_the_command_writes_a_file_that_backtest_replays(run, tmp_path):
    scenario, (one, two) = write_demo(tmp_path, "sectors"), (tmp_path / "1", tmp_path / "2")
    assert "Tuned thresholds" in run("tune", scenario, "--out", one, "--format=parquet").stdout
    file = one / "thresholds.csv"
    assert pl.read_csv(file).columns == [*COLUMNS, "cautious", *MINIMUM_TIMES]
    assert "Tuned thresholds" in (one / "report.html").read_text()
    run("backtest", scenario, "--out", two, "--thresholds", file, "--no-report")
    tuned, again = read_summary(one), read_summary(two)
    assert again["revenue"] == tuned["revenue"] > 0.6 * tuned["hindsight_revenue"]
    assert tuned["overload_share"] <= 0.015
    run("backtest", scenario, "--out", one, "--thresholds", file, "--no-report")
    assert file.exists(), "an input is never removed"


def test_more_risk_earns_more_and_each_is_kept():
    """A history of few overloads, with large cells that a threshold only just keeps awake."""
    worth = []
    for risk in (0.01, 0.1):
        noisy = [rhythmic(14, seed=seed) for seed in range(4)]
        noisy = [x * np.random.default_rng(0).lognormal(0, 0.1, x.shape) for x in noisy]
        summaries = [tune(loads, risk, 7, policy={"macro_limit": 0.8}).summary for loads in noisy]
        assert np.mean([s.overload_share for s in summaries]) <= 1.5 * risk
        worth.append(sum(s.revenue for s in summaries))
    assert worth[1] > 1.05 * worth[0]


def test_the_hours_avoid_a_jump_that_no_counter_announces():
    loads = np.tile([0.2, 0.3], (10 * 24, 1))
    loads[12::24, 0] = 0.7
    carriers = [Carrier(100, 200, 100, 100, 0, name) for name in "ab"]
    summary = cellease.tune(sector_scenario(carriers, loads), 0.02, 7).summary
    assert summary.overload_share == 0
    assert summary.asleep_share > 0.8


def test_the_cells_of_a_radio_sleep_although_neither_gains_alone():
    carriers = [Carrier(100, 200, tx_w, 100, 0, r) for tx_w, r in ((200, "a"), *[(100, "b")] * 2)]
    result = cellease.tune(sector_scenario(carriers, np.full((6 * 24, 3), 0.1)), 0.05, 4)
    assert result.summary.asleep_share > 0.95


def test_a_price_on_switching_makes_fewer_switches():
    loads = rhythmic(8)
    free, dear = (tune(loads, policy={"switch_cost": cost}).summary for cost in (0, 0.05))
    assert 0 < dear.switches < free.switches
    assert dear.revenue > 0


@pytest.mark.parametrize(
    "keys",
    [
        {"electricity": {"price": 0}, "spectrum": {"price": 0}},
        {"policy": {"switch_cost": 1000}},
        {"policy": {"macro_limit": 0.01}},
        {"policy": {"keep_awake": [{"cells": ["m"]}]}},
    ],
)
def test_with_nothing_to_gain_no_cell_sleeps(keys):
    result = tune(rhythmic(6), **keys)
    assert result.summary.asleep_share == 0
    assert result.thresholds["sleep_below_load"].to_list() == [0] * len(KINDS)


def test_too_little_evidence_gives_cautious_settings_and_says_so():
    loads = rhythmic(6)
    enough, short = tune(loads), tune(loads, warmup_days=2)
    assert not enough.thresholds["cautious"].any()
    assert short.thresholds["cautious"].all()
    assert 0 < short.summary.asleep_share < enough.summary.asleep_share
    assert short.summary.overload_share <= 0.05
    assert facts_of(short, CAUTIOUS)["macros"] == ("m",)
    assert tune(loads, risk=0.001).thresholds["cautious"].all()
    assert tune(loads, warmup_days=0.5).summary.asleep_share == 0


@pytest.mark.parametrize(
    ("risk", "remedy"),
    [
        (0.05, LENGTHEN_WARMUP(days=3)),
        (0.01, EXPORT_MORE_DAYS(days=13, held=6)),
        (0.001, RAISE_RISK(days=28)),
    ],
)
def test_the_remedy_for_caution_is_one_that_can_work(risk, remedy):
    loads = np.full((6 * 24, 2), 0.1)
    result = cellease.tune(scenario_of(one_macro(["rrh"], loads)), risk, warmup_days=2)
    assert facts_of(result, CAUTIOUS)["remedy"] == remedy


def test_a_macro_or_a_cell_without_a_history_stays_awake():
    loads = rhythmic(6)
    loads[:180, 1] = np.nan
    assert tune(loads).thresholds.filter(cell="c0")["sleep_below_load"].item() == 0
    loads[:280, 0] = np.nan
    result = tune(loads)
    assert result.thresholds["cautious"].all()
    assert result.summary.asleep_share == 0


@pytest.mark.usefixtures("shared")
def test_real_traffic_keeps_the_risk():
    policy = {"macro_limit": 0.8, "objective": "energy"}
    scenarios = (milan_scenario(draw_network(6, seed), policy=policy) for seed in range(4))
    summaries = [cellease.tune(scenario, 0.01, 14).summary for scenario in scenarios]
    assert np.mean([s.overload_share for s in summaries]) <= 0.015
    saved = sum(s.energy_saved_kwh for s in summaries)
    assert saved > 0.55 * sum(s.hindsight_energy_saved_kwh for s in summaries)
