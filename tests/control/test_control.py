"""Deciding ahead in sectors whose cells take offload and share radios."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cellease
from cellease.control.backtest_job import LOAD_COLLAPSED
from cellease.notes import of_kind
from tests.control.test_backtest_job import rhythmic
from tests.networks import SCENARIO, asleep, times
from tests.notes import notes_in
from tests.sectors import Carrier, outcome, sector_scenario

CARRIERS = [
    Carrier(100, 214, 194, 128, 0, "low"),
    Carrier(100, 233, 248, 134, 1, "mid"),
    Carrier(100, 233, 248, 134, 1, "mid"),
    Carrier(50, 200, 115, 119, 0.5, "high"),
]
FIRST = 4 * 48


def test_a_backtest_scores_the_real_sector_and_sleeps_whole_radios():
    loads = rhythmic(14)[:, :4]
    result = cellease.backtest(sector_scenario(CARRIERS, loads, 30), 0.05, 4)
    schedule, summary = asleep(result), result.summary
    real = [outcome(CARRIERS, *pair) for pair in zip(loads[FIRST:], schedule, strict=True)]
    allowed, watts, after = map(np.array, zip(*real, strict=True))
    assert_array_equal(result.slots["status"] == "overloaded", ~allowed)
    assert_allclose(result.slots["load_after"], after[:, 0])
    assert summary.energy_saved_kwh == pytest.approx(watts.sum() / 2000)
    assert 0 < summary.overload_share < 0.07
    assert summary.energy_saved_kwh > 0.85 * summary.hindsight_energy_saved_kwh
    assert schedule[:, :2].all(axis=1).mean() > 0.3


def test_offload_in_a_takers_counter_is_not_learnt_as_its_own_traffic():
    loads = np.tile([0.3, 0.2, 0.2, 0.1], (20 * 48, 1))
    policy = {"keep_awake": [{"cells": ["c2"]}]}
    result = cellease.backtest(sector_scenario(CARRIERS, loads, 30, policy=policy), 0.01, 4)
    assert asleep(result)[48:, :2].all()
    assert_allclose(result.slots["load_forecast"][48:], result.slots["load_after"][48:], atol=0.005)


def test_no_sleep_rests_on_a_taker_whose_counter_is_missing():
    carriers = [*CARRIERS[:2], Carrier(100, 200, 100, 200, 1, "second")]
    loads = np.tile([0.5, 0.4, 0.1], (300, 1))
    loads[250:, 2] = np.nan
    policy = {"keep_awake": [{"cells": ["c1"]}]}
    schedule = asleep(
        cellease.backtest(sector_scenario(carriers, loads, 30, policy=policy), 0.01, 4)
    )
    assert schedule[: 251 - FIRST, 0].all()
    assert not schedule[251 - FIRST :].any()


def test_live_counters_give_the_schedule_of_the_backtest(run, tmp_path):
    loads, names, stamps = rhythmic(5)[:-16, :4], ["m", "c0", "c1", "c2"], times(240, 30)
    cells = pl.DataFrame(CARRIERS, orient="row", schema=Carrier._fields, strict=False)
    cells = cells.with_columns(cell=pl.Series(names), type=pl.lit("lte-2t"), macro=pl.lit("m"))
    cells.write_csv(tmp_path / "cells.csv")
    (path := tmp_path / "scenario.toml").write_text(f"{SCENARIO}[policy]\nmacro_limit = 0.8\n")

    def write(counters):
        table = {"time": stamps[: len(counters)], **dict(zip(names, counters.T, strict=True))}
        pl.DataFrame(table).write_csv(tmp_path / "traffic.csv")

    counters, decided = loads.copy(), []
    for slot in range(FIRST, len(loads)):
        write(counters[:slot])
        places = "--state", tmp_path / "state.json", "--out", tmp_path / "out"
        run("next", path, *places, "--now", stamps[slot].isoformat(), "--warmup-days", 4)
        decided.append(pl.read_csv(tmp_path / "out/schedule.csv")["asleep"].to_numpy())
        counters[slot] = np.minimum(outcome(CARRIERS, loads[slot], decided[-1])[2], 1)
    write(loads)
    assert_array_equal(decided, asleep(cellease.backtest(cellease.load(path), 0.01, 4)))
    assert len(np.unique(decided, axis=0)) > 1


def test_risk_that_comes_in_a_few_slots_is_kept_from_the_first_days():
    """Twice a day a large cell may or may not fit, and in all other hours the answer is clear."""
    carriers = [Carrier(50, 200, 100, 100, 0, "low"), Carrier(150, 400, 200, 80, 0, "high")]
    hours, shares = np.arange(24 * 21), []
    for seed in range(8):
        noise = np.random.default_rng(seed).uniform(0, 0.05, len(hours))
        load = 0.05 + 0.6 * ((1 - np.cos(2 * np.pi * (hours - 4) / 24)) / 2 + noise)
        scenario = sector_scenario(carriers, np.column_stack([load, 1.25 * load]))
        shares.append(cellease.backtest(scenario, 0.01, 7).summary.overload_share)
    assert np.mean(shares) <= 0.015


def sleep_everything(history):
    return lambda now: now["may_sleep"]


THRESHOLDS = pl.DataFrame({"cell": "c0", "order": 1, "sleep_after_minutes": 0}).with_columns(
    sleep_below_load=0.9, sleep_below_macro_load=0.9, wake_above_macro_load=0.99
)


@pytest.mark.parametrize("how", [{}, {"controller": sleep_everything}, {"thresholds": THRESHOLDS}])
@pytest.mark.parametrize("is_sleep", [False, True])
def test_a_taker_that_carries_nothing_is_distrusted_unless_it_sleeps(how, is_sleep):
    carriers = [*CARRIERS[:2], Carrier(100, 200, 100, 200, 1, "second")]
    loads = np.tile([0.5, 0.4, 0.3], (300, 1))
    loads[250:280, 2] = np.nan if is_sleep else 0
    keys = sector_scenario(carriers, loads, 30, policy={"keep_awake": [{"cells": ["c1"]}]})._keys
    keys["traffic"] |= {"blank": "asleep", "undo_offload": False}
    result = cellease.backtest(cellease.Scenario(**keys), 0.01, 4, **how)
    expected = np.ones(300, bool)
    expected[251:281] = is_sleep
    assert_array_equal(asleep(result)[:, 0], expected[FIRST:])
    assert [note.facts["cells"] for note in of_kind(notes_in(result), LOAD_COLLAPSED)] == (
        [] if is_sleep else [("c1",)]
    )
