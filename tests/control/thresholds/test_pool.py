"""Thresholds that are learnt across macros, and profiles."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import cellease
from cellease.api.backtesting import SHORT_WARMUP
from cellease.control.evidence import Evidence
from cellease.model.thresholds import COLUMNS
from cellease.runner import runner
from tests.networks import read_summary, write_scenario
from tests.notes import facts_of
from tests.sectors import hourly_sectors

SETTINGS = COLUMNS.names()[3:]


def scenario(frames, **policy):
    return cellease.Scenario(**frames, policy={"macro_limit": 0.8, **policy})


@pytest.fixture(scope="module")
def tuned():
    frames = hourly_sectors(0, 24, 7)
    return frames, cellease.tune(scenario(frames), profiles=3)


def test_a_week_is_enough_and_each_macro_gets_one_of_few_profiles(tuned):
    _, result = tuned
    assert (result.summary.warmup_days, result.summary.days) == (4, 3)
    assert facts_of(result, SHORT_WARMUP)["days"] == 4
    rows = result.thresholds
    assert not rows["cautious"].any()
    sleepers = rows.filter(pl.col("sleep_below_load") > 0)
    assert sleepers.n_unique(["macro", "profile"]) == sleepers.n_unique("macro")
    distinct = sleepers.select("profile", *SETTINGS).unique().sort("profile")
    assert_frame_equal(distinct, result.profiles.select(distinct.columns))
    assert distinct["profile"].to_list() == [1, 2, 3]
    assert result.profiles["macros"].sum() == sleepers.n_unique("macro")
    assert result.profiles["energy_saved_kwh"].sum() == pytest.approx(
        result.summary.energy_saved_kwh
    )


def test_a_node_can_take_the_settings_and_they_replay(tuned):
    frames, result = tuned
    rows = result.thresholds.join(frames["cells"], on="cell")
    assert rows.filter("protected").select("sleep_below_load", "profile").unique().rows() == [
        (0, None)
    ]
    assert rows["sleep_after_minutes"].max() == 15
    again = cellease.backtest(scenario(frames), thresholds=result.thresholds)
    assert_frame_equal(again.schedule, result.schedule)


@pytest.mark.parametrize("profiles", [None, 2])
def test_no_threshold_goes_beyond_the_evidence(profiles):
    frames = hourly_sectors(1, 6, 7)
    quiet = frames["traffic"].with_columns(pl.exclude("time") * 0.1 + 0.03)
    result = cellease.tune(scenario(frames | {"traffic": quiet}), profiles=profiles)
    assert result.summary.revenue > 0.95 * result.summary.hindsight_revenue
    assert result.thresholds["sleep_below_load"].max() <= 0.14
    assert set(result.thresholds.select("from", "to").rows()) == {("00:00", "24:00")}


def test_macros_together_earn_more_than_alone_and_keep_to_the_risk():
    frames = hourly_sectors(2, 24, 14)
    together = cellease.tune(scenario(frames), warmup_days=3).summary
    parts = (frames | {"cells": frames["cells"][n : n + 4]} for n in range(0, 96, 4))
    alone = [cellease.tune(scenario(part), warmup_days=3).summary for part in parts]
    assert together.revenue > sum(summary.revenue for summary in alone)
    assert together.overload_share <= 0.015


@pytest.mark.parametrize("profiles", [None, 2])
def test_a_macro_with_bursts_gets_a_safer_setting(profiles):
    frames = hourly_sectors(3, 24, 14)
    bursts = np.random.default_rng(0).choice([0.1, 0.75], 14 * 24, p=[0.85, 0.15])
    quiet = frames["traffic"].with_columns(pl.exclude("time") * 0.4)
    quiet = quiet.with_columns(pl.col("^s0-.$") * 0 + 0.3, s0=pl.Series(bursts))
    frames = {"traffic": quiet, "cells": frames["cells"].with_columns(takes_offload=0)}
    result = cellease.tune(scenario(frames), profiles=profiles)
    assert (result.slots.filter(macro="s0")["status"] == "overloaded").mean() < 0.04
    assert result.summary.asleep_share > 0.5


def test_neither_batches_nor_the_order_of_the_list_matter(tuned, monkeypatch, tmp_path):
    frames, result = tuned
    monkeypatch.setattr(runner, "BATCH_LOADS", 50_000)
    turned = frames | {"cells": frames["cells"].reverse()}
    other = cellease.tune(scenario(turned), profiles=3, jobs=1, work_dir=tmp_path)
    assert_frame_equal(other.thresholds, result.thresholds, check_row_order=False)


def test_no_profile_wakes_above_a_macros_own_limit():
    frames = hourly_sectors(4, 16, 7)
    mbps = pl.Series([20, 80] * 8).gather(np.arange(64) // 4)
    floored = frames | {"cells": frames["cells"].with_columns(throughput_mbps=mbps)}
    for profiles in (None, 2):
        rows = cellease.tune(
            scenario(floored, min_throughput_mbps=10), profiles=profiles
        ).thresholds
        slow = (
            rows.join(floored["cells"], on="cell")
            .filter(throughput_mbps=20)
            .filter(pl.col("sleep_below_load") > 0)
        )
        assert 0 < slow["wake_above_macro_load"].max() <= 0.5


def test_a_short_history_allows_fewer_overloads_than_the_risk():
    assert Evidence(400, 1.0, 0.01).allowed == pytest.approx(4 / 1.25)


def test_the_report_leads_with_the_profiles(tuned, tmp_path):
    tuned[1].write(tmp_path, "parquet")
    page = (tmp_path / "report.html").read_text()
    assert page.index("<h2>The profiles") < page.index("<h2>Today and")
    assert all(words in page for words in ("will act sooner", "900 s", "1 profile would earn -"))
    assert pl.read_csv(tmp_path / "profiles.csv").height == 3


@pytest.mark.parametrize(
    ("days", "flags", "warmup"),
    [
        (8, [], 7),
        (7.5, [], 4),
        (2, [], 1),
        (1.9, [], "it takes at least two"),
        (8, ["--profiles=0"], "profiles is 0"),
    ],
)
def test_the_usual_warmup_and_bad_input(run, tmp_path, days, flags, warmup):
    frames = hourly_sectors(0, 1, 8)
    texts = frames["cells"].write_csv(), frames["traffic"][: int(24 * days)].write_csv()
    arguments = write_scenario(tmp_path, *texts), "--out", tmp_path / "out", "--no-report", *flags
    if isinstance(warmup, str):
        assert warmup in run("tune", *arguments, code=2).stderr
        return
    for command in ("tune", "backtest"):
        run(command, *arguments)
        assert read_summary(tmp_path / "out")["warmup_days"] == warmup


def test_the_sample_does_not_depend_on_the_order_of_the_cell_list(monkeypatch):
    monkeypatch.setattr("cellease.control.thresholds.pool._SAMPLED_LOADS", 1)
    frames = hourly_sectors(1, 24, 7)
    turned = frames | {"cells": frames["cells"].reverse()}
    one, other = (cellease.tune(scenario(x), profiles=2).profiles for x in (frames, turned))
    assert_frame_equal(one, other)


def test_no_profile_sleeps_below_a_load_that_was_never_near():
    frames = hourly_sectors(1, 12, 7)
    quiet = frames | {"traffic": frames["traffic"].with_columns(pl.col(pl.Float64) * 0.04)}
    assert 0 < cellease.tune(scenario(quiet), profiles=2).profiles["sleep_below_load"].max() < 0.1
