from datetime import UTC, datetime

import numpy as np
import polars as pl
import pytest

import cellease
from tests.networks import START, one_macro, scenario_of


def prices_paid(profile, slots, minutes, zone="UTC", start=START, macro_load=0.1):
    loads = np.column_stack([np.broadcast_to(macro_load, slots), np.full(slots, 0.1)])
    frames = one_macro(["rrh"], loads, minutes, start)
    scenario = scenario_of(frames, timezone=zone, spectrum={"price": 1, "profile": profile})
    schedule = cellease.plan(scenario).schedule
    return (schedule["lease_revenue"] / schedule["leased_rb"] * 60 / minutes).to_numpy()


@pytest.mark.parametrize(
    ("profile", "label"), [("daytime-peak", "electricity"), ("evening-peak", "spectrum")]
)
def test_the_curves_are_the_papers_over_their_mean(shared, profile, label):
    published = pl.read_csv(shared / "paper" / "price_factors.csv")[label].to_numpy()
    assert prices_paid(profile, 144, 10) == pytest.approx(published / published.mean(), rel=1e-4)


@pytest.mark.parametrize("minutes", [15, 45, 60, 1440])
def test_any_slot_length_averages_the_same_curve(minutes):
    fine = prices_paid("evening-peak", 576, 5)
    assert fine.mean() == pytest.approx(1)
    assert prices_paid("evening-peak", 2880 // minutes, minutes) == pytest.approx(
        fine.reshape(-1, minutes // 5).mean(axis=1)
    )


def test_the_curve_follows_local_clocks_through_a_change():
    day = prices_paid("daytime-peak", 24, 60)
    autumn = prices_paid(
        "daytime-peak", 25, 60, "Europe/Rome", datetime(2025, 10, 25, 22, tzinfo=UTC)
    )
    assert autumn == pytest.approx(day[[0, 1, 2, *range(2, 24)]])


def test_the_load_profile_is_the_macros_load_over_its_mean():
    assert prices_paid("load", 3, 60, macro_load=[0.1, 0.2, 0.6]) == pytest.approx(
        [1 / 3, 2 / 3, 2]
    )


@pytest.mark.parametrize(("profile", "delay"), [("load", 3), ("flat", 0)])
def test_shifted_demand_meets_the_cheapest_time_and_wraps_round(profile, delay):
    macro, cell = (
        np.tile([0.3, 0.1, 0.2, 0.3], 2),
        np.array([0.1, 0.2, 0.5, 0.3, 0.2, 0.1, 0.6, 0.4]),
    )
    frames = one_macro(["micro"], np.column_stack([macro, cell]), minutes=360)
    keys = {
        "spectrum": {"price": 1, "profile": profile},
        "demand": {"share": 1, "timing": "shifted"},
    }
    result = cellease.plan(scenario_of(frames, **keys))
    assert result.schedule["leased_rb"].to_numpy() == pytest.approx(50 * np.roll(cell, delay))


def test_the_tenants_side_and_throughput_by_hand():
    frames = one_macro(["micro"], [[0.5, 0.4], [0.9, 0.4]], minutes=30)
    summary = cellease.plan(scenario_of(frames, spectrum={"price": 2})).summary
    assert (summary.tenant_spend, summary.mean_lease_price) == pytest.approx((14, 2))
    assert (summary.demand_rb_hours, summary.leased_rb_hours) == pytest.approx((14, 7))
    assert (summary.offered_rb_hours, summary.offloaded_rb_hours) == pytest.approx((90, 10))
    assert summary.unserved_rb_hours == 0
