"""Importing from Python, and tables of squares against the same generated activity as originals."""

from datetime import UTC, datetime

import polars as pl
import pytest

import cellease
from cellease.inputs.milan.activity_table import NOT_SQUARES
from tests.inputs.milan.test_milan import FILES, generated, text
from tests.notes import facts_of

TABLE = "time,1,2,3\n2013-11-01 00:00,1,2,3\n2013-11-01 00:10,4,5,0\n"


def written(folder):
    return [(folder / name).read_text() for name in FILES]


def saved(folder, content, name="activity.csv"):
    (folder / name).write_text(content)
    return folder / name


@pytest.mark.filterwarnings("ignore::cellease.InputWarning")
@pytest.mark.parametrize(
    "choice", [{"seed": 3, "macros": 2, "small_cells": 4}, {"squares": [1, 2, 3]}]
)
def test_a_table_gives_what_the_originals_give(choice, tmp_path):
    rows = generated()
    rows = [row for row in rows if row[:2] != ["3", rows[20][1]]]  # Square 3 has a gap.
    cellease.import_milan(saved(tmp_path, text(rows)), tmp_path / "originals", **choice)
    sums = {}
    for square, milliseconds, *_, internet in rows:
        slot = sums.setdefault(datetime.fromtimestamp(int(milliseconds) / 1000, UTC), {})
        slot[square] = slot.get(square, 0) + float(internet or 0)
    frame = pl.DataFrame([{"time": time, **slot} for time, slot in sums.items()])
    frame.write_csv(tmp_path / "table.csv")
    frame.reverse().write_csv(tmp_path / "local.csv", separator=";", decimal_comma=True)
    frame.write_parquet(tmp_path / "table.parquet")
    for table in (frame, *(tmp_path / x for x in ("table.csv", "local.csv", "table.parquet"))):
        cellease.import_milan(table, tmp_path / "table", **choice)
        assert written(tmp_path / "table") == written(tmp_path / "originals")


def test_it_mirrors_the_command_and_each_seed_draws_another_network(run, tmp_path):
    path = saved(tmp_path, text(generated()))
    first, second = (cellease.import_milan([path], tmp_path / "drawn", 3, seed=x) for x in (0, 1))
    run("import", "milan", path, "--out", tmp_path / "command", "--small-cells", 3, "--seed", 1)
    assert written(tmp_path / "drawn") == written(tmp_path / "command")
    commanded = cellease.load(tmp_path / "command/scenario.toml")
    revenues = [cellease.plan(x).summary.revenue for x in (first, second, commanded)]
    assert revenues[0] != revenues[1] == revenues[2]


def test_a_column_that_is_no_square_is_named(tmp_path):
    path = saved(
        tmp_path, "time,1,X2,square 3,sum\n2013-11-01 00:00,1,2,3,6\n2013-11-01 00:10,1,2,3,6"
    )
    with pytest.warns(cellease.InputWarning) as caught:
        cellease.import_milan(path, tmp_path / "out", 1)
    assert facts_of(caught, NOT_SQUARES)["columns"] == ("sum",)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",5,", ",-5,", "row 3: square 2 has -5"),
        (",5,", ",busy,", "row 3: 'busy' in column '2' is not a number"),
        ("00:10", "00:15", "row 3: time is '2013-11-01 00:15'"),
        ("2013-11-01 00:10", "", "row 3: time is ''"),
        ("time,1,2", "time,1,1", "row 1: square 1 has two columns"),
        ("time,1,", "time,10001,", "row 1: square 10001 must be"),
        ("time", "end time", "row 1: the times are the ends"),
        ("5,0\n", "5,0\n2013-11-01 00:10,4,5,6\n", "line 4: square 3 .* has activity 6.0, but"),
    ],
)
def test_a_bad_table_is_named(old, new, message, tmp_path):
    with pytest.raises(cellease.InputError, match=f"activity.csv, {message}"):
        cellease.import_milan(saved(tmp_path, TABLE.replace(old, new)), tmp_path / "out", 1)
    assert not list(tmp_path.glob("out/*"))


def test_a_table_beside_originals_is_refused(tmp_path):
    files = saved(tmp_path, TABLE), saved(tmp_path, text(generated()), "original.txt")
    with pytest.raises(cellease.InputError, match="counted twice"):
        cellease.import_milan(files, tmp_path / "out", 1)


@pytest.mark.parametrize("wrong", [{"seed": None}, {"squares": "1,2,3"}, {"squares": [1, 2, 3.5]}])
def test_a_bad_argument_is_named(wrong, tmp_path):
    with pytest.raises(cellease.InputError, match=next(iter(wrong))):
        cellease.import_milan(saved(tmp_path, TABLE), tmp_path / "out", **wrong)
