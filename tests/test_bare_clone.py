"""Without ../shared: the benchmarks' traffic, and what the tests on real traffic cover."""

from importlib.resources import files

import polars as pl
import pytest

import cellease
from benchmarks import milan
from tests.model.test_price_profiles import prices_paid
from tests.networks import best_of_slot


@pytest.fixture(scope="module", autouse=True)
def no_real_data(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(milan, "ACTIVITY", tmp_path_factory.mktemp("empty") / "missing.csv")
        yield
    milan.read_activity.cache_clear()


def test_benchmarks_say_that_their_traffic_is_generated():
    assert milan.describe_traffic().startswith("Traffic: generated")
    summary = cellease.plan(milan.network_12()).summary
    assert (summary.small_cells, summary.slots, summary.stop_reason) == (12, 4320, "proven")


def test_a_day_matches_brute_force_and_minimum_times_cost_little():
    day = milan.draw_network(6).days(4, 5)
    best = sum(
        best_of_slot(day.types, [macro, *cells], hours=1 / 6, electricity=0.1293, spectrum=0.78)
        for macro, cells in zip(day.macro_load, day.cell_load, strict=True)
    )
    assert cellease.plan(milan.scenario_of(day)).summary.revenue == pytest.approx(best)
    held = cellease.plan(milan.scenario_of(day, policy=milan.HOUR_EACH_WAY)).summary
    assert 0.85 * best <= held.revenue <= held.upper_bound <= best + 1e-6


def test_annealing_nears_the_optimum_over_a_day():
    scenario = milan.scenario_of(milan.draw_network(12).days(4, 5), 7.8)
    assert cellease.plan(scenario, "annealing").summary.gap < 0.005


def test_a_backtest_keeps_its_risk_and_the_last_optimum_does_not():
    summary = cellease.backtest(milan.network_12(), 0.05, 14).summary
    assert summary.revenue >= 0.6 * summary.hindsight_revenue
    assert summary.overload_share <= 1.15 * 0.05
    assert summary.last_optimum_overload_share > 0.2


@pytest.mark.parametrize(
    ("profile", "label"), [("daytime-peak", "electricity"), ("evening-peak", "spectrum")]
)
def test_price_profiles_are_the_published_curves_over_their_mean(profile, label):
    table = (files("cellease.paper.published") / "price_factors.csv").read_bytes()
    curve = pl.read_csv(table)[label].to_numpy()
    assert prices_paid(profile, 144, 10) == pytest.approx(curve / curve.mean(), rel=1e-4)
