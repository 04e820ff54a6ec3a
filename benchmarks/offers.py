"""Firm offers: what they keep of hindsight, their search beside HiGHS, and their time."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import cellease
from benchmarks.measure import Table, command_cost
from benchmarks.milan import HOUR_EACH_WAY, Network, draw_network, tables_of
from cellease.control.control_options import ControlOptions
from cellease.control.evidence import warmup_macro
from cellease.control.offers.window_search import rounds_for, window_problem
from cellease.control.replay import Replay
from cellease.model.cells import BUILT_IN_TYPES
from cellease.model.offers import Window
from cellease.solvers.threads import ThreadPool
from cellease.solvers.windows import WindowProblem, solve_windows

SEEDS = range(300, 324)  # No constant was chosen on these.
MACROS = 1000


def run() -> Iterator[Table]:
    """Offer from 14 days of Milan traffic, and score the next 16."""
    with warnings.catch_warnings(action="ignore"):
        policies = {"none": {}, "an hour each way, limit 0.8": HOUR_EACH_WAY | {"macro_limit": 0.8}}
        yield Table("12 small cells, at a risk of 1%", [_kept(*pair) for pair in policies.items()])
        shares = [share_of_optimum(draw_network(3, seed).days(3, 8)) for seed in SEEDS[:10]]
    row = {
        "Cases": len(shares),
        "Mean": f"{1 - np.mean(shares):.2%}",
        "Worst": f"{1 - min(shares):.2%}",
    }
    yield Table("Below the bound that HiGHS proves in a minute, for 3 cells and 4 days", [row])
    with TemporaryDirectory() as name:
        _timed(Path(name), 2)  # Compiles.
        yield Table("12 cells, with 14 + 2 days of 10 minutes", [_timed(Path(name), MACROS)])


def whole_cells(cells: pl.DataFrame) -> pl.DataFrame:
    """Return a bid for all of each small cell's blocks."""
    blocks = pl.col("type").replace_strict({name: row[0] for name, row in BUILT_IN_TYPES.items()})
    return cells.drop_nulls("macro").select("cell", tenant=pl.lit("anyone"), resource_blocks=blocks)


def for_sale(network: Network, contracts: object = None, **policy: object) -> cellease.Scenario:
    """Make a scenario in which all blocks of every cell are wanted."""
    cells, traffic = tables_of(network)
    leasing = {"spectrum": {"price": 0.01}, "demand": {"bids": whole_cells(cells)}}
    if contracts is not None:
        leasing["contracts"] = contracts
    return cellease.Scenario(cells, traffic, timezone="Europe/Rome", policy=policy, **leasing)


def _kept(rules: str, policy: dict) -> dict[str, str]:
    results = [cellease.offer(for_sale(draw_network(12, s), **policy), 0.01, 14) for s in SEEDS]
    summaries = pl.DataFrame([result.summary.to_dict() for result in results])
    own, forecast, best = (
        summaries.select("revenue", "forecast_revenue", "hindsight_revenue").sum().row(0)
    )
    return {
        "Rules": rules,
        "Of hindsight": f"{own / best:.1%}",
        "Overloaded": f"{summaries['overload_share'].mean():.2%}",
        "The forecast": f"{forecast / best:.1%}",
    }


def share_of_optimum(network: Network) -> float:
    """Solve one warm-up both ways. Near misses are off, and overloads cost no lease."""
    replay = Replay.of(for_sale(network)._network.by_name, 0, ControlOptions(0.02, 4, 0, None))
    problem = window_problem(replay, warmup_macro(replay), 3)
    values = problem.values.copy()
    np.add.at(values, _hours_of(problem), problem.leases.T)
    problem = problem._replace(values=values, leases=0 * problem.leases, near_miss=1e-12)
    found = solve_windows(problem, rounds_for(values.shape[1]), ThreadPool())
    return found.totals[0] / best_with_highs(problem)


def _hours_of(problem: WindowProblem) -> np.ndarray:
    """Return each sample's hour of the week."""
    return np.arange(168).reshape(7, 24).T.ravel().repeat(np.diff(problem.edges))


def best_with_highs(problem: WindowProblem) -> float:
    """Give each cell at most one window for all days. A binary says if a sample is overloaded."""
    spans = [
        (0, 24),
        *((start, hours) for start in range(24) for hours in range(problem.fewest_hours, 24)),
    ]
    weeks = np.array([Window("all", *span).in_week for span in spans], float)
    hour, weights, capacity = _hours_of(problem), problem.weights.T, problem.capacity
    cells = weights.shape[1]
    loads = sparse.hstack([sparse.csr_array(weights[:, [c]] * weeks.T[hour]) for c in range(cells)])
    excess = sparse.diags_array(np.maximum(weights.sum(axis=1) - capacity, 0.0))
    is_sample = np.arange(loads.shape[1] + len(hour)) >= loads.shape[1]
    one_each = sparse.kron(sparse.eye_array(cells), np.ones((1, len(spans))))
    constraints = [
        LinearConstraint(sparse.hstack([loads, -excess]), ub=np.maximum(capacity, 0.0)),
        LinearConstraint(sparse.hstack([one_each, sparse.csr_array((cells, len(hour)))]), ub=1),
        LinearConstraint(is_sample[None] * 1.0, ub=problem.allowed_overloads),
    ]
    worth = np.append((weeks @ problem.values).T.ravel(), np.zeros(len(hour)))
    return -milp(
        -worth,
        constraints=constraints,
        integrality=1,
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0, "time_limit": 60},
    ).mip_dual_bound


def _timed(folder: Path, macros: int) -> dict[str, float]:
    lists, loads = [], []
    for macro in range(macros):
        cells, traffic = tables_of(draw_network(12, macro).days(0, 16))
        lists.append(cells.with_columns((f"{macro}-" + pl.col("cell", "macro")).name.keep()))
        loads.append(
            traffic.unpivot(index="time", variable_name="cell", value_name="load").with_columns(
                cell=f"{macro}-" + pl.col("cell")
            )
        )
    pl.concat(lists).write_csv(folder / "cells.csv")
    whole_cells(pl.concat(lists)).write_csv(folder / "bids.csv")
    pl.concat(loads).write_parquet(folder / "traffic.parquet")
    keys = ['cells = "cells.csv"', 'traffic = "traffic.parquet"', 'demand.bids = "bids.csv"']
    (folder / "scenario.toml").write_text("\n".join([*keys, "spectrum.price = 0.01"]))
    flags = "--out", folder / "out", "--warmup-days", 14, "--format", "parquet"
    offer, backtest = (
        command_cost(x, folder / "scenario.toml", *flags, cores=2) for x in ("offer", "backtest")
    )
    return {
        "Macros": macros,
        "Seconds": offer.seconds,
        "Times a backtest": offer.seconds / backtest.seconds,
        "Peak MB": offer.megabytes,
    }
