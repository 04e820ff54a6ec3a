"""Importing generated look-alikes of the Milan files: time beside a Polars scan, and memory."""

import re
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from benchmarks.measure import Table, cpu_seconds
from cellease.inputs.milan.importer import import_milan
from cellease.inputs.milan.squares import make_choice

SQUARES, SLOTS, DAYS = 10_000, 144, 62
START_MS, SLOT_MS = 1_383_260_400_000, 600_000
COUNTRIES = np.array([39, 0, 33, 44, 46, 49, 86])
AMOUNTS = ("sms_in", "sms_out", "calls_in", "calls_out", "internet")
SCHEMA = {"square": pl.Int32, "time": pl.Int64, "country": pl.Int32} | dict.fromkeys(
    AMOUNTS, pl.Float64
)


def run() -> Iterator[Table]:
    """Time one day of full size, then measure memory over 62 thinner ones."""
    with TemporaryDirectory() as scratch:
        folder, day = Path(scratch), _generated_day()
        files = {"by square": day, "shuffled": day.sample(fraction=1, shuffle=True, seed=0)}
        rows = [row for order, rows in files.items() for row in _times(order, rows, folder)]
        yield Table(
            f"One generated file of {(folder / 'day.txt').stat().st_size / 1e6:.0f} MB", rows
        )

        thin = day.filter(country=39).with_columns(
            *(pl.lit(None).alias(name) for name in AMOUNTS[:-1]), pl.col("internet").round(2) + 1
        )
        for number in range(DAYS):
            moved = thin.with_columns(pl.col("time") + number * SLOTS * SLOT_MS)
            _write(moved, folder / f"thin-{number}.txt")
        cases = [("day.txt", 1), ("day.txt", 700), ("thin-*", 1), ("thin-*", 700)]
        yield Table("Memory, on generated files", [_memory(folder, *case) for case in cases])


def _generated_day() -> pl.DataFrame:
    """Make about three rows a square and slot: a full one for Italy, and sparse ones for abroad."""
    random = np.random.default_rng(0)
    counts = 1 + random.binomial(len(COUNTRIES) - 1, 0.36, SQUARES * SLOTS)
    place = np.repeat(np.arange(SQUARES * SLOTS), counts)
    nth = np.arange(len(place)) - (np.cumsum(counts) - counts)[place]
    columns = [place // SLOTS + 1, START_MS + place % SLOTS * SLOT_MS, COUNTRIES[nth]]
    for _ in AMOUNTS:
        filled = (nth == 0) | (random.random(len(nth)) < 0.3)
        columns.append(np.where(filled, random.lognormal(-1, 2, len(nth)), np.nan))
    return pl.DataFrame(dict(zip(SCHEMA, columns, strict=True)), nan_to_null=True)


def _write(rows: pl.DataFrame, path: Path) -> None:
    rows.write_csv(path, separator="\t", include_header=False)


def _times(order: str, rows: pl.DataFrame, folder: Path) -> Iterator[dict[str, str | float]]:
    path, choice = folder / "day.txt", make_choice(1, None, 0, [])
    _write(rows, path)
    scan = pl.scan_csv(path, separator="\t", has_header=False, schema=SCHEMA)
    summed = scan.group_by("square", "time").agg(pl.col("internet").sum())
    ours, imported = cpu_seconds(lambda: import_milan([str(path)], folder / "out", choice), 5)

    last = summed.filter(square=imported.squares[-1]).sort("time").collect()["internet"]
    np.testing.assert_allclose(pl.read_csv(folder / "out/traffic.csv")[:, -1], last / last.max())
    for title, query in {
        "every column": scan,
        "sum by square and time": summed,
        "three columns": scan.select("square", "time", "internet"),
    }.items():
        bare, _ = cpu_seconds(query.collect, 5)
        yield {
            "Rows": order,
            "Polars scan": title,
            "cellease, s": ours,
            "Polars, s": bare,
            "Ratio": ours / bare,
        }


def _memory(folder: Path, pattern: str, macros: int) -> dict[str, str | float]:
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        return fresh.submit(_import_alone, folder, pattern, macros).result()


def _import_alone(folder: Path, pattern: str, macros: int) -> dict[str, str | float]:
    imported = import_milan([str(folder / pattern)], folder / "out", make_choice(macros, 12, 0, []))
    (peak_kb,) = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return {
        "Files": imported.files,
        "Slots": imported.slots,
        "Squares used": len(imported.squares),
        "Processor time, s": time.process_time(),
        "Peak memory, MB": int(peak_kb) // 1000,
    }
