"""A sheet of thresholds must hold for someone who never saw the scenario."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import cellease
from cellease.api.backtesting import LONG_WARMUP
from cellease.api.tune import DATES_BY_HAND
from tests.networks import asleep, one_macro, scenario_of
from tests.notes import facts_of, kinds_in

KINDS = ["rrh", "micro", "pico"]


def frames(seed, days, minutes=60):
    random, hours = np.random.default_rng(seed), np.arange(days * 1440 // minutes) * minutes / 60
    rhythm = 0.4 - 0.3 * np.cos(2 * np.pi * (hours - 3) / 24)
    loads = rhythm[:, None] * random.lognormal(0, 0.15, (len(hours), 1 + len(KINDS)))
    return one_macro(KINDS, loads.clip(0.02, 1).round(3), minutes)


CLOCK = st.builds("{:02}:{:02}".format, st.integers(0, 23), st.sampled_from([0, 0, 20, 30]))
RULES = st.fixed_dictionaries(
    {"from": CLOCK, "to": CLOCK}, optional={"cells": st.sampled_from([["c0"], ["c1", "c2"]])}
).filter(lambda rule: rule["from"] != rule["to"])
MINUTES = st.sampled_from([0, 45, 60, 150])


@settings(max_examples=30)
@given(
    seed=st.integers(0, 10**6),
    minutes=st.sampled_from([15, 60]),
    policy=st.fixed_dictionaries(
        {
            "keep_awake": st.lists(RULES, max_size=2),
            "min_sleep_minutes": MINUTES,
            "min_awake_minutes": MINUTES,
        }
    ),
    profiles=st.sampled_from([None, 1]),
    lead=st.sampled_from([0, 60]),
)
def test_a_bare_scenario_gives_the_schedule_that_was_scored(seed, minutes, policy, profiles, lead):
    network = frames(seed, 6, minutes)
    tuned = cellease.tune(scenario_of(network, policy=policy), 0.05, 4, lead, profiles=profiles)
    bare = cellease.backtest(scenario_of(network), 0.05, 4, lead, thresholds=tuned.thresholds)
    assert_array_equal(asleep(bare), asleep(tuned))


def test_a_sheet_for_the_night_says_so_and_has_the_minimum_times():
    policy = {"keep_awake": [{"from": "07:00", "to": "23:00"}], "min_sleep_minutes": 120}
    sheet = cellease.tune(scenario_of(frames(1, 9), policy=policy), profiles=1).thresholds
    assert set(sheet.select("from", "to", "min_sleep_minutes").rows()) == {("23:00", "07:00", 120)}


@pytest.mark.parametrize("hysteresis", [0.1, 0.35])
@pytest.mark.parametrize("profiles", [None, 2])
def test_the_macros_thresholds_keep_their_distance(hysteresis, profiles):
    scenario = scenario_of(frames(2, 9), policy={"min_hysteresis": hysteresis})
    sheet = cellease.tune(scenario, 0.05, profiles=profiles).thresholds
    assert sheet["sleep_below_load"].max() > 0
    assert (
        sheet["wake_above_macro_load"] - sheet["sleep_below_macro_load"]
    ).min() > hysteresis - 1e-9


def test_dates_are_listed_as_steps_to_do_by_hand(tmp_path):
    rule = {"cells": ["*0"], "from": "2031-05-01", "to": "2031-05-02"}
    result = cellease.tune(scenario_of(frames(3, 9), policy={"keep_awake": [rule]}), 0.05)
    result.write(tmp_path, "parquet", report=False)
    assert DATES_BY_HAND in kinds_in(result)
    assert pl.read_csv(tmp_path / "manual_steps.csv").rows() == [
        ("c0", "keep awake", "2031-05-01", "2031-05-02")
    ]


@pytest.mark.parametrize("command", [cellease.tune, cellease.offer])
def test_settings_come_from_the_newest_days(command):
    network = frames(4, 70)
    is_old = pl.int_range(pl.len()) < 24 * 20
    network["traffic"] = network["traffic"].with_columns(m=pl.when(is_old).then(1.0).otherwise("m"))
    result = command(scenario_of(network))
    assert (result.summary.days, facts_of(result, LONG_WARMUP)["days"]) == (7, 63)
    assert result.summary.asleep_share > 0.1
    assert command(scenario_of(frames(4, 14))).summary.warmup_days == 7


def test_the_plain_timer_is_what_offer_finds():
    scenario = scenario_of(frames(5, 12))
    tuned, offered = cellease.tune(scenario).summary, cellease.offer(scenario).summary
    assert tuned.timer_revenue == pytest.approx(offered.revenue)
    assert tuned.timer_overload_share == offered.overload_share
    assert tuned.revenue > 0.97 * offered.revenue > 0
    assert offered.timer_revenue is None
