"""Billing by contract, against sums in plain Python over the schedule and the contract file."""

from collections import Counter
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cellease
from cellease.api.scenario import network_of
from cellease.planning.plan_job import PlanJob
from cellease.report.views import today_columns
from cellease.runner.runner import Runner
from tests.networks import one_macro, random_network, scenario_of, times

COLUMNS = "cell", "from", "to", "tenant", "price", "resource_blocks", "start", "end"
BLOCKS = {"c0": 75, "c1": 50}
# In Berlin, the month and the clocks both change within three days of each.
STARTS = datetime(2024, 3, 29, 12, tzinfo=UTC), datetime(2021, 10, 29, 12, tzinfo=UTC)


def table(*rows):
    rows = [(*row, *[None] * (len(COLUMNS) - len(row))) for row in rows]
    return pl.DataFrame(rows, COLUMNS, orient="row")


def holds(contract, time):
    first, last = int(contract["from"][:2]), int(contract["to"][:2])
    day = str(time.date() - timedelta(days=time.hour < first))
    is_due = (contract["start"] or day) <= day <= (contract["end"] or day)
    return is_due and (time.hour - first) % 24 < (last - first) % 24


@st.composite
def contracts(draw, start):
    rows = []
    for tenant in draw(st.lists(st.sampled_from(["Acme", "Bolt"]), min_size=1, max_size=3)):
        first, hours = draw(st.integers(0, 23)), draw(st.integers(1, 12))
        window = f"{first:02}:00", f"{(first + hours) % 24:02}:00"
        price, blocks = draw(st.sampled_from([None, 0.0, 0.25])), draw(st.integers(1, 16))
        days = sorted(draw(st.lists(st.integers(0, 3), min_size=2, max_size=2)))
        dates = [draw(st.sampled_from([None, str(start.date() + timedelta(x))])) for x in days]
        rows.append((draw(st.sampled_from(list(BLOCKS))), *window, tenant, price, blocks, *dates))
    return table(*dict.fromkeys(rows))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.data(), st.sampled_from(STARTS), st.integers(0, 99), st.booleans(), st.booleans())
def test_the_statement_and_the_market_add_up_to_the_lease_revenue(
    data, start, seed, has_bids, is_backtest
):
    random, signed = np.random.default_rng(seed), data.draw(contracts(start))
    loads = random.uniform(0.05, 0.95, (168, 3))
    loads[50:-1][random.random((117, 3)) < 0.05] = np.nan
    bids = pl.DataFrame({"tenant": "Cato", "cell": list(BLOCKS), "resource_blocks": 48})
    scenario = scenario_of(
        one_macro(["rrh", "micro"], loads, 30, start),
        timezone="Europe/Berlin",
        demand={"bids": bids} if has_bids else {"share": 1.0},
        contracts={"file": signed},
    )
    result = cellease.backtest(scenario, 0.1, 1) if is_backtest else cellease.plan(scenario)
    promised, delivered, owed, market = Counter(), Counter(), Counter(), 0.0
    for row in result.schedule.join(result.slots["time", "status"], "time").to_dicts():
        free = BLOCKS[row["cell"]]
        for contract in signed.filter(cell=row["cell"]).to_dicts():
            if holds(contract, row["time"]):
                key = contract["tenant"], f"{row['time']:%Y-%m}", row["cell"]
                blocks, price = contract["resource_blocks"], contract["price"]
                free -= blocks
                promised[key] += blocks / 2
                delivered[key] += row["asleep"] * blocks / 2
                owed[key] += row["asleep"] * blocks / 2 * (0.001 if price is None else price)
        if row["asleep"] and row["status"] == "ok" and row["load"] is not None:
            market += 0.001 / 2 * min(48 if has_bids else row["load"] * BLOCKS[row["cell"]], free)
    assert [row[:7] for row in result.statement.rows()] == [
        (*key, hours, delivered[key], delivered[key] / hours, pytest.approx(owed[key]))
        for key, hours in sorted(promised.items())
    ]
    assert delivered == promised
    summary = result.summary
    assert summary.lease_revenue == pytest.approx(result.statement["amount"].sum() + market)
    assert summary.leased_rb_hours == pytest.approx(delivered.total() + market / 0.001)
    assert summary.leased_rb_hours <= summary.demand_rb_hours + 1e-9
    assert not has_bids or result.leases["amount"].sum() == pytest.approx(market)


def test_months_and_hours_are_those_of_the_local_clock():
    """The night of 31 March is an hour short, and April starts at 22:00 UTC."""
    network = one_macro(["rrh"], np.full((60, 2), 0.1), start=datetime(2024, 3, 30, 12, tzinfo=UTC))
    signed = table(("c0", "23:00", "04:00", "Acme", 2.0, 10, None, "2024-03-31"))
    scenario = scenario_of(network, timezone="Europe/Berlin", contracts={"file": signed})
    rows = cellease.plan(scenario).statement.with_columns(pl.col("start", "end").cast(pl.String))
    assert rows["month", "promised_rb_hours", "amount", "end", "basis"].rows() == [
        ("2024-03", 50, 100, "2024-04-01 00:00:00.000000+02:00", "replay"),
        ("2024-04", 40, 80, "2024-04-02 02:00:00.000000+02:00", "replay"),
    ]


def test_batches_change_nothing_and_the_first_needs_no_tenant(tmp_path):
    signed = table(("m1-0", "01:00", "04:00", "Bolt", 1.0), ("m2-0", "01:00", "03:00", "Acme", 2.0))
    scenario = scenario_of(random_network(1, macros=3), contracts={"file": signed})
    whole = cellease.plan(scenario, jobs=1).statement
    assert whole["tenant", "amount"].rows() == [("Acme", 300), ("Bolt", 225)]
    runner = Runner(jobs=2, batch_cells=1, work_dir=tmp_path / "work")
    run = runner.run(network_of(scenario), PlanJob("optimal"))
    assert len(run.parts) == 3
    paths = cellease.Result(run, ()).write(tmp_path / "out", "parquet", report=False)
    assert {path.stem for path in paths} == {"schedule", "slots", "statement", "summary"}
    assert pl.read_parquet(tmp_path / "out/statement.parquet").equals(whole)


def test_given_offers_bill_their_tenants_and_every_contender_alike():
    network = one_macro(["rrh", "micro"], np.random.default_rng(0).uniform(0.1, 0.9, (72, 3)))
    rows = ("c0", "01:00", "05:00", "Acme"), ("c1", "02:00", "04:00")
    free, paid = (
        cellease.backtest(scenario_of(network), 0.1, 1, offers=table((*rows[0], x), rows[1]))
        for x in (0.0, 1.0)
    )
    assert paid.summary.overload_share > 0
    assert paid.statement["cell", "amount"].rows() == [("c0", 2 * 4 * 75)]
    for name in ("", "hindsight_", "forecast_", "last_optimum_", "threshold_"):
        gain = getattr(paid.summary, f"{name}revenue") - getattr(free.summary, f"{name}revenue")
        assert gain == pytest.approx(600), name
    unsigned = cellease.backtest(scenario_of(network), 0.1, 1, offers=table(rows[1]))
    assert unsigned.statement is None


@pytest.mark.parametrize("solver", ["optimal", "exhaustive", "d-type", "threshold"])
@pytest.mark.parametrize("objective", ["revenue", "energy"])
def test_a_contracts_price_moves_the_plan_and_its_bound_alike(solver, objective):
    free, paid = (
        cellease.plan(
            scenario_of(
                random_network(2),
                contracts={"file": table(("m0-0", "01:00", "05:00", "Acme", price, 30))},
                policy={"objective": objective},
            ),
            solver,
        ).summary
        for price in (0.0, 1.0)
    )
    assert paid.revenue - free.revenue == pytest.approx(120)
    gain = 120 if objective == "revenue" else 0
    assert paid.upper_bound - free.upper_bound == pytest.approx(gain)
    assert paid.free_optimum - free.free_optimum == pytest.approx(gain)


def test_sleep_with_no_record_is_unknown_and_today_earns_what_is_owed():
    frames = one_macro(["rrh", "rrh"], np.full((24, 3), 0.1))
    slept = {"m": [0.0] * 24, "c0": [0.0, 1.0] + [0.0] * 22, "c1": [0.0, None, None] + [0.0] * 21}
    traffic = pl.concat(
        pl.DataFrame({"time": times(24), "cell": cell, "load": 0.1, "asleep": shares})
        for cell, shares in slept.items()
    )
    frames["traffic"] = {"file": traffic, "asleep_column": "asleep", "asleep_unit": "share"}
    signed = table(*((cell, "01:00", "03:00", "Acme", 2.0, 10) for cell in BLOCKS))
    result = cellease.plan(scenario_of(frames, contracts={"file": signed}))
    operated = result.statement.select("^as_operated.*$", "unknown_rb_hours")
    assert operated.rows() == [(10, 20, 0), (None, None, 20)]
    unsigned = cellease.plan(scenario_of(frames))
    gain = result.summary.as_operated_revenue - unsigned.summary.as_operated_revenue
    assert gain == pytest.approx(20)
    _, electricity, leases, _ = today_columns(result._run)
    assert electricity.today == pytest.approx(today_columns(unsigned._run)[1].today)
    assert leases.today == 20


def test_demand_that_can_wait_does_not_move_into_a_tenants_blocks():
    network = one_macro(["rrh"], [[0.1, 0.4], [0.1, 0.0], [0.1, 0.0]])
    scenario = scenario_of(
        network,
        spectrum={"file": pl.DataFrame({"time": times(3), "price": [0.3, 0.1, 0.2]})},
        demand={"share": 1.0, "timing": "deadline", "max_delay_minutes": 120},
        contracts={"file": table(("c0", "01:00", "02:00", "Acme", 0.0, 50))},
    )
    assert cellease.plan(scenario).schedule["leased_rb"].to_list() == [0, 50, 30]


def test_the_environment_pays_a_contract_in_an_overloaded_slot_too():
    network = one_macro(["rrh"], [[0.1, 0.1], [0.1, 0.1], [0.9, 0.9], [0.1, 0.1]])

    def steps(price):
        signed = table(("c0", "01:00", "03:00", "Acme", price, 10))
        env = cellease.Environment(scenario_of(network, contracts={"file": signed}))
        env.reset()
        return np.array([(x[1], x[4]["optimum"]) for x in map(env.step, [[True]] * 3)])

    assert steps(2.0) - steps(0.0) == pytest.approx(np.array([[20, 20], [20, 20], [0, 0]]))
