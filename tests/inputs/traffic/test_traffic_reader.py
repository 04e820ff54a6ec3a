"""From the rows of one or more files to loads on a timeline."""

from datetime import datetime

import numpy as np
import pytest

from cellease import InputError
from cellease.errors import note_of
from cellease.inputs.cells.index import CellIndex
from cellease.inputs.traffic.coverage import CELLS_NOT_LISTED
from cellease.inputs.traffic.loads import LOAD_ABOVE_ONE
from cellease.inputs.traffic.readings import Context
from cellease.inputs.traffic.tabular.table_values import UNIT_IN_DOUBT
from cellease.inputs.traffic.traffic_reader import read_export
from cellease.settings.traffic_keys import TrafficFile
from cellease.tables.findings import Findings
from cellease.tables.formats import delimited
from cellease.tables.formats.sources import find_sources
from tests.inputs.exports import (
    CELLS,
    LOADS,
    NAMES,
    TIMES,
    assert_traffic,
    changed,
    long,
    read,
    text,
    wide,
    workbook,
)
from tests.notes import facts_of, kinds_in


@pytest.mark.parametrize("order", ["time", "cell", "none"])
def test_many_rows_with_gaps_in_any_order(tmp_path, monkeypatch, order):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 4000)
    rng = np.random.default_rng(0)
    loads = rng.random((200, 3))
    loads[[50, 51, 120], [0, 2, 1]] = np.nan
    header, *rows = long([1741122000 + 3600 * hour for hour in range(200)], loads)
    rows = [row for row in rows if not np.isnan(row[2])]
    rows.sort(key=lambda row: {"time": 0, "cell": row[1], "none": rng.random()}[order])
    assert_traffic(read(tmp_path, [header, *rows]), loads)


@pytest.mark.parametrize(
    "header",
    [
        ["Start Time", "Cell Name", "PRB Usage Ratio (%)"],
        ["PERIOD_START_TIME", "LNCEL name", "DL PRB Utilization [%]"],
        ["timestamp", "NRCellDU", "RRU.PrbTotDl"],
    ],
)
def test_vendors_headers(tmp_path, header):
    rows = [[*row, 1.5] for row in long(loads=100 * LOADS)[1:]]
    assert_traffic(read(tmp_path, [[*header, "UL PRB Usage (%)"], *rows]))


def test_cells_outside_the_list_are_counted(tmp_path):
    network = read(tmp_path, [*long(), [TIMES[0], "7", 0.9], [TIMES[0], "far", "down"]])
    assert_traffic(network)
    assert facts_of(network, CELLS_NOT_LISTED)["cells"] == ("7", "far")


def test_used_over_available(tmp_path):
    rows = [[time, cell, round(load * 2**33 * 5), 2**33 * 5] for time, cell, load in long()[1:]]
    rows[0][2:], loads = (0, 0), LOADS.copy()
    loads[0, 0] = np.nan
    names = {"used_column": "L.ChMeas.PRB.DL.Used.Avg", "available_column": "L.ChMeas.PRB.DL.Avail"}
    header = ["time", "cell", *names.values()]
    assert_traffic(read(tmp_path, [header, *rows], **names), loads)
    rows[1][2:] = 51, 50
    with pytest.raises(InputError, match=r"row 3: .*more is used than is available"):
        read(tmp_path, [header, *rows], **names)


def test_files_that_overlap_and_differ_in_form(tmp_path):
    late = changed(long(TIMES[2:], LOADS[2:]), datetime, lambda time: f"{time:%Y-%m-%dT%H:%MZ}")
    assert_traffic(read(tmp_path, late, workbook(data=wide(TIMES[:4], LOADS[:4]))))


@pytest.mark.parametrize(("layout", "row"), [(wide, 4), (long, 9)])
def test_rows_that_disagree_are_both_named(tmp_path, layout, row):
    other = [["time", "cell", "load"], [TIMES[2], "007", 0.9]]
    with pytest.raises(InputError, match=rf"0.2 \(.*-0, row {row}\) and 0.9 \(.*-1, row 2\)"):
        read(tmp_path, layout(), other)


def test_percentages_are_never_guessed(tmp_path):
    with pytest.raises(
        InputError, match=r"row 2: the load of 'Süd' is 2\.5.*unit = \"percent\""
    ) as caught:
        read(tmp_path, wide(loads=100 * LOADS))
    assert note_of(caught.value, LOAD_ABOVE_ONE).facts["cell"] == "Süd"
    assert_traffic(read(tmp_path, wide(loads=100 * LOADS), unit="percent"))


def test_a_sheets_format_says_what_a_percentage_holds(tmp_path):
    rows = [["time", "cell", "PRB usage (%)"], *long()[1:]]
    assert_traffic(read(tmp_path, workbook("0%", data=rows)))
    assert_traffic(read(tmp_path, workbook("0.0%", data=rows)))
    assert kinds_in(read(tmp_path, rows)) == {UNIT_IN_DOUBT}
    with pytest.raises(InputError, match="set unit"):
        read(tmp_path, workbook(data=rows))


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_results_read_back_as_traffic(tmp_path, run, suffix):
    names = {"Süd": "=Süd", "p 2": "'p"}
    rows, cells = (
        changed(t, str, lambda s: names.get(s, s)) for t in (wide(loads=LOADS / 7), CELLS)
    )
    assert_traffic(read(tmp_path, rows, cells=cells), LOADS / 7)
    scenario = tmp_path / "scenario.toml"
    scenario.write_text('cells = "cells"\ntraffic = "traffic-0"\n')
    run("plan", scenario, "--out", tmp_path / "out", "--format", suffix, "--no-report")
    tables = [
        (tmp_path / "out" / f"{name}.{suffix}").read_bytes() for name in ("slots", "schedule")
    ]
    assert_traffic(read(tmp_path, *tables, cells=cells), LOADS / 7)


@pytest.mark.parametrize(
    ("spelling", "day_first"), [("%d/%m/%Y", {True}), ("%m/%d/%Y", {False}), ("%Y-%m-%d", None)]
)
def test_the_unit_and_the_order_of_dates_are_recorded(tmp_path, spelling, day_first):
    rows = [["time", "cell", "PRB usage (%)"], *long(loads=100 * LOADS)[1:]]
    path, findings = tmp_path / "traffic.csv", Findings("traffic")
    path.write_bytes(text(changed(rows, datetime, lambda time: f"{time:{spelling} %H:%M}")))
    sources = find_sources([path.name], tmp_path, "traffic")
    read_export(sources, Context(TrafficFile(file=path), "UTC", CellIndex(NAMES), findings))
    assert findings.read_with["unit"] == {"percent"}
    assert findings.read_with.get("day_first") == day_first
