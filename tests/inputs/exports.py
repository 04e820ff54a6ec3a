"""A small generated network, and ways to save and read its tables."""

import csv
import io
from datetime import datetime, timedelta

import numpy as np
import xlsxwriter

from cellease.inputs.network_reader import NetworkReader
from cellease.settings.scenario_keys import Settings
from cellease.settings.validation import validate

NAMES = ["Süd", "007", "p 2"]
CELLS = [
    ["cell", "type", "macro"],
    ["Süd", "macro", ""],
    ["007", "pico", "Süd"],
    ["p 2", "rrh", "Süd"],
]
TIMES = [datetime(2025, 3, 4, 21) + timedelta(hours=hour) for hour in range(6)]
LOADS = np.arange(1, 19).reshape(6, 3) / 40


def wide(times=TIMES, loads=LOADS):
    return [["time", *NAMES], *([t, *row] for t, row in zip(times, loads.tolist(), strict=True))]


def long(times=TIMES, loads=LOADS):
    rows = wide(times, loads)[1:]
    body = [[row[0], *pair] for row in rows for pair in zip(NAMES, row[1:], strict=True)]
    return [["time", "cell", "load"], *body]


def changed(rows, kind, change):
    """Apply `change` to every value of one type."""
    return [[change(value) if isinstance(value, kind) else value for value in row] for row in rows]


def text(rows, encoding="utf-8", **dialect):
    out = io.StringIO()
    csv.writer(out, **{"lineterminator": "\n", **dialect}).writerows(rows)
    return out.getvalue().encode(encoding)


def workbook(number_format="General", **sheets):
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"default_date_format": "dd/mm/yyyy hh:mm"}) as book:
        style = book.add_format({"num_format": number_format})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for r, row in enumerate(rows):
                for c, value in enumerate(row):
                    sheet.write(r, c, value, *[style] * isinstance(value, float))
    return out.getvalue()


def read(folder, *files, cells=CELLS, zone="UTC", **options):
    """Read a network from rows or bytes. No file has an extension to go by."""
    names = ["cells", *(f"traffic-{number}" for number in range(len(files)))]
    for name, content in zip(names, [cells, *files], strict=True):
        (folder / name).write_bytes(content if isinstance(content, bytes) else text(content))
    keys = {"cells": "cells", "traffic": {"file": names[1:], **options}, "timezone": zone}
    settings = validate(Settings, {**keys, "electricity": {"price": 0.2}}, "scenario")
    return NetworkReader(folder / "scenario.toml").read(settings)


def assert_traffic(network, loads=LOADS, start="2025-03-04T21:00:00+00:00"):
    assert (network.timeline.describe(0), network.timeline.slot_seconds) == (start, 3600)
    np.testing.assert_allclose(network.traffic.loads(0, 3), loads, rtol=1e-12)
