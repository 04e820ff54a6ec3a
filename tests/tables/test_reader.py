"""However a table is saved, it gives the clean file's result or an error that names the cause."""

import csv
import gzip
import io
import zipfile
from datetime import datetime

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cellease import InputError
from cellease.inputs.scenario_file import read_keys
from cellease.inputs.traffic.grid import Grid
from cellease.inputs.traffic.readings import Readings
from cellease.tables.formats import columnar, delimited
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


def commas(rows):
    return changed(rows, float, lambda value: str(value).replace(".", ","))


def parquet(rows):
    out = io.BytesIO()
    pl.DataFrame(rows[1:], rows[0], orient="row").write_parquet(out)
    return out.getvalue()


def zipped(content):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("export/table.csv", content)
    return out.getvalue()


def titled(rows):
    return [["Cell report"], ["Period:", "March"], [], *rows[:2], [], *rows[2:], ["Total", "", 9]]


FORMS = {
    "clean": text,
    "byte-order mark": lambda rows: text(rows, "utf-8-sig"),
    "UTF-16 with tabs": lambda rows: text(rows, "utf-16", delimiter="\t", lineterminator="\r\n"),
    "UTF-16 unmarked": lambda rows: text(rows, "utf-16-be"),
    "Windows-1252": lambda rows: text(rows, "cp1252"),
    "two encodings": lambda rows: text(rows[:2]) + text(rows[2:], "cp1252"),
    "bare returns": lambda rows: text(rows, lineterminator="\r"),
    "no last line end": lambda rows: text(rows).rstrip(),
    "padded with NUL": lambda rows: text(rows).replace("üd".encode(), "üd\0".encode()),
    "semicolons": lambda rows: text(commas(rows), delimiter=";"),
    "semicolons and points": lambda rows: text(rows, delimiter=";"),
    "sep line": lambda rows: b"sep=;\n" + text(commas(rows), delimiter=";"),
    "quoted commas": lambda rows: text(commas(rows), quoting=csv.QUOTE_ALL),
    "spaces": lambda rows: text(rows).replace(b",", b" , "),
    "capitals": lambda rows: [[name.upper() for name in rows[0]], *rows[1:]],
    "title, blank and total rows": titled,
    "header again": lambda rows: [*rows[:3], rows[0], *rows[3:]],
    "remarks": lambda rows: [[*rows[0], "remark"], *([*r, 'a,\n"b"'] for r in rows[1:])],
    "columns reversed": lambda rows: [row[::-1] for row in rows],
    "rows repeated": lambda rows: rows + rows[1:3],
    "per cent signs": lambda rows: changed(rows, float, lambda value: f"{100 * value:g} %"),
    "gzip": lambda rows: gzip.compress(text(rows)),
    "zip": lambda rows: zipped(text(rows)),
    "Parquet": parquet,
    "gzipped Parquet": lambda rows: gzip.compress(parquet(rows)),
    "xlsx": lambda rows: workbook(data=rows),
    "xlsx in per cent": lambda rows: workbook("0.0%", data=rows),
    "xlsx with a cover": lambda rows: workbook(cover=[["By", "NOC"]], empty=[], data=titled(rows)),
}


@pytest.mark.parametrize("layout", [wide, long])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_result(tmp_path, form, layout):
    network = read(tmp_path, FORMS[form](layout()), cells=FORMS[form](CELLS))
    assert network.cells.table["type"].to_list() == ["macro", "pico", "rrh"]
    assert_traffic(network)


@pytest.mark.parametrize("size", [7, 64])
@pytest.mark.parametrize("form", ["remarks", "semicolons", "title, blank and total rows", "xlsx"])
def test_block_borders_fall_anywhere(tmp_path, monkeypatch, form, size):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", size)
    monkeypatch.setattr(columnar, "BLOCK_VALUES", size)
    monkeypatch.setattr(columnar, "_FEWEST_ROWS", 1)
    assert_traffic(read(tmp_path, FORMS[form](long())))
    rows = long()
    rows[14][2] = "busy"
    row = {"title, blank and total rows": 19}.get(form, 15)
    with pytest.raises(InputError, match=f"row {row}: 'busy' in column 'load' is not a number"):
        read(tmp_path, FORMS[form](rows))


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


@pytest.mark.parametrize("word", ["NIL", "N/A", "-", "", "#DIV/0!"])
@pytest.mark.parametrize("form", ["clean", "semicolons", "xlsx"])
def test_missing_is_not_zero(tmp_path, word, form):
    rows, loads = wide(), LOADS.copy()
    rows[2][3], loads[1, 2] = word, np.nan
    assert_traffic(read(tmp_path, FORMS[form](rows)), loads)


def test_cells_outside_the_list_are_counted(tmp_path):
    network = read(tmp_path, [*long(), [TIMES[0], "7", 0.9], [TIMES[0], "far", "down"]])
    assert_traffic(network)
    assert "2 cells not in the cell list: '7', 'far'" in network.warnings[0]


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
    with pytest.raises(InputError, match=r"row 2: the load of 'Süd' is 2\.5.*unit = \"percent\""):
        read(tmp_path, wide(loads=100 * LOADS))
    assert_traffic(read(tmp_path, wide(loads=100 * LOADS), unit="percent"))


def test_a_sheets_format_says_what_a_percentage_holds(tmp_path):
    rows = [["time", "cell", "PRB usage (%)"], *long()[1:]]
    assert_traffic(read(tmp_path, workbook("0%", data=rows)))
    assert_traffic(read(tmp_path, workbook("0.0%", data=rows)))
    with pytest.raises(InputError, match="set unit"):
        read(tmp_path, workbook(data=rows))


def test_sheets_that_each_fit_need_a_choice(tmp_path):
    book = workbook(old=wide(loads=LOADS / 2), new=wide())
    with pytest.raises(InputError, match="choose one with sheet"):
        read(tmp_path, book)
    assert_traffic(read(tmp_path, book, sheet="New"))


def test_numeric_ids_and_all_digits_survive_a_workbook(tmp_path):
    ids = {"Süd": 234150012345678, "007": 7, "p 2": 12}
    for layout in (wide, long):
        rows, cells = (
            changed(t, str, lambda s: ids.get(s, s)) for t in (layout(loads=LOADS / 7), CELLS)
        )
        assert_traffic(read(tmp_path, workbook(data=rows), cells=cells), LOADS / 7)


def test_a_code_page_can_be_named(tmp_path):
    rows, cells = (changed(t, str, lambda s: s.replace("Süd", "Łódź")) for t in (long(), CELLS))
    assert_traffic(read(tmp_path, text(rows, "cp1250"), cells=cells, encoding="cp1250"))


def test_a_spreadsheet_error_is_no_comment(tmp_path):
    with pytest.raises(InputError, match="row 8: '#REF!' is not a time"):
        read(tmp_path, [*wide(), ["#REF!", 0.1, 0.1, 0.1]])


def test_a_scenario_pasted_from_a_web_page(tmp_path):
    path = tmp_path / "scenario.toml"
    path.write_bytes('# it\'s\r\ncells\xa0=\xa0"a\xa0b"\r\n'.encode("utf-16"))
    assert read_keys(path) == {"cells": "a\xa0b"}


@pytest.mark.parametrize("kind", [pl.Categorical, pl.Enum(NAMES)])
def test_parquet_with_compact_types(tmp_path, kind):
    loads = np.arange(18).reshape(6, 3) / 32
    header, *rows = long(loads=loads)
    frame = pl.DataFrame(rows, header, orient="row").cast({"cell": kind, "load": pl.Float32})
    out = io.BytesIO()
    frame.with_columns(pl.col("time").dt.replace_time_zone("Asia/Tokyo")).write_parquet(out)
    assert_traffic(read(tmp_path, out.getvalue()), loads, "2025-03-04T12:00:00+00:00")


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


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 3)), min_size=1, max_size=8))
def test_of_readings_that_share_a_place_the_first_is_laid_and_the_rest_kept_aside(places):
    grid, (cells, stamps) = Grid(3), np.array(places).T
    loads = np.arange(len(places)) / 10
    grid.add(Readings("x", np.arange(len(places)), stamps, cells, loads))
    assert grid.values[stamps, cells].tolist() == [loads[places.index(p)] for p in places]
    assert len(grid.take_repeats()[0]) == len(places) - len(set(places))
