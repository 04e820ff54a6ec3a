"""Typed columns keep their values and places, though they are handled together."""

from datetime import date
from pathlib import Path

import polars as pl

from cellease.tables.formats.columnar import Typed
from cellease.tables.formats.sources import Source

FRAME = pl.DataFrame(
    {
        "day": [date(2025, 1, 6), None],
        "a": [1.0, float("nan")],
        "b": [0.25, 0.5],
        "c": pl.Series([0.1, 2], dtype=pl.Float32),
        "name": ["1.0", None],
        "d": [[1], [2]],
        "e": [[3], None],
    }
)


def typed(frame):
    return Typed(Source("frame", Path("frame")), frame.lazy())


def test_the_first_rows_as_text():
    first, second = typed(FRAME).head(5)
    assert first[:5] == ["2025-01-06", "1", "0.25", "0.1", "1.0"]
    assert second[:5] == ["", "", "0.5", "2", ""]
    assert (len(first), second[-1]) == (7, "")
    assert typed(FRAME.clear()).head(5) == typed(pl.DataFrame()).head(5) == []


def test_columns_are_named_by_position_in_the_order_asked_for():
    ((row, frame),) = typed(FRAME).frames(1, FRAME.width, [4, 0, 2])
    assert (row, frame.columns, frame.rows()) == (2, ["4", "0", "2"], [(None, None, 0.5)])
