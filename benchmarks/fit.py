"""Fitting 10,000 generated site meters of three cells for a month of hours, and its intervals."""

import resource
import warnings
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

CASES = {
    "one a cell": {},
    "one a site, with lasting errors": {"by_site": True, "memory": 0.6},
    "one a site, with 400 W of other load": {"by_site": True, "other_w": 400},
    "5% lower from the rollout on": {"days": 10, "rollout_day": 4, "step": -0.05},
    "1% lower from the rollout on": {"days": 10, "rollout_day": 4, "step": -0.01, "by_site": True},
    "with cooling, and smooth loads": {"cooling": 0.2, "load_noise": 0.1},
}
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
    yield Table("Coverage, on generated data", [_coverage(name) for name in CASES])


def _children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _coverage(case: str) -> dict[str, object]:
    """Idle and sleep power are left out where something else on the meter is constant."""
    figures, savings, errors, shifts = [], [], [], 0
    for seed in range(1000, 1000 + NETWORKS):
        network = generate(seed, **CASES[case])
        with warnings.catch_warnings(action="ignore", category=cellease.InputWarning):
            fit = cellease.fit(network.scenario(), 0)
        as_read_now = pl.col("truth") * (1 + CASES[case].get("step", 0))
        known = beside_truth(fit, network).drop_nulls("low").with_columns(as_read_now)
        if CASES[case].keys() & {"cooling", "other_w"}:
            known = known.filter(pl.col("figure").is_in(["load_w", "saving_w"]))
        figures.append(known.select(pl.col("truth").is_between("low", "high")).to_series())
        savings.append(fit.summary.saved_kwh_low <= network.saved_kwh <= fit.summary.saved_kwh_high)
        errors.append(fit.summary.saved_kwh / network.saved_kwh - 1)
        shifts += fit.summary.shift_minutes != 0
    return {
        "Meters": case,
        "Figures": f"{pl.concat(figures).mean():.1%}",
        "Saving": f"{np.mean(savings):.1%}",
        "Its mean error": f"{np.mean(errors):+.1%}",
        "False shifts": shifts,
    }
