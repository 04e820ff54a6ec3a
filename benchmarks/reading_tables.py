"""Loading generated traffic tables, beside a bare Polars read of the same file."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from benchmarks.measure import Table, cpu_seconds
from cellease.arrays import Floats
from cellease.inputs.cells.index import CellIndex
from cellease.inputs.traffic.readings import Context
from cellease.inputs.traffic.traffic_reader import read_export
from cellease.model.timeline import local_times
from cellease.settings.traffic_keys import TrafficFile
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import find_sources

LOADS = 10_000_000


def run() -> Iterator[Table]:
    """Time ten million loads in each layout."""
    cases = [
        ("CSV, long, in time order", 1_000, _by_time, "csv"),
        ("CSV, long, in cell order", 1_000, _by_cell, "csv"),
        ("CSV, wide", 1_000, _wide, "csv"),
        ("Parquet, long, in time order", 130_000, _by_time, "parquet"),
    ]
    yield Table("Ten million loads", [_measure(*case) for case in cases])


def _measure(
    title: str, cells: int, layout: Callable[[pl.Series, Floats], pl.DataFrame], suffix: str
) -> dict[str, str | float]:
    names = pl.Series("cell", [f"cell-{number}" for number in range(cells)])
    loads = np.random.default_rng(0).random((LOADS // cells, cells)).round(4)
    with TemporaryDirectory() as folder:
        path = Path(folder, f"traffic.{suffix}")
        getattr(layout(names, loads), f"write_{suffix}")(path)
        bare, _ = cpu_seconds(partial(getattr(pl, f"read_{suffix}"), path), 3)
        ours, found = cpu_seconds(lambda: _load(path, names.to_list()), 3)
    np.testing.assert_array_equal(found, loads)
    return {
        "File": title,
        "Cells": cells,
        "cellease, s": ours,
        "Polars, s": bare,
        "Ratio": ours / bare,
    }


def _load(path: Path, names: list[str]) -> Floats:
    options = TrafficFile(file=(str(path),))
    sources = find_sources(options.file, Path(), "traffic")
    context = Context(options, "UTC", CellIndex(names), Findings("traffic"))
    return read_export(sources, context).recording.loads(0, len(names))


def _times(slots: int) -> pl.Series:
    return local_times(1_735_689_600 + 900 * np.arange(slots), "UTC")


def _wide(names: pl.Series, loads: Floats) -> pl.DataFrame:
    return pl.DataFrame(loads, names.to_list(), orient="row").insert_column(0, _times(len(loads)))


def _by_time(names: pl.Series, loads: Floats) -> pl.DataFrame:
    rows = (
        _times(len(loads))
        .to_frame()
        .join(names.to_frame(), how="cross", maintain_order="left_right")
    )
    return rows.with_columns(load=loads.ravel())


def _by_cell(names: pl.Series, loads: Floats) -> pl.DataFrame:
    rows = names.to_frame().join(
        _times(len(loads)).to_frame(), how="cross", maintain_order="left_right"
    )
    return rows.with_columns(load=loads.T.ravel())
