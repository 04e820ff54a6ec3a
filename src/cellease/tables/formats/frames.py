"""Users' data frames, and typed columns as text."""

from collections.abc import Iterable
from itertools import groupby
from typing import Any

import polars as pl

from cellease.errors import InputError


def to_polars(frame: Any, name: str) -> pl.DataFrame:
    """Accept a Polars or pandas frame. A pandas index that says something becomes a column."""
    if isinstance(frame, pl.DataFrame):
        return frame.clone()
    if isinstance(frame, pl.LazyFrame):
        return frame.collect()
    if not hasattr(frame, "reset_index"):
        raise InputError(f"{name} must be a Polars or pandas DataFrame")
    try:
        if any(frame.index.names) or frame.index.dtype.kind not in "iu":
            unnamed_times = frame.index.dtype.kind == "M" and not frame.index.name
            drop = all(level in frame.columns for level in frame.index.names)
            frame = (frame.rename_axis("time") if unnamed_times else frame).reset_index(drop=drop)
        return pl.DataFrame([_from_pandas(str(label), column) for label, column in frame.items()])
    except (ValueError, TypeError, pl.exceptions.PolarsError) as error:
        raise InputError(f"{name} cannot be read: {error}") from None


def _from_pandas(name: str, column: Any) -> pl.Series:
    """Convert through NumPy, since Polars' own route needs PyArrow."""
    if column.dtype.kind == "M" and hasattr(column, "dt"):
        if getattr(column.dt, "tz", None) is None:
            return pl.Series(name, column.to_numpy("datetime64[us]"))
        utc = column.dt.tz_convert("UTC").dt.tz_localize(None).to_numpy("datetime64[us]")
        return pl.Series(name, utc).dt.replace_time_zone("UTC")
    if column.dtype.kind == "f":
        return pl.Series(name, column.to_numpy(float, na_value=float("nan")), nan_to_null=True)
    values = zip(column.tolist(), column.isna().tolist(), strict=True)
    return pl.Series(name, [None if absent else str(value) for value, absent in values], pl.String)


def as_text(column: pl.Series) -> pl.Series:
    """Write any column as a text file would hold it, so that one parser serves every format."""
    kind = column.dtype
    if isinstance(kind, pl.Datetime):
        if kind.time_zone:
            return column.dt.convert_time_zone("UTC").dt.to_string("%Y-%m-%dT%H:%M:%S%.fZ")
        return column.dt.to_string("%Y-%m-%dT%H:%M:%S%.f")
    if kind.is_float():
        return column.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    try:
        return column.cast(pl.String)
    except pl.exceptions.PolarsError:  # Lists, durations, bytes.
        return pl.Series([None if x is None else str(x) for x in column], dtype=pl.String)


def as_one_text(columns: Iterable[pl.Series]) -> pl.Series:
    """Lay columns end to end as text. Neighbours of one type take one call, which is far faster."""
    runs = (pl.concat(list(run)) for _, run in groupby(columns, lambda column: column.dtype))
    return pl.concat([pl.Series(dtype=pl.String), *map(as_text, runs)])
