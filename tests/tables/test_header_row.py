"""`where`, `columns` and a row of units hold for every kind of table."""

import io

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cellease import InputError
from cellease.inputs.cells.cell_rows import read_cell_list
from cellease.inputs.network_reader import NetworkReader
from cellease.settings.file_keys import TableFile
from cellease.settings.scenario_keys import Settings
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import Source
from cellease.tables.headers import likeness_to
from cellease.tables.reader import open_table
from cellease.tables.row_filter import COLUMN_EMPTY, VALUE_NOT_FOUND
from tests.inputs.exports import text, workbook
from tests.notes import kinds_in

HEADER = ["time", "area", "band", "price"]
ROWS = [
    ["2025-01-15 00:00", "DK1", "1.0", "31"],
    ["2025-01-15 00:00", "DK2", "2", "35"],
    ["2025-01-15 01:00", "dk1 ", "02", "42"],
]
LIKENESS = likeness_to({"time": ["time"], "price": ["price"]})


def frame(rows):
    return pl.DataFrame(rows[1:], rows[0], orient="row")


def sheet(rows):
    return workbook(Data=rows)


def parquet(rows):
    frame(rows).write_parquet(out := io.BytesIO())
    return out.getvalue()


def source_of(folder, content, name="table"):
    if isinstance(content, pl.DataFrame):
        return Source(name, frame=content)
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return Source(name, folder / name)


def read(source, findings=None, **keys):
    options = TableFile(file="table", **keys)
    table = open_table(source, options, LIKENESS, findings or Findings("table"))
    block = table.read([3])
    return block[3].to_list(), block.rows.tolist(), table.header.names


@pytest.mark.parametrize(("save", "first"), [(text, 2), (sheet, 2), (parquet, 1), (frame, 1)])
def test_where_and_units_keep_true_row_numbers(tmp_path, save, first):
    source = source_of(tmp_path, save([HEADER, ["UTC", "", "-", "[EUR/MWh]"], *ROWS]))
    names = ["time [UTC]", "area", "band", "price [EUR/MWh]"]
    assert read(source, where={"Area": "DK1"}) == (["31", "42"], [first + 1, first + 3], names)
    assert read(source, where={"band": 2, "area": ["DK1", "DK2"]})[0] == ["35", "42"]


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"zone": "DK1"}, r"no column 'zone' \(where\).*'area'"),
        ({"area": ["DK1", "SE3"]}, "no row has 'SE3' in column 'area'.*holds 'DK1', 'DK2'"),
        ({"area": "DK2", "band": 1}, "no row meets all conditions"),
    ],
)
def test_where_that_matches_nothing(tmp_path, where, message):
    with pytest.raises(InputError, match=message):
        read(source_of(tmp_path, text([HEADER, *ROWS])), where=where)


def test_one_of_several_files_may_lack_the_value(tmp_path):
    files = [source_of(tmp_path, text([HEADER, row]), row[3]) for row in ROWS]
    findings = Findings("table", file_count=3)
    assert [read(file, findings, where={"area": "DK2"})[0] for file in files] == [[], ["35"], []]
    findings = Findings("table", file_count=2)
    read(files[0], findings, where={"area": "SE3"})
    with pytest.raises(InputError, match="any other file.*holds 'DK1', 'DK2'"):
        read(files[1], findings, where={"area": "SE3"})


@given(st.lists(st.integers(2**60, 2**60 + 2), min_size=1, max_size=8))
def test_where_tells_long_numbers_apart(bands):
    source = Source("table", frame=frame([HEADER, *(["t", "a", str(band), "1"] for band in bands)]))
    expected = [row for row, band in enumerate(bands, 1) if band == bands[-1]]
    assert read(source, where={"band": bands[-1]})[1] == expected


@pytest.mark.parametrize("save", [text, sheet])
def test_a_file_with_no_header(tmp_path, save):
    source = source_of(tmp_path, save(ROWS))
    assert read(source, columns=HEADER, where={"area": "DK1"}) == (["31", "42"], [1, 3], HEADER)
    with pytest.raises(InputError, match="no header.*4 columns.*columns = "):
        read(source)
    for names in (HEADER[:3], [*HEADER, "more"]):
        with pytest.raises(InputError, match=f"has 4 columns, but columns gives {len(names)}"):
            read(source, columns=names)


@pytest.mark.parametrize("save", [text, sheet, parquet, frame])
@pytest.mark.parametrize("header", [HEADER, ["a", "b", "c", "d"]])
def test_columns_is_refused_beside_a_header(tmp_path, save, header):
    with pytest.raises(InputError, match="remove columns"):
        read(source_of(tmp_path, save([header, *ROWS])), columns=HEADER)


def cell_list(folder, content, **keys):
    settings = Settings(cells={"file": "cells", **keys}, traffic="traffic")
    return read_cell_list([source_of(folder, content)], settings, Findings("cells"))


def test_a_cell_list_with_no_header_and_names_like_units(tmp_path):
    content = "W,macro,\nS,micro,W\n"
    cells = cell_list(tmp_path, content, columns=["cell", "type", "macro"])
    assert cells["cell"].to_list() == ["W", "S"]
    with pytest.raises(InputError, match="no header.*columns = "):
        cell_list(tmp_path, content)


def test_units_of_a_cell_list_count(tmp_path):
    content = "cell,type,macro,offload_factor,tx_w\n,,,%,{}\nm,macro,,50,40\n"
    cells = cell_list(tmp_path, content.format("W"))
    assert cells.select("offload_factor", "tx_w").row(0) == (0.5, 40)
    with pytest.raises(InputError, match="is in dBm, but tx_w must be in W"):
        cell_list(tmp_path, content.format("dBm"))


def test_traffic_and_bids_take_the_same_settings(tmp_path):
    files = {
        "cells.csv": "cell,type,macro\nm,macro,\na,micro,m\n",
        "load-1.csv": "time,cell,tech,load\n,,,%\n2025-01-15 00:00,a,NR,90\n",
        "load-2.csv": "time,cell,tech,load\n,,,%\n"
        + "".join(f"2025-01-15 0{hour}:00,{c},LTE,20\n" for hour in (0, 1) for c in "ma"),
        "bids.csv": "acme,a,10,0.5,firm\nzeta,a,20,0.7,draft\n",
    }
    for name, content in files.items():
        (tmp_path / name).write_text(content)
    names = ["tenant", "cell", "rb", "price", "state"]
    settings = Settings(
        cells="cells.csv",
        traffic={"file": "load-*.csv", "where": {"tech": "LTE"}},
        spectrum={"price": 0.1},
        demand={"bids": {"file": "bids.csv", "columns": names, "where": {"state": "firm"}}},
    )
    reader = NetworkReader(tmp_path / "scenario.toml")
    for network in (reader.read(settings), reader.read_live(settings, 1736906400)):
        assert network.tenants == ("acme",)
        assert reader.findings["traffic"].facts["unit"] == ["percent"]
        assert reader.findings["bids"].facts["prices"] == ["from 0.5 to 0.5 per RB-hour"]
        assert not kinds_in(network) & {VALUE_NOT_FOUND, COLUMN_EMPTY}
    (tmp_path / "load-1.csv").write_text('<?xml version="1.0"?><measCollecFile/>')
    with pytest.raises(InputError, match="is XML, and where applies only to tables"):
        NetworkReader(tmp_path / "scenario.toml").read(settings)
