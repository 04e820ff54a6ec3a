"""Several tenants: who wins, what they pay, and that the plan around them is the best."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import cellease
from cellease.inputs.bid_table import BID_NEVER_FITS, NO_BIDS
from cellease.planning.audit import audit_outcome
from tests.networks import (
    TYPES,
    first_macro,
    one_macro,
    read_summary,
    scenario_of,
    times,
    worth,
    write_scenario,
)
from tests.notes import facts_of, kinds_in

COLUMNS = ["tenant", "cell", "resource_blocks", "price", "divisible"]
SCENARIO = """\
cells = "cells.csv"
traffic = "traffic.csv"
[electricity]
price = 0.2
[spectrum]
price = 0.2
rule = "pay-as-bid"
[demand]
bids = "bids.csv"
"""


def market(rows, rule, floor=0.2, loads=((0.1, 0.1), (0.1, 0.1)), **keys):
    """Bids for one micro of 50 blocks, which has room to sleep."""
    bids = pl.DataFrame([(t, "c0", *rest) for t, *rest in rows], COLUMNS, orient="row")
    spectrum = {"price": floor, "rule": rule}
    return scenario_of(
        one_macro(["micro"], loads), spectrum=spectrum, demand={"bids": bids}, **keys
    )


def first_hour(scenario):
    leases = cellease.plan(scenario).leases.filter(pl.col("time") == times(1)[0])
    return {t: (n, round(p, 9)) for t, n, p in leases["tenant", "resource_blocks", "price"].rows()}


@pytest.mark.parametrize(
    ("rule", "divisible", "earned"),
    [
        ("pay-as-bid", True, 39),
        ("uniform", True, 30),
        ("posted", True, 10),
        ("pay-as-bid", False, 30),
        ("uniform", False, 21),
        ("posted", False, 8),
    ],
)
def test_the_worked_example(rule, divisible, earned):
    rows = [("x", 30, 0.9, divisible), ("y", 30, 0.6, divisible), ("z", 10, 0.3, divisible)]
    result = cellease.plan(market(rows, rule))
    assert result.summary.lease_revenue == pytest.approx(2 * earned)
    assert result.leases["amount"].sum() == pytest.approx(2 * earned)
    assert sum(tenant["paid"] for tenant in result.summary.tenants) == pytest.approx(2 * earned)
    assert [tenant["asked_rb_hours"] for tenant in result.summary.tenants] == [60, 60, 20]


@pytest.mark.parametrize(
    ("rule", "rows", "expected"),
    [
        ("uniform", [("x", 20, 0.9, True), ("y", 9, 0.1, True)], {"x": (20, 0.2)}),
        ("uniform", [("x", 60, 0.9, True)], {"x": (50, 0.9)}),
        ("uniform", [("x", 50, 0.9, False), ("y", 9, 0.5, True)], {"x": (50, 0.5)}),
        (
            "uniform",
            [("x", 25, 0.9, True), ("y", 25, 0.7, True), ("z", 5, 0.4, True)],
            {"x": (25, 0.4), "y": (25, 0.4)},
        ),
        ("posted", [("x", 50, None, False), ("y", 50, 0.3, False)], {"y": (50, 0.2)}),
        ("posted", [("x", 50, None, False), ("y", 40, 9.0, False)], {"x": (50, 0.2)}),
        ("posted", [("x", 10, 0.2, True), ("y", 10, 0.19, True)], {"x": (10, 0.2)}),
        ("pay-as-bid", [("y", 50, 0.5, False), ("x", 50, 0.5, False)], {"x": (50, 0.5)}),
        ("pay-as-bid", [("x", 10, 0.9, True), ("x", 30, 0.5, True)], {"x": (40, 0.6)}),
        ("posted", [("A b", 9, 1, True), ("a\xa0B", 8, 1, True)], {"A b": (17, 0.2)}),
    ],
)
def test_cases_worked_by_hand(rule, rows, expected):
    assert first_hour(market(rows, rule)) == expected


@pytest.mark.parametrize(
    ("rule", "prices"),
    [("uniform", (0.2, 0.2)), ("posted", (0.2, 0.2)), ("pay-as-bid", (0.9, 0.5))],
)
def test_a_lot_that_can_never_fit_changes_nothing(rule, prices):
    rows = [("x", 10, 0.9, True), ("y", 10, 0.5, True)]
    with pytest.warns(cellease.InputWarning) as caught:
        scenario = market([*rows, ("z", 500, 9.0, False), ("x", 50.5, 9.0, False)], rule)
    lot = facts_of(caught, BID_NEVER_FITS)
    assert (lot["blocks"], lot["capacity"], lot["cell"]) == (500, 50, "c0")
    assert lot["place"].endswith("row 3")
    assert lot["others"].facts == {"count": 1}
    assert first_hour(scenario) == {"x": (10, prices[0]), "y": (10, prices[1])}
    assert first_macro(scenario).demand_rb.tolist() == [[20], [20]]
    without = market(rows, rule)
    assert cellease.plan(scenario).summary.tenants == cellease.plan(without).summary.tenants


def test_whether_a_lot_fits_follows_the_size_of_its_cell():
    rows = [("z", 60, 0.9, False)]
    with pytest.warns(cellease.InputWarning) as caught:
        assert first_hour(market(rows, "uniform")) == {}
    assert BID_NEVER_FITS in kinds_in(caught)
    larger = market(rows, "uniform", types={"micro": {"resource_blocks": 60}})
    assert first_hour(larger) == {"z": (60, 0.2)}


def integer_program(kinds, loads, bids, floors, rule):
    """The most revenue, choosing sleep and allocation together."""
    pywraplp = pytest.importorskip("ortools.linear_solver.pywraplp")
    solver, revenue = pywraplp.Solver.CreateSolver("SCIP"), 0
    for slot, (load, floor) in enumerate(zip(loads, floors, strict=True)):
        total = load[0]
        for cell, kind in enumerate(kinds):
            sleeps, leased = solver.BoolVar(""), 0
            saving, _, offload = worth(kind, load[cell + 1], spectrum=0)
            revenue, total = revenue + saving * sleeps, total + offload * sleeps
            for _, name, blocks, price, divisible, start, end in bids:
                if name == f"c{cell}" and start <= slot < end and price >= floor:
                    share = solver.Var(0, 1, not divisible, "")
                    leased += blocks * share
                    revenue += blocks * share * (floor if rule == "posted" else price)
            solver.Add(leased <= TYPES[kind][0] * sleeps)
        solver.Add(total <= 1)
    solver.Maximize(revenue)
    exact = pywraplp.MPSolverParameters()
    exact.SetDoubleParam(exact.RELATIVE_MIP_GAP, 0)
    assert solver.Solve(exact) == solver.OPTIMAL
    return solver.Objective().Value()


@settings(max_examples=60)
@given(seed=st.integers(0, 10_000), rule=st.sampled_from(["posted", "pay-as-bid"]))
def test_markets_match_an_integer_program_in_any_order_of_rows(seed, rule):
    random, kinds = np.random.default_rng(seed), list(TYPES)
    loads, floors = random.uniform(0.1, 0.8, (3, 5)).round(3), random.choice([0.001, 0.003], 3)
    bids = [
        (
            f"t{random.integers(4)}",
            f"c{random.integers(4)}",
            round(random.uniform(1, 40), seed % 2),
            int(random.integers(1, 9)) / 1000,
            bool(random.random() < 0.3),
            int(random.integers(2)),
            int(random.integers(2, 4)),
        )
        for _ in range(random.integers(1, 30))
    ]
    hours = times(4)
    rows = [(*bid[:5], hours[bid[5]], hours[bid[6]]) for bid in bids]
    spectrum = {"file": pl.DataFrame({"time": hours[:3], "price": floors}), "rule": rule}
    one, other = (
        cellease.plan(
            scenario_of(
                one_macro(kinds, loads),
                spectrum=spectrum,
                demand={"bids": pl.DataFrame(order, [*COLUMNS, "start", "end"], orient="row")},
            )
        )
        for order in (rows, rows[::-1])
    )
    best = integer_program(kinds, loads, bids, floors, rule)
    assert one.summary.revenue == pytest.approx(best, rel=1e-6)
    assert_frame_equal(one.leases, other.leases)


def test_every_solver_rule_and_backtest_takes_bids():
    rows, loads = [("x", 30, 0.9, True), ("y", 30, 0.6, False)], np.full((60, 2), 0.1)
    table = cellease.compare(market(rows, "pay-as-bid", loads=loads))
    assert table["lease_revenue"].to_list() == pytest.approx([60 * 36] * 6)
    held = market(rows, "pay-as-bid", loads=loads, policy={"min_sleep_minutes": 180})
    assert cellease.plan(held).summary.lease_revenue == pytest.approx(60 * 36)
    loads[50, 0] = 0.99  # Overloaded, so the tenants pay nothing.
    result = cellease.backtest(market(rows, "pay-as-bid", loads=loads), warmup_days=1)
    paid = (result.slots["status"] == "ok") & (result.slots["cells_asleep"] == 1)
    assert result.slots["status"][26] == "overloaded"
    assert result.leases["amount"].sum() == pytest.approx(36 * paid.sum())


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"resource_blocks": np.array([40.0, 10.0])}, "more than it asked"),
        ({"resource_blocks": np.array([30.0, 10.0])}, "a part of all or nothing"),
        ({"resource_blocks": np.array([30.0, 30.0])}, "blocks that the cell lacks"),
        ({"price": np.array([0.9, 0.1])}, "below the floor"),
        ({"price": np.array([0.9, 0.7])}, "above its own"),
    ],
)
def test_the_audit_checks_awards(change, fault):
    macro = first_macro(market([("x", 30, 0.9, True), ("y", 30, 0.6, False)], "pay-as-bid"))
    with pytest.raises(cellease.AuditError, match=fault):
        audit_outcome(replace(macro, awards=macro.awards._replace(**change)), np.ones((2, 1), bool))


def test_too_many_fractional_lots_are_refused():
    sizes = np.random.default_rng(0).uniform(0.5, 2, 60)
    with pytest.raises(cellease.InputError, match="'c0'.*too many ways"):
        cellease.plan(market([("x", size, 0.5, False) for size in sizes], "posted"))


def with_bids(folder, text):
    (folder / "bids.csv").write_text(text, encoding="utf-8")
    return write_scenario(folder, scenario=SCENARIO)


def test_an_export_is_read_and_its_leases_are_written(run, tmp_path):
    path = with_bids(
        tmp_path,
        "Bids for January\n\nBidder;Cell Name;RBs;Price (EUR/RB-hour);Valid from;Valid to\n"
        "=x; A ;30;0,9;05.01.2025 23:30;06.01.2025 01:30\n007;a;30;0,5;;14.01.2025\nTotal;;60;;;\n",
    )
    run("plan", path, "--out", tmp_path / "out")
    assert (tmp_path / "out/leases.csv").read_text().splitlines()[:4] == [
        "time,tenant,cell,resource_blocks,price,amount",
        "2025-01-06T00:00:00+00:00,007,a,20.0,0.5,10.0",
        "2025-01-06T00:00:00+00:00,'=x,a,30.0,0.9,27.0",
        "2025-01-06T01:00:00+00:00,007,a,30.0,0.5,15.0",
    ]
    assert read_summary(tmp_path / "out")["currency"] == "EUR"
    assert '<table id="tenants">' in (tmp_path / "out/report.html").read_text()


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("y,zz,5,1,,", "unknown cell 'zz'"),
        ("y,m,5,1,,", "'m' is a macro"),
        ("y,a,-5,1,,", "resource_blocks is -5"),
        ("y,a,,1,,", "resource_blocks is missing"),
        ("y,a,5,-1,,", "price is -1"),
        ("y,a,5,,,", "the bid has no price"),
        (",a,5,1,,", "the bid has no tenant"),
        ("y,a,5,1,2025-01-07,2025-01-06", "the end '2025-01-06' is before"),
        ("y,a,5,1,soon,", "'soon' is not a time"),
        ("y,a,5,1,01/02/2025 08:00,01/03/2025 08:00", "'01/02/2025 08:00' may have the day"),
    ],
)
def test_a_bad_bid_names_its_row(run, tmp_path, row, cause):
    path = with_bids(tmp_path, f"tenant,cell,resource_blocks,price,start,end\nx,a,5,1,,\n{row}\n")
    for command in (["check"], ["plan", "--out", tmp_path / "out"]):
        assert f"bids.csv, row 3: {cause}" in run(*command, path, code=2).stderr


def test_no_bid_at_all_leases_nothing(tmp_path):
    with pytest.warns(cellease.InputWarning) as caught:
        scenario = cellease.load(with_bids(tmp_path, "tenant,cell,resource_blocks,price\n"))
    assert NO_BIDS in kinds_in(caught)
    result = cellease.plan(scenario)
    assert (result.summary.lease_revenue, result.leases.height) == (0, 0)
