"""`cellease tune` beside format 2's release and a plain grid, and its time for many sectors."""

import warnings
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

import cellease
from benchmarks.measure import Table, command_cost
from benchmarks.milan import ACTIVITY, HOUR_EACH_WAY, draw_network, read_activity, scenario_of
from benchmarks.release import Release, release_of
from benchmarks.sectors import write_sectors
from cellease.control.control_options import ControlOptions
from cellease.control.replay import Replay
from cellease.control.thresholds.profiles import MacroHistory, Profile
from cellease.control.thresholds.trial import OVERLOADS, WORTH
from cellease.model.thresholds import ANY_SHEET
from tests.networks import times

SEEDS = range(200, 208)  # No constant was chosen on these.
RISK = 0.01
REAL = ACTIVITY.parents[1] / "sectors" / "scenario.toml"
_GRID = [
    Profile(cell, round(share * wake), wake)
    for cell, wake, share in product(range(10, 90, 10), range(35, 85, 5), (0.95, 0.8, 0.65, 0.5))
]


def run() -> Iterator[Table]:
    """Compare the share of hindsight and the overloads, and then time the command."""
    with release_of(2) as release, warnings.catch_warnings(action="ignore"):
        beds = {"24 hourly sectors of Milan squares": [hourly_sectors(seed) for seed in SEEDS]}
        if REAL.is_file():
            lists = "cells.csv", "cells-sharing.csv"
            beds["9 real sectors"] = [
                cellease.load(REAL, {"cells": str(REAL.with_name(name))} | _REAL_KEYS)
                for name in lists
            ]
        rows = [
            _compared(name, own, days, release) for name, own in beds.items() for days in (3, 4)
        ]
        for name, policy in (("", {}), (", with minimum times", HOUR_EACH_WAY)):
            draws = [scenario_of(draw_network(12, seed), policy=policy) for seed in SEEDS]
            rows.append(_compared(f"one Milan macro{name}", draws, 14, release))
    yield Table("Share of hindsight, and overloaded slots, at a risk of 1%", rows)
    with TemporaryDirectory() as name:
        _timed(Path(name), 2, 2)  # Compiles.
        rows = [_timed(Path(name), *size) for size in ((960, 1), (960, 2), (9600, 2))]
    yield Table("Nine days of hours, on generated traffic", rows)


_REAL_KEYS = {"traffic.file": str(REAL.with_name("export.csv")), "traffic.blank": "asleep"}


def hourly_sectors(seed: int, sectors: int = 24) -> cellease.Scenario:
    """Mix Milan squares into nine days of sectors of four carriers, with hourly noise."""
    random, squares = np.random.default_rng(seed), read_activity()[1]
    hourly = squares.reshape(-1, 6, squares.shape[1]).mean(axis=1)
    hourly = (hourly / np.quantile(hourly, 0.98, axis=0))[24 * random.integers(22) :][: 9 * 24]
    rows, loads = [], {}
    for sector in range(sectors):
        shared, *own = hourly.T[random.integers(25, size=5)]
        shared, busy = shared * random.lognormal(0, 0.14, len(shared)), random.uniform(0.25, 0.95)
        for carrier, square in enumerate(own):
            name, level = (
                f"s{sector}-{carrier}",
                random.uniform(*((0.3, 0.9) if carrier else (0.7, 1.1))),
            )
            rows.append((name, "lte-4t", f"s{sector}-0" if carrier else None, seed % 2))
            noise = random.lognormal(0, 0.2, len(square))
            loads[name] = np.minimum((0.7 * shared + 0.3 * square) * noise * busy * level, 1)
    cells = pl.DataFrame(rows, ["cell", "type", "macro", "takes_offload"], orient="row")
    traffic = pl.DataFrame({"time": times(len(hourly)), **loads})
    return cellease.Scenario(cells, traffic, policy={"macro_limit": 0.8})


def _compared(name: str, scenarios: list[cellease.Scenario], days: int, release: Release) -> dict:
    ways = {
        "Release": lambda x: release.summary("tune", x, warmup_days=days),
        "Grid": lambda x: _by_grid(x, days),
        "Default": lambda x: cellease.tune(x, RISK, days).summary.to_dict(),
        "3 profiles": lambda x: cellease.tune(x, RISK, days, profiles=3).summary.to_dict(),
    }
    row = {"Networks": name, "Warm-up": days}
    for way, summary_of in ways.items():
        summaries = list(map(summary_of, scenarios))
        share = np.mean([x["revenue"] / x["hindsight_revenue"] for x in summaries])
        row[way] = f"{share:.1%} at {np.mean([x['overload_share'] for x in summaries]):.2%}"
    return row


def _by_grid(scenario: cellease.Scenario, days: int) -> dict:
    """Replay the one setting that earns most in the warm-up within the risk."""
    network, options = scenario._network.by_name, ControlOptions(RISK, days, 0, None)
    histories = [
        MacroHistory.of(Replay.of(network, row, options), True, ANY_SHEET)
        for row in network.cells.macro_rows
    ]
    scores = sum(h.replayed(list(map(h.settings, _GRID)), [1.0]) for h in histories)
    is_safe = scores[:, OVERLOADS] <= RISK * sum(h.slots for h in histories)
    best = _GRID[(scores[:, WORTH] * is_safe).argmax()]
    rows = [
        (h.macro.cell_names[cell], place, *(load / 100 for load in best[:3]), 0)
        for h in histories
        for place, cell in enumerate(h.settings(best).order)
    ]
    loads = "sleep_below_load", "sleep_below_macro_load", "wake_above_macro_load"
    table = pl.DataFrame(rows, ["cell", "order", *loads, "sleep_after_minutes"], orient="row")
    return cellease.backtest(scenario, RISK, days, thresholds=table).summary.to_dict()


def _timed(folder: Path, sectors: int, cores: int) -> dict[str, str | float]:
    file = write_sectors(folder / str(sectors), sectors, 9)
    traffic = file.with_name("traffic.parquet")
    hours = pl.read_parquet(traffic).group_by(
        pl.col("time").dt.truncate("1h"), "cell", maintain_order=True
    )
    hours.mean().write_parquet(traffic)
    plan, tune = (
        command_cost(name, file, "--out", folder / "out", cores=cores) for name in ("plan", "tune")
    )
    return {
        "Sectors": sectors,
        "Cores": cores,
        "Seconds": tune.seconds,
        "Times `plan`": tune.seconds / plan.seconds,
        "Peak MB": tune.megabytes,
    }
