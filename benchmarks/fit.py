"""Fitting 10,000 generated site meters of three cells for a month of hours, and its intervals."""

import resource
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

import cellease
from benchmarks.measure import Table, command_cost
from tests.fitting.networks import beside_truth, generate

METERS = 10_000
NETWORKS = 200

_SCENARIO = """\
# The traffic and the readings are generated.
cells = "cells.parquet"
traffic = { file = "traffic.parquet", asleep_column = "asleep" }
meters = { file = "readings.parquet", unit = "Wh" }
"""


def run() -> Iterator[Table]:
    """Time the whole command, and count how often the 95% intervals hold the truth."""
    with TemporaryDirectory() as name:
        folder, network = Path(name), generate(0, METERS, days=30, by_site=True)
        for table in ("cells", "traffic", "readings"):
            getattr(network, table).write_parquet(folder / f"{table}.parquet")
        del network
        (folder / "scenario.toml").write_text(_SCENARIO)
        before = _children_cpu_seconds()
        cost = command_cost("fit", folder / "scenario.toml", "--out", folder / "out")
        cpu = _children_cpu_seconds() - before
    row = {"Meters": METERS, "Seconds": cost.seconds, "CPU seconds": cpu, "Peak MB": cost.megabytes}
    yield Table("The command with its report, on generated data", [row])
    cases = [(0.0, False), (0.6, False), (0.0, True), (0.6, True)]
    yield Table("Coverage, on generated data", [_coverage(*case) for case in cases])


def _children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _coverage(memory: float, by_site: bool) -> dict[str, object]:
    figures, savings = [], []
    for seed in range(1000, 1000 + NETWORKS):
        network = generate(seed, memory=memory, by_site=by_site)
        fit = cellease.fit(network.scenario(), 0)
        known = beside_truth(fit, network).drop_nulls("low")
        figures.append(known.select(pl.col("truth").is_between("low", "high")).to_series())
        savings.append(fit.summary.saved_kwh_low <= network.saved_kwh <= fit.summary.saved_kwh_high)
    return {
        "A meter covers": "a site" if by_site else "a cell",
        "Correlation of errors": memory,
        "Figures": f"{pl.concat(figures).mean():.1%}",
        "Saving": f"{np.mean(savings):.1%}",
    }
