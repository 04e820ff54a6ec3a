"""Joined Parquet files, against the readers of Polars and PyArrow."""

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from cellease import InputError
from cellease.tables.formats.parquet import JoinedParquet, join_parquet, write_parquet
from tests.networks import random_network

NETWORK = random_network(0, macros=6, slots=60)
ROWS = pl.DataFrame({"a": [1, 2], "b": [3, 4]}).with_columns(
    time=pl.col("a").cast(pl.Datetime("us", "Europe/London"))
)
TIME = pl.col("time")
OTHERS = {
    "type": ROWS.cast({"a": pl.Float64}),
    "sign": ROWS.cast({"a": pl.UInt64}),
    "no type": ROWS.with_columns(a=None),
    "name": ROWS.rename({"a": "c"}),
    "order": ROWS.select("b", "a", "time"),
    "fewer": ROWS.drop("time"),
    "more": ROWS.with_columns(c=1),
    "zone": ROWS.with_columns(TIME.dt.convert_time_zone("Asia/Tokyo")),
    "no zone": ROWS.with_columns(TIME.dt.replace_time_zone(None)),
    "unit": ROWS.with_columns(TIME.dt.cast_time_unit("ns")),
}


def written(folder, *tables):
    for number, table in enumerate(tables):
        write_parquet(table, folder / str(number))
    return [folder / str(number) for number in range(len(tables))]


def assert_holds(path, parts):
    assert_frame_equal(pl.from_arrow(pyarrow.parquet.read_table(path)), pl.concat(parts))
    assert_frame_equal(pl.read_parquet(path), pl.concat(parts))


@settings(max_examples=20)
@given(st.lists(st.integers(0, 400), min_size=1, max_size=20))
def test_joined_parquet_is_read_by_another_library(tmp_path_factory, heights):
    folder, random = tmp_path_factory.mktemp("parts"), np.random.default_rng(0)
    rows = NETWORK["traffic"].with_columns(
        name=pl.col("m0").cast(pl.String), flag=pl.col("m1") > 0.5
    )
    parts = [rows[random.integers(60, size=height)] for height in heights]
    for number, part in enumerate(parts):
        part.write_parquet(folder / str(number), row_group_size=150)
    join_parquet([folder / str(number) for number in range(len(parts))], folder / "all")
    assert_holds(folder / "all", parts)


def test_parts_with_no_rows_or_only_nulls_are_joined(tmp_path):
    parts = [ROWS.clear(), ROWS.clear(3), ROWS, ROWS.clear()]
    join_parquet(written(tmp_path, *parts), tmp_path / "all")
    assert_holds(tmp_path / "all", parts)


@pytest.mark.parametrize("other", OTHERS)
def test_another_schema_is_refused_and_nothing_is_written(tmp_path, other):
    parts = written(tmp_path, ROWS, ROWS, OTHERS[other])
    (tmp_path / "all").write_bytes(b"earlier")
    with pytest.raises(InputError) as error:
        join_parquet(parts, tmp_path / "all")
    assert str(parts[2]) in str(error.value)
    assert (tmp_path / "all").read_bytes() == b"earlier"
    assert set(tmp_path.iterdir()) == {*parts, tmp_path / "all"}


def test_a_column_that_allows_no_nulls_is_not_joined_to_one_that_does(tmp_path):
    parts = [tmp_path / "optional", tmp_path / "required"]
    for path, nullable in zip(parts, (True, False), strict=True):
        schema = pa.schema([pa.field("load", pa.int64(), nullable)])
        pyarrow.parquet.write_table(pa.table({"load": [1]}, schema), path)
    with pytest.raises(InputError, match="'load'"):
        join_parquet(parts, tmp_path / "all")


def test_a_refused_part_leaves_no_trace_in_the_file(tmp_path):
    good, bad = written(tmp_path, ROWS, OTHERS["type"])
    joined = JoinedParquet(tmp_path / "all")
    joined.append(good)
    with pytest.raises(InputError, match="Float64"):
        joined.append(bad)
    joined.append(good)
    joined.finish()
    assert_holds(tmp_path / "all", [ROWS, ROWS])
