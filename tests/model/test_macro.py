"""Each macro has its own period and warm-up."""

import numpy as np
import polars as pl
import pytest

import cellease
from cellease.control.backtest_job import CAUTIOUS, NEW_MACROS
from cellease.results.summarising import CELL_LOAD_MISSING, MACRO_LOAD_MISSING
from tests.notes import facts_of, kinds_in
from tests.years import generated_year, scenario_in

POLICY = {"macro_limit": 0.8, "min_sleep_minutes": 180, "switch_cost": 0.001}
LEASING = {"spectrum": {"price": 0.001}, "demand": {"share": 0.5}}


@pytest.mark.parametrize("command", ["plan", "backtest", "offer"])
def test_sites_from_different_weeks_give_what_each_gives_alone(command, tmp_path):
    hours, loads = np.arange(24 * 21), generated_year(0, macros=2)[: 24 * 21]
    periods, run = (hours < 168, hours >= 336), getattr(cellease, command)
    alone = [
        run(scenario_in(hours[period], loads[period, macro : macro + 1], policy=POLICY, **LEASING))
        for macro, period in enumerate(periods)
    ]
    loads[~periods[0], 0] = loads[~periods[1], 1] = np.nan
    both = run(scenario_in(hours, loads, policy=POLICY, **LEASING))
    for key in ("revenue", "switches", "annual_gain_revenue", "upper_bound", "demand_rb_hours"):
        parts = sum(getattr(one.summary, key) for one in alone)
        assert getattr(both.summary, key) == pytest.approx(parts, rel=1e-6)
    assert both.summary.asleep_share == pytest.approx(
        np.mean([x.summary.asleep_share for x in alone]), rel=1e-6
    )
    assert not kinds_in(both) & {MACRO_LOAD_MISSING, CELL_LOAD_MISSING, NEW_MACROS}
    scored = both.slots.filter(pl.col("status") != "not_scored")
    assert scored["time"].to_list() == [time for one in alone for time in one.slots["time"]]
    both.write(tmp_path)


@pytest.mark.parametrize("command", ["backtest", "tune", "offer"])
def test_a_macro_that_ends_within_its_warmup_is_not_scored(command, tmp_path):
    hours, loads = np.arange(24 * 6), generated_year(0)[: 24 * 6]
    loads[24:, 1] = loads[:-24, 2] = np.nan
    result = getattr(cellease, command)(scenario_in(hours, loads), warmup_days=3)
    assert facts_of(result, NEW_MACROS)["macros"] == ("m1", "m2")
    assert set(result.slots.filter(pl.col("status") != "not_scored")["macro"]) == {"m0"}
    result.write(tmp_path)


def test_a_macro_with_no_small_cell_is_not_called_cautious():
    hours = np.arange(24 * 15)
    keys = scenario_in(hours, generated_year(0, macros=2)[hours])._keys
    keys["cells"], keys["traffic"] = keys["cells"].head(3), keys["traffic"].drop("c1")
    assert CAUTIOUS not in kinds_in(cellease.tune(cellease.Scenario(**keys), warmup_days=14))
