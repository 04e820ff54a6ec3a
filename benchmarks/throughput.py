"""Measured throughput and offload factors: their error on generated data, and `init`'s cost."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

import cellease
from benchmarks.measure import Table, command_cost
from tests.fitting.exports import THROUGHPUT, VOLUME, Export, generate

FIGURES = "throughput_mbps", "offload_factor"
SECTORS = 10_000


def run() -> Iterator[Table]:
    """Set the measurement beside plain sums and medians, and time `init` with and without it."""
    export = generate(100, sectors=300)
    load = pl.col("load")
    free = (1 - load).clip(0.05)
    estimates = {
        "cellease": cellease.fit(export.scenario(), 0).cells,
        "plain sums": _plain(
            export,
            (pl.col(THROUGHPUT) * load).sum() / (free * load).sum(),
            pl.sum(VOLUME) / load.sum(),
        ),
        "plain medians": _plain(
            export, (pl.col(THROUGHPUT) / free).median(), (pl.col(VOLUME) / load).median()
        ),
    }
    rows = [
        {
            "Method": name,
            **{x: f"{(own[x] / export.truth[x] - 1).abs().mean():.1%}" for x in FIGURES},
        }
        for name, own in estimates.items()
    ]
    yield Table("Mean error, on generated data", rows)
    with TemporaryDirectory() as name:
        traffic, rows = generate(0, SECTORS).traffic.drop("asleep"), []
        for label, table in (("without", traffic.drop(THROUGHPUT, VOLUME)), ("with", traffic)):
            table.write_csv(path := Path(name, "export.csv"))
            pattern = r"(?P<site>.+)_(?P<sector>\d)_(?P<band>.+)"
            cost = command_cost("init", path, "--pattern", pattern, "--out", Path(name, label))
            rows.append(
                {"The two columns": label, "Seconds": cost.seconds, "Peak MB": cost.megabytes}
            )
    yield Table(f"`init` on {3 * SECTORS:,} generated cells for a week of hours", rows)


def _plain(export: Export, mbps: pl.Expr, volume_a_load: pl.Expr) -> pl.DataFrame:
    known = export.traffic.filter(pl.col("load") > 0).group_by("cell")
    own = export.truth.select("cell", "macro").join(
        known.agg(throughput_mbps=mbps, rate=volume_a_load), on="cell", maintain_order="left"
    )
    of_macro = pl.first("rate").over(pl.coalesce("macro", "cell"))
    return own.with_columns(offload_factor=pl.col("rate") / of_macro)
