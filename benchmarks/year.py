"""The year's error on generated years, and firm offers after a warm-up with a holiday."""

import warnings
from collections.abc import Iterator

import numpy as np

import cellease
from benchmarks.measure import Table
from benchmarks.milan import draw_network, scenario_of
from tests.years import CUTS, year_errors

DRAWS = 200
SEEDS = range(420, 436)  # No constant was chosen on these.


def run() -> Iterator[Table]:
    """Set the year beside a plain scaling to 365 days."""
    with warnings.catch_warnings(action="ignore"):
        errors = {cut: year_errors(cut, DRAWS) for cut in CUTS}
        rows = [
            {
                "Export": cut,
                "Error": f"{own:+.1%}",
                "Holds": f"{holds:.1%}",
                "Plain": f"{plain:+.1%}",
            }
            for cut, (own, holds, plain) in errors.items()
        ]
        yield Table(f"Mean error of the yearly gain, in {DRAWS} generated years", rows)
        rows = [_after_a_holiday(calendar) for calendar in ({}, {"country": "IT"})]
        yield Table("Offers from Milan's first week, whose Friday is a holiday; risk 1%", rows)


def _after_a_holiday(calendar: dict) -> dict[str, str]:
    scenarios = (scenario_of(draw_network(12, seed), calendar=calendar) for seed in SEEDS)
    shares = [
        cellease.offer(scenario, warmup_days=7).summary.overload_share for scenario in scenarios
    ]
    return {"Calendar": calendar.get("country", "none"), "Overloaded": f"{np.mean(shares):.2%}"}
