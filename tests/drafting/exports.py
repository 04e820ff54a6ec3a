"""Generated exports for `init`, and what it drafts of them."""

import csv
import math
import tomllib
from datetime import datetime, timedelta
from pathlib import Path

import cellease

TIMES = [datetime(2025, 3, 3) + timedelta(hours=hour) for hour in range(72)]


PATTERN = r"(?P<site>.+)_(?P<sector>\d)_(?P<band>.+)"


def save(name, rows):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    with Path(name).open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return name


def export(names, sleepers=()):
    rows = [(t, n, "" if n in sleepers and t.hour < 4 else 20) for t in TIMES for n in names]
    return save("export.csv", [("Time", "Cell Name", "DL PRB Utilization (%)"), *rows])


def carrier_files(number, times=TIMES):
    """The layout of the public set of Lehoczký and others, with generated values."""
    for band, load in (("LTE_800", 30), ("LTE_1800", 10), ("NR_3500", 0.5)):
        heading = f"{4 + band.startswith('NR')}G RB utilization"
        header = "Base station", "Sector", "Timestamp", "Radio unit energy consumption", heading
        rows = [(f"Site {s}", n, t, 55, load) for s in (1, 2) for n in (1, 2) for t in times]
        save(f"data/Dataset_{number}_{band}.csv", [header, *rows])


def drafted(column, folder="out"):
    """Return a column of the cell list, of a scenario that loads."""
    cellease.load(f"{folder}/scenario.toml")
    with Path(folder, "cells.csv").open(encoding="utf-8-sig") as file:
        return {row["cell"]: row[column] for row in csv.DictReader(file)}


def keys():
    return tomllib.loads(Path("out/scenario.toml").read_text())


def sleepers():
    return {cell: macro for cell, macro in drafted("macro").items() if macro}


def load_at(time):
    """A generated daily wave, in per cent, that is lowest at 04:00."""
    return round(20 - 15 * math.cos(2 * math.pi * (time.hour - 4) / 24), 1)


def site_export(path, site, columns, form="%Y-%m-%d %H:%M", cell="Cell Name", times=TIMES):
    """Save a macro and a small cell. Each column is a function of the load and of `is_night`.

    `is_night` is true for the small cell alone, from 01:00 to 05:00.
    """
    rows = [
        (
            f"{time:{form}}",
            f"{site}-{number}",
            *(f(load_at(time), number == 2 and 1 <= time.hour < 5) for f in columns.values()),
        )
        for time in times
        for number in (1, 2)
    ]
    return save(path, [("Time", cell, *columns), *rows])


def draft(path, **keys):
    overrides = {f"traffic.{key}": value for key, value in keys.items()}
    return cellease.init(path, "out", sectors=1, overrides=overrides)


def mean_loads(folder="out"):
    """Return each cell's mean load. That of `load_at` is 0.2."""
    traffic = cellease.load(f"{folder}/scenario.toml").traffic
    return dict(traffic.group_by("cell").mean().select("cell", "load").iter_rows())


def hours_slept():
    """Return today's sleep, from its saving: a sleeping `lte-4t` saves 86.15 W."""
    summary = cellease.plan(cellease.load("out/scenario.toml")).summary.to_dict()
    return round((summary["as_operated_saved_kwh"] or 0) / 0.08615, 2)
