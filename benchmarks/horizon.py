"""Plans under minimum times of an hour, beside release 0.3 and beside HiGHS."""

import time
import warnings
from collections.abc import Iterator
from statistics import median
from unittest.mock import patch

import cellease
from benchmarks.measure import Table
from benchmarks.milan import HOUR_EACH_WAY, draw_network, knapsacks, scenario_of
from benchmarks.peers import plan_with_highs
from benchmarks.release import Release, release_of
from cellease.solvers import compiled

PRICES = (0, 0.0005, 0.78)
SEEDS = {12: range(300, 320), 64: range(300, 303), 256: range(300, 303)}  # They chose no constant.
THOROUGH_DRAWS, THOROUGH_DAYS = 3, 1
DAYS = 7
TURNS = 2

Row = dict[str, str | float]


def run() -> Iterator[Table]:
    """Plan weeks beside the release, days with a gap of 0, and a day beside HiGHS."""
    by_processor = patch.object(compiled, "perf_counter", time.process_time)
    with release_of(3) as release, by_processor, warnings.catch_warnings(action="ignore"):
        rows = [_by_default(release, cells, price) for cells in SEEDS for price in PRICES]
        yield Table("By default, beside release 0.3", rows)
        yield Table("With a gap of 0, at 12 cells", [_thorough(release, p) for p in PRICES])
        yield Table("One day of 12 cells, beside HiGHS", [_beside_highs(price) for price in PRICES])


def _scenarios(cells: int, price: float, days: int = DAYS) -> list[cellease.Scenario]:
    networks = (draw_network(cells, seed).days(10, 10 + days) for seed in SEEDS[cells])
    return [scenario_of(network, price, policy=HOUR_EACH_WAY) for network in networks]


def _by_default(release: Release, cells: int, price: float) -> Row:
    ours, theirs = [], []
    for scenario in _scenarios(cells, price):
        turns = [  # Taking turns, both meet the same drift in the processor's speed.
            (
                cellease.plan(scenario, jobs=1).summary.to_dict(),
                release.summary("plan", scenario, jobs=1),
            )
            for _ in range(TURNS)
        ]
        for kept, summaries in zip((ours, theirs), zip(*turns, strict=True), strict=True):
            kept.append(min(summaries, key=lambda summary: summary["solve_seconds"]))
    return {"Cells": cells, "Spectrum price": str(price), **_beside(ours, theirs)}


def _thorough(release: Release, price: float) -> Row:
    days = _scenarios(12, price, THOROUGH_DAYS)[:THOROUGH_DRAWS]
    ours = [cellease.plan(scenario, gap=0, jobs=1).summary.to_dict() for scenario in days]
    theirs = [release.summary("plan", scenario, gap=0, jobs=1) for scenario in days]
    widest = f"{max(summary['gap'] for summary in ours):.1%}"
    return {
        "Spectrum price": str(price),
        **_beside(ours, theirs, THOROUGH_DAYS),
        "Widest gap": widest,
    }


def _beside(ours: list[dict], theirs: list[dict], days: int = DAYS) -> Row:
    value, pairs = _total(ours, "revenue"), list(zip(ours, theirs, strict=True))
    faster = [old["solve_seconds"] / new["solve_seconds"] for new, old in pairs]
    shares = [new["revenue"] / old["revenue"] for new, old in pairs]
    bounds = [new["upper_bound"] / old["upper_bound"] for new, old in pairs]
    return {
        "ms a macro-day": 1000 * _total(ours, "solve_seconds") / (days * len(ours)),
        "Times faster, median (worst)": f"{median(faster):.2f} ({min(faster):.2f})",
        "Of the release's value": f"{median(shares):.2%} ({min(shares):.2%})",
        "Of its bound, at most": f"{max(bounds):.2%}",
        "Of the free optimum": f"{value / _total(ours, 'free_optimum'):.1%}",
        "Stated gap": f"{1 - value / _total(ours, 'upper_bound'):.1%}",
    }


def _total(summaries: list[dict], key: str) -> float:
    return sum(summary[key] for summary in summaries)


def _beside_highs(price: float) -> Row:
    day = draw_network(12).days(4, 5)
    ours = cellease.plan(scenario_of(day, price, policy=HOUR_EACH_WAY), jobs=1).summary
    theirs, _ = plan_with_highs(*knapsacks(day, price), (6, 6, 0.0), 1000 * ours.solve_seconds)
    assert theirs <= ours.upper_bound * (1 + 1e-6), "HiGHS beat the bound"
    return {
        "Spectrum price": str(price),
        "cellease, of the free optimum": f"{ours.revenue / ours.free_optimum:.1%}",
        "HiGHS in 1,000 times as long": f"{theirs / ours.free_optimum:.1%}",
    }
