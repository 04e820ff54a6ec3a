"""Opening a generated frame with a column a cell, beside release 0.3."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl

import cellease
from benchmarks.measure import Table, cpu_seconds
from benchmarks.release import release_of
from cellease.model.timeline import local_times

HOURS, CELLS_A_SITE = 168, 12


def run() -> Iterator[Table]:
    """Time a week of hourly loads. The first, small frame pays for the imports."""
    rows = []
    with release_of(3) as release:
        for columns in (120, 12_000, 30_000):
            keys = _keys(columns)
            now, _ = cpu_seconds(partial(cellease.Scenario, **keys))
            before = release.opening_seconds(keys)
            rows.append({"Columns": columns, "Seconds": now, "Release 0.3, s": before})
    yield Table("Opening a wide frame", rows[1:])


def _keys(columns: int) -> dict[str, object]:
    names = [f"c{number}" for number in range(columns)]
    macros = [names[n - n % CELLS_A_SITE] if n % CELLS_A_SITE else None for n in range(columns)]
    types = ["micro" if macro else "macro" for macro in macros]
    loads = np.random.default_rng(0).random((HOURS, columns)).round(3)
    times = local_times(1_735_689_600 + 3600 * np.arange(HOURS), "UTC")
    return {
        "cells": pl.DataFrame({"cell": names, "type": types, "macro": macros}),
        "traffic": pl.DataFrame(loads, names, orient="row").insert_column(0, times),
        "timezone": "UTC",
        "electricity": {"price": 0.2},
    }
