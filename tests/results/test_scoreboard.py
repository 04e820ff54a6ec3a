"""Today and hindsight, scored on the same loads as a controller."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import cellease
from benchmarks.known_demand import counters, draw_demand, timer
from cellease.inputs.traffic.sleep import MACRO_STUCK
from cellease.results.scoreboard import FORECAST, TODAY, Contender, Row
from cellease.results.text.verdict import verdict_on_today
from tests.networks import one_macro, random_network, scenario_of
from tests.notes import facts_of
from tests.sectors import outcome, random_sector, sector_scenario


def with_blanks_as_sleep(scenario):
    keys = scenario._keys
    return cellease.Scenario(**keys | {"traffic": keys["traffic"] | {"blank": "asleep"}})


@pytest.mark.parametrize("seed", range(6))
def test_today_is_scored_by_the_model_on_the_restored_loads(seed):
    carriers, loads = random_sector(seed, 3, 40)
    slept = np.random.default_rng(seed).random((40, 3)) < 0.3
    loads[:, 1:][slept] = np.nan
    scenario = sector_scenario(carriers, loads, price=2.0, policy={"switch_cost": 0.01})
    result = cellease.plan(with_blanks_as_sleep(scenario))
    cells = result.schedule["load"].to_numpy().reshape(40, 3)
    demand = np.column_stack([result.slots["load_before"], cells])
    allowed, watts, _ = zip(*map(outcome, [carriers] * 40, demand, slept), strict=True)
    summary, switches = result.summary, np.diff(slept, axis=0, prepend=False).sum()
    assert summary.as_operated_saved_kwh == pytest.approx(sum(watts) / 1000)
    assert summary.as_operated_revenue == pytest.approx(2 * sum(watts) / 1000 - 0.01 * switches)
    assert summary.as_operated_overload_share == pytest.approx(1 - np.mean(allowed))


def test_a_counter_stuck_at_a_limit_of_1_is_an_overload():
    loads = np.tile([0.6, 0.9], (10, 1))
    loads[4] = 1, np.nan
    frames = one_macro(["micro"], loads)
    traffic = {"file": frames["traffic"], "blank": "asleep"}
    summary = cellease.plan(scenario_of({**frames, "traffic": traffic})).summary
    assert summary.as_operated_overload_share == 0.1
    assert facts_of(summary, MACRO_STUCK)["slots"] == 1


def test_a_headline_says_that_today_saves_more_by_breaking_the_limit(tmp_path):
    demand = draw_demand("three carriers", 0, macros=2, days=9, minutes=60)
    asleep = timer(demand, 0, 22)
    scenario = demand.scenario(counters(demand, asleep), asleep, {"macro_limit": 0.5})
    for result in (cellease.plan(scenario), cellease.backtest(scenario)):
        result.write(tmp_path)
        headline = (tmp_path / "report.html").read_text().split("<h1>")[1].split("</h1>")[0]
        assert "but it breaks the limit" in headline
        assert "but it breaks the limit" in " ".join(str(result).split())
    summary = result.summary
    today = ("Today", summary.as_operated_revenue, summary.as_operated_overload_share)
    assert today in summary.contenders()
    drawn = [row for row in result.chart("risk").datasets["rows"] if row["controller"] == "Today"]
    assert [(row["score"], row["overload_share"]) for row in drawn] == [today[1:]]
    recorded = [row["recorded"] for row in result.chart("load", "s0c0").datasets["rows"]]
    assert recorded == pytest.approx(counters(demand, asleep)[7 * 24 :, 0, 0], abs=1e-3)


@pytest.mark.parametrize(
    ("today", "forecast", "words"),
    [
        ((9, 0.3), 10, None),
        ((11, 0.008), 10, "Keep today's settings. Today's sleep achieves 1.00 kWh more than ours"),
        ((10, 0), 10, "Keep today's settings. Today's sleep achieves as much as ours, with no"),
        ((11, 0), 13, "Keep today's settings, unless you can run the forecast, which gains 2.00"),
        ((11, 0.05), 10, "limit more often: it overloads a macro in 5.0% of slots, against 0.5%"),
    ],
)
def test_today_wins_only_at_equal_harm(today, forecast, words):
    def row(contender, kwh, overload_share):
        return Row(contender, kwh, 0, kwh, None, 0, overload_share, 0, None)

    ours, rival = (
        row(Contender("own", "ours", article=""), 10, 0.005),
        row(FORECAST, forecast, 0.01),
    )
    verdict = verdict_on_today(row(TODAY, *today), ours, rival, 0.01, "kWh")
    assert verdict is None if words is None else words in verdict


@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([0, 120]), st.booleans())
@settings(max_examples=60)
def test_no_schedule_within_the_rules_beats_hindsight(seed, is_sector, minutes, slept):
    """Loads are low, so that a controller that sleeps all it may is rarely overloaded."""
    carriers, loads = random_sector(seed, 3, 48, gaps=0.1)
    if not is_sector:
        carriers = [
            c._replace(takes_offload=0, shared_radio=str(n)) for n, c in enumerate(carriers)
        ]
    policy = {"min_sleep_minutes": minutes, "min_awake_minutes": minutes}
    scenario = sector_scenario(carriers, loads / 8, policy=policy)
    scenario = with_blanks_as_sleep(scenario) if slept else scenario
    summary = cellease.backtest(
        scenario, warmup_days=0.5, controller=lambda _: lambda now: now["may_sleep"]
    ).summary
    assert summary.overload_share == 0
    if not summary.early_wakeups:
        assert summary.revenue <= summary.hindsight_revenue + 1e-9
    if not minutes:
        others = [row.achieved for row in summary._scoreboard.rows if not row.overload_share]
        assert max(others) <= summary.hindsight_revenue + 1e-9
    assert summary.upper_bound == pytest.approx(summary.hindsight_revenue)


@given(st.integers(0, 10**6), st.booleans())
@settings(max_examples=30)
def test_no_reward_passes_the_optimum(seed, slept):
    pytest.importorskip("gymnasium")
    carriers, loads = random_sector(seed, 3, 40, gaps=0.15)
    scenario = sector_scenario(carriers, loads / 8)
    env = cellease.Environment(with_blanks_as_sleep(scenario) if slept else scenario)
    env.reset()
    for _ in range(39):
        _, reward, _, _, info = env.step([1, 1, 1])
        assert reward <= info["optimum"] + 1e-12
        assert not info["overloaded"]


def test_real_gaps(shared):
    summary = cellease.backtest(cellease.load(shared / "trials/gaps-beat-hindsight/scenario.toml"))
    assert summary.summary.revenue == pytest.approx(summary.summary.hindsight_revenue)


@pytest.mark.parametrize("decide", [cellease.backtest, cellease.tune])
@pytest.mark.parametrize("seed", range(3))
def test_the_order_of_the_cell_list_changes_nothing(decide, seed):
    frames = random_network(seed, macros=2, cells=8, slots=24 * 6)
    twin = pl.col("m0-0").alias("m0-4")  # Equal cells tie, and the order once decided.
    traffic = frames["traffic"].with_columns(twin).with_columns(pl.exclude("time") * 0.6)
    bids = pl.DataFrame({"tenant": "t", "cell": ["m1-5", "m1-2"], "resource_blocks": [9, 20]})
    keys = {
        "demand": {"bids": bids},
        "policy": {"min_sleep_minutes": 120, "keep_awake": [{"cells": ["m1-1"]}]},
    }
    one, other = (
        decide(scenario_of({"cells": cells, "traffic": traffic}, **keys), 0.05, 4)
        for cells in (frames["cells"], frames["cells"].sample(fraction=1, shuffle=True, seed=seed))
    )
    assert_frame_equal(one.schedule.sort("time", "cell"), other.schedule.sort("time", "cell"))
    assert np.allclose(*([row[1:] for row in x.summary.contenders()] for x in (one, other)))
    assert one.schedule["cell"].to_list() != other.schedule["cell"].to_list()
