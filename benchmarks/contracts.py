"""Contracts: what the forecast adds around them, and what they cost a plan."""

import time
import warnings
from collections.abc import Iterator

import numpy as np
import polars as pl

import cellease
from benchmarks.measure import Table
from benchmarks.milan import HOUR_EACH_WAY, draw_network
from benchmarks.offers import for_sale

SEEDS = range(400, 406)  # No constant was chosen on these.
RISK, WARMUP_DAYS = 0.01, 14


def run() -> Iterator[Table]:
    """Sign what `offer` finds for half of 12 cells in 14 days, and score the next 16."""
    with warnings.catch_warnings(action="ignore"):
        policies = {"none": {}, "an hour each way": HOUR_EACH_WAY}
        yield Table("Half of the cells, at a risk of 1%", [_row(*x) for x in policies.items()])


def _row(rules: str, policy: dict) -> dict[str, str]:
    figures = []
    for seed in SEEDS:
        free = for_sale(network := draw_network(12, seed), **policy)
        offers = cellease.offer(free, RISK, WARMUP_DAYS).offers.select("cell", "days", "from", "to")
        half = offers["cell"].unique(maintain_order=True).head(6).implode()
        offers = offers.filter(pl.col("cell").is_in(half)).with_columns(tenant=pl.lit("tenant"))
        signed = for_sale(network, offers, **policy)
        alone = cellease.backtest(free, RISK, WARMUP_DAYS, offers=offers).summary
        around = cellease.backtest(signed, RISK, WARMUP_DAYS).summary
        shares = alone.overload_share, around.overload_share
        figures.append((alone.revenue, around.revenue, *shares, _seconds(free), _seconds(signed)))
    alone, around, alone_over, around_over, without, with_contracts = np.transpose(figures)
    return {
        "Rules": rules,
        "Times the contracts alone": f"{around.sum() / alone.sum():.2f}",
        "At least": f"{(around / alone).min():.2f}",
        "Overloaded alone": f"{alone_over.mean():.2%}",
        "Added": f"{(around_over - alone_over).mean():.2%}",
        "Added at most": f"{(around_over - alone_over).max():.2%}",
        "A plan's time": f"{with_contracts.sum() / without.sum():.2f}",
    }


def _seconds(scenario: cellease.Scenario) -> float:
    """Return the processor time of the quickest of three plans."""
    seconds = []
    for _ in range(3):
        start = time.process_time()
        cellease.plan(scenario, jobs=1)
        seconds.append(time.process_time() - start)
    return min(seconds)
