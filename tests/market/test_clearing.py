"""Leasing and sweeps on a sector, against brute force."""

import itertools

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cellease
from tests.sectors import best_by_brute_force, random_sector, sector_scenario

FLOOR = 0.001


def best_pay(bids, blocks, rule):
    """Try every set of one cell's all-or-nothing bids, each a number of blocks and a price."""
    bids = [(n, FLOOR if rule == "posted" else price) for n, price in bids if price >= FLOOR]
    sets = (s for size in range(len(bids) + 1) for s in itertools.combinations(bids, size))
    return max(sum(n * price for n, price in s) for s in sets if sum(n for n, _ in s) <= blocks)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from(["posted", "pay-as-bid"]), st.integers(1, 2))
def test_bids_on_a_sector(seed, rule, hours):
    (carriers, loads), random = random_sector(seed, 3, 6, gaps=0.05), np.random.default_rng(seed)
    bids = [
        [(int(random.integers(10, 60)), random.uniform(0, 0.004)) for _ in "xyz"] for _ in "012"
    ]
    rows = [
        (tenant, f"c{cell}", *bid, False)
        for cell, own in enumerate(bids)
        for tenant, bid in zip("xyz", own, strict=True)
    ]
    columns = ["tenant", "cell", "resource_blocks", "price", "divisible"]
    scenario = sector_scenario(
        carriers,
        loads,
        policy={"min_sleep_minutes": 60 * hours},
        spectrum={"price": FLOOR, "rule": rule},
        demand={"bids": pl.DataFrame(rows, columns, orient="row")},
    )
    result = cellease.plan(scenario)
    pay = [
        best_pay(own, c.resource_blocks, rule) for own, c in zip(bids, carriers[1:], strict=True)
    ]
    best = best_by_brute_force(carriers, loads, hours, leases=pay)
    assert result.summary.revenue == pytest.approx(best)
    sleeps = result.schedule.group_by("cell").agg(pl.sum("asleep")).sort("cell")["asleep"]
    assert result.leases["amount"].sum() == pytest.approx(sleeps.to_numpy() @ pay)


@pytest.mark.parametrize("seed", range(3))
def test_a_sweep_of_a_sector(seed):
    carriers, loads = random_sector(seed, 3, 6)
    scenario = sector_scenario(carriers, loads, spectrum={"price": 0.0}, demand={"share": 0.7})
    vary = {
        "spectrum.price": [0, 0.01],
        "policy.macro_limit": [0.6, 0.9],
        "policy.min_awake_minutes": [60, 180],
    }
    demand = 0.7 * loads[:, 1:] * [carrier.resource_blocks for carrier in carriers[1:]]
    rows = cellease.sweep(scenario, vary).select(*vary, "revenue").rows()
    assert len({row[-1] for row in rows}) > 2
    for price, limit, minutes, revenue in rows:
        best = best_by_brute_force(
            carriers, loads, awake=minutes // 60, leases=price * demand, limit=limit
        )
        assert revenue == pytest.approx(best)
