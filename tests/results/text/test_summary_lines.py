from copy import copy

import polars as pl
import pytest

import cellease
from cellease.results.totals import Totals
from tests.networks import one_macro, random_network, scenario_of


def test_the_words_fit_a_network_with_no_leasing_and_a_protected_cell():
    frames = one_macro(["rrh", "rrh"], [[0.95, 0.1, 0.1], [0.1, 0.1, 0.1]])
    frames["cells"] = frames["cells"].with_columns(protected=pl.Series([None, "yes", None]))
    text = str(cellease.plan(cellease.Scenario(**frames, policy={"macro_limit": 0.8})).summary)
    assert "leas" not in text
    assert "which are        the protected cells" in text
    assert "95.0%, all its own traffic (offload stops at 80%)" in text


def test_the_words_fit_leasing_under_minimum_times():
    frames = one_macro(["rrh"], [[0.1, 0.1], [0.99, 0.5], [0.1, 0.1]])
    text = str(cellease.plan(scenario_of(frames, policy={"min_sleep_minutes": 120})).summary)
    assert "from leasing" in text
    assert "which are        minimum times and any protected cells" in text
    assert "99.0% (limit 100%)" in text


def test_the_gap_is_told_in_plain_words():
    def text(minutes, **quality):
        policy = {"min_sleep_minutes": minutes}
        summary = cellease.plan(scenario_of(one_macro(["rrh"], [[0.1, 0.1]] * 3), policy=policy))
        vars(changed := copy(summary.summary)).update(quality)
        return str(changed)

    stopped = text(120, gap=0.018, stop_reason="work_limit")
    assert "at most 1.8% below the best possible" in stopped
    assert "work limit" not in stopped
    assert "0, proven best" in text(60)


def test_a_backtest_says_when_it_scores_less_than_a_week():
    scenario = scenario_of(random_network(0, macros=1, cells=1, slots=9 * 24))
    assert "2, after a warm-up of 7; that is less than a week" in str(cellease.backtest(scenario))
    assert "less than a week" not in str(cellease.backtest(scenario, warmup_days=2))


def test_totals_keep_the_highest_peak_and_the_weakest_proof():
    one, other = Totals(peak_macro_load=0.9, stop_reason="work_limit"), Totals(peak_macro_load=0.4)
    for total in (one + other, other + one):
        assert (total.peak_macro_load, total.stop_reason) == (0.9, "work_limit")


def test_the_parts_of_the_revenue_over_time_add_up_to_it():
    result = cellease.plan(scenario_of(random_network(0), policy={"switch_cost": 0.002}))
    parts = result._run.times.select("energy_revenue", "lease_revenue", "switching")
    assert parts["switching"].sum() < 0
    assert parts.to_numpy().sum() == pytest.approx(result.summary.revenue)
