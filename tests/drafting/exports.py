"""Generated exports for `init`, and what it drafts of them."""

import csv
import tomllib
from datetime import datetime, timedelta
from pathlib import Path

import cellease

TIMES = [datetime(2025, 3, 3) + timedelta(hours=hour) for hour in range(72)]


PATTERN = r"(?P<site>.+)_(?P<sector>\d)_(?P<band>.+)"


def save(name, rows):
    Path(name).parent.mkdir(exist_ok=True)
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
