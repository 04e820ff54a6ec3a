"""Sectors whose cells take offload and share radios."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import cellease
from cellease.planning import sector_plan
from cellease.solvers.horizon import exact
from tests.networks import asleep
from tests.sectors import Carrier, best_by_brute_force, outcome, random_sector, sector_scenario

SEEDS = st.integers(0, 10_000)


def rules(sleep, awake, cost=0.0):
    return {"min_sleep_minutes": 60 * sleep, "min_awake_minutes": 60 * awake, "switch_cost": cost}


def test_a_slot_worked_by_hand():
    carriers = [
        Carrier(100, 200, 100, 0, 0, "low"),
        Carrier(100, 250, 200, 150, 1, "mid"),
        Carrier(100, 250, 200, 150, 1, "mid"),
        Carrier(50, 300, 40, 300, 1, "other"),
    ]
    result = cellease.plan(sector_scenario(carriers, np.array([[0.5, 0.1, 0.3, 0.4]] * 2)))
    # 0.4 moves into a spare of 0.3 + 0.2, so 80% is used. That costs 0.24 * 100 + 0.32 * 40 watts.
    rows = result.schedule.head(3)
    assert rows["asleep"].to_list() == [True, True, False]
    assert_allclose(rows["load_after"], [0, 0, 0.72])
    assert_allclose(result.slots["load_after"], 0.74)
    assert_allclose(1000 * rows["energy_saved_kwh"], [20 + 50 - 9.2, 60 + 50 - 27.6, 0])
    assert result.summary.all_awake_kwh == pytest.approx(2 * (750 + 50 + 80 + 16) / 1000)


@given(SEEDS, st.integers(1, 3), st.integers(1, 3), st.integers(1, 3), st.data())
def test_the_plan_is_that_of_brute_force(seed, cells, sleep, awake, data):
    cost, price = data.draw(st.sampled_from([0, 0.03])), data.draw(st.sampled_from([1, 1, 0, -1]))
    model = {"count_macro_power": data.draw(st.booleans())}
    carriers, loads = random_sector(seed, cells, 9, gaps=0.05)
    scenario = sector_scenario(
        carriers, loads, price=price, policy=rules(sleep, awake, cost) | model
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(exact, "_STRETCH_STATES", data.draw(st.sampled_from([1, 1 << 20])))
        result = cellease.plan(scenario)
    best = best_by_brute_force(carriers, loads, sleep, awake, cost, price, **model)
    assert result.summary.revenue == pytest.approx(best, abs=1e-9)
    assert result.summary.stop_reason == "proven"
    assert price or not asleep(result).any()
    after = [outcome(carriers, *pair)[2] for pair in zip(loads, asleep(result), strict=True)]
    assert_allclose(result.schedule["load_after"].to_numpy(), np.array(after)[:, 1:].ravel())


def test_twelve_cells_are_exact():
    carriers, loads = random_sector(3, 12, 1)
    summary = cellease.plan(sector_scenario(carriers, loads)).summary
    sets = (np.arange(1 << 12)[:, None] >> np.arange(12) & 1).astype(bool).tolist()
    best = max(w for allowed, w, _ in (outcome(carriers, loads[0], s) for s in sets) if allowed)
    assert (summary.revenue, summary.stop_reason) == (pytest.approx(best / 1000), "proven")


@settings(max_examples=20)
@given(SEEDS, st.integers(1, 2), st.sampled_from([1, -1]), st.sampled_from([8, 16]))
def test_beyond_the_exact_size_the_bound_is_true(seed, minimum, price, most_states):
    scenario = sector_scenario(*random_sector(seed, 4, 12), price=price, policy=rules(minimum, 1))
    best = cellease.plan(scenario).summary.revenue
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sector_plan, "MAX_STATES", most_states)
        patch.setattr(sector_plan, "_GROUP_STATES", 4)
        summary = cellease.plan(scenario).summary
    assert 0 <= summary.revenue <= best + 1e-9 <= summary.upper_bound + 2e-9


def test_other_solvers_get_the_constraint_and_the_worth_of_each_cell_alone():
    carriers, loads = random_sector(5, 4, 24)
    scenario, seen = sector_scenario(carriers, loads), []

    def own(problem):
        seen.append(problem)
        return cellease.solve(problem.values, problem.weights, problem.capacity).asleep

    solvers = ["optimal", own, "exhaustive", "annealing", "d-type", "a-type", "threshold"]
    table = cellease.compare(scenario, solvers)
    assert table["revenue"].max() == table["revenue"][0] > 0
    assert table["stop_reason"].to_list() == ["proven"] + ["heuristic"] * 6
    for slot, row in enumerate(loads):
        for members in range(1, 16):
            chosen = np.array([members >> cell & 1 for cell in range(4)], bool)
            allowed, watts, _ = outcome(carriers, row, chosen)
            assert allowed == (seen[0].weights[slot, chosen].sum() <= seen[0].capacity[slot] + 1e-9)
            if allowed and chosen.sum() == 1:
                assert seen[0].values[slot, chosen] == pytest.approx(watts / 1000)


def test_leases_pay_for_half_a_radio():
    carriers = [Carrier(100, 200, 300, 100, 0, radio) for radio in ("low", "mid", "mid")]
    loads, leasing = np.array([[0.5, 0.2, 0.6]] * 2), {"demand": {"share": 1}}
    assert not asleep(cellease.plan(sector_scenario(carriers, loads))).any()
    result = cellease.plan(sector_scenario(carriers, loads, spectrum={"price": 0.1}, **leasing))
    assert (result.summary.revenue, result.summary.energy_saved_kwh) == pytest.approx((4, 0))


def test_a_shared_radio_slept_for_the_least_of_its_cells():
    cells = {
        "cell": [*"mabc"],
        "type": ["lte-2t"] * 4,
        "macro": [None, *"mmm"],
        "shared_radio": [*"xyYx"],
    }
    rows = {
        "time": ["2025-01-06 00:00"] * 4,
        "cell": [*"mabc"],
        "load": [0.1] * 4,
        "off": [0, 0.5, 0.2, 1],
    }
    traffic = {"file": pl.DataFrame(rows, strict=False), "asleep_column": "off", "slot_minutes": 60}
    summary = cellease.plan(cellease.Scenario(pl.DataFrame(cells), traffic)).summary
    assert summary.as_operated_saved_kwh == pytest.approx(0.2 * (200.47 - 119.03) / 1000)


@pytest.mark.parametrize(
    ("name", "minutes", "kwh"),
    [
        ("sharing", 0, 289.1649),
        ("sharing", 180, 283.6072),
        ("one-radio", 0, 127.2009),
        ("one-radio", 180, 123.5242),
    ],
)
def test_real_sectors(shared, name, minutes, kwh):
    keys = {"cells": f"cells-{name}.csv", "traffic.blank": "asleep", "traffic.undo_offload": False}
    keys |= {"policy.min_sleep_minutes": minutes, "policy.min_awake_minutes": minutes}
    result = cellease.plan(cellease.load(shared / "sectors/scenario.toml", keys))
    assert result.summary.energy_saved_kwh == pytest.approx(kwh, abs=1e-4)
    assert minutes or result.schedule["asleep"].sum() == 2760


def test_the_search_of_a_large_sector_needs_both_its_steps(monkeypatch):
    """The exact solver is the reference, and is then made to decline these sectors."""
    policy = {"min_sleep_minutes": 180, "min_awake_minutes": 120}
    scenarios = [sector_scenario(*random_sector(s, 6, 24), policy=policy) for s in range(12)]
    best = sum(cellease.plan(scenario).summary.revenue for scenario in scenarios)
    monkeypatch.setattr(sector_plan, "MAX_STATES", 100)
    monkeypatch.setattr(sector_plan, "_GROUP_STATES", 25)
    found = sum(cellease.plan(scenario).summary.revenue for scenario in scenarios)
    assert 0.97 * best < found < best


def test_a_shared_radio_draws_idle_power_while_any_of_its_cells_reports():
    carriers = [Carrier(100, 200, 100, 50, 1, radio) for radio in "abb"]
    summary = cellease.plan(sector_scenario(carriers, np.array([[0.5, np.nan, 0.3]]))).summary
    assert summary.all_awake_kwh == pytest.approx((200 + 50 + 200 + 30) / 1000)
