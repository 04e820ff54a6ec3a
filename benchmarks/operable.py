"""What each step from the paper's ideal to an operable plan costs on network-12."""

from collections.abc import Iterator

import polars as pl

import cellease
from benchmarks.measure import Table
from benchmarks.milan import HOUR_EACH_WAY, network_12, network_12_file

WARMUP_DAYS = 14


def run() -> Iterator[Table]:
    """Score every step on the days after the warm-up."""
    scored = pl.read_csv(network_12_file().with_name("traffic.csv"))[WARMUP_DAYS * 144 :]
    held, capped = {"policy": HOUR_EACH_WAY}, {"policy": {**HOUR_EACH_WAY, "macro_limit": 0.8}}

    def ahead(keys: dict, lead_minutes: int) -> cellease.Result:
        return cellease.backtest(network_12(keys), 0.01, WARMUP_DAYS, lead_minutes)

    steps = {
        "The ideal": cellease.plan(network_12({"traffic": scored})),
        "Few switches": cellease.plan(network_12({"traffic": scored, **held})),
        "No knowledge of the future": ahead(held, 0),
        "Late counters": ahead(held, 20),
        "Headroom": ahead(capped, 20),
    }
    rows = [
        {
            "Step": step,
            "Revenue kept": f"{result.summary.revenue / steps['The ideal'].summary.revenue:.1%}",
            "Switches a cell a day": result.summary.switches_a_cell_day,
            "Overloaded slots": f"{(result.slots['status'] == 'overloaded').mean():.2%}",
        }
        for step, result in steps.items()
    ]
    yield Table("Each step keeps those above it", rows)
