"""However a table is saved, it gives the clean file's result or an error that names the cause."""

import csv
import gzip
import io
import zipfile

import numpy as np
import polars as pl
import pytest

from cellease import InputError
from cellease.inputs.scenario_file import read_keys
from cellease.tables.formats import columnar, delimited
from tests.inputs.exports import (
    CELLS,
    LOADS,
    NAMES,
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


@pytest.mark.parametrize("word", ["NIL", "N/A", "-", "", "#DIV/0!"])
@pytest.mark.parametrize("form", ["clean", "semicolons", "xlsx"])
def test_missing_is_not_zero(tmp_path, word, form):
    rows, loads = wide(), LOADS.copy()
    rows[2][3], loads[1, 2] = word, np.nan
    assert_traffic(read(tmp_path, FORMS[form](rows)), loads)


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
