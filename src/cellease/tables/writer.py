"""Write tables as CSV or Parquet."""

from collections.abc import Iterable
from pathlib import Path

import polars as pl

from cellease.tables.formats.parquet import write_parquet
from cellease.tables.names import escape_names


def write_table(table: pl.DataFrame, path: Path) -> None:
    """Write Parquet or CSV, by the path's ending.

    CSV that is not plain ASCII gets a byte-order mark, without which Excel garbles it.
    """
    if path.suffix == ".parquet":
        write_parquet(table, path)
    else:
        texts = (column for column in table if column.dtype == pl.String)
        is_ascii = all((text.str.len_bytes() == text.str.len_chars()).all() for text in texts)
        write_csv([table], path, has_mark=not (is_ascii and "".join(table.columns).isascii()))


def write_csv(parts: Iterable[pl.DataFrame], path: Path, has_mark: bool = False) -> None:
    """Write the parts of a table as one file, in which no name can run as a formula."""
    with path.open("wb") as file:
        for number, part in enumerate(parts):
            headings = escape_names(pl.Series(part.columns))
            texts = pl.DataFrame(dict(zip(headings, map(_for_csv, part), strict=True)))
            texts.write_csv(file, include_header=not number, include_bom=has_mark and not number)


def _for_csv(column: pl.Series) -> pl.Series:
    """Format each distinct time and name once: there are few of them, in very many rows."""
    if column.dtype == pl.Datetime:
        distinct = column.unique()
        texts = distinct.dt.to_string("%Y-%m-%dT%H:%M:%S%:z")
        codes = column.to_physical()
        return codes.replace_strict(distinct.to_physical(), texts, return_dtype=pl.String)
    if column.dtype == pl.String:
        distinct = column.unique()
        if not escape_names(distinct).equals(distinct):
            is_number = column.str.contains(r"^-[0-9]+([.,][0-9]+)?([eE][-+]?[0-9]+)?$")
            return column.zip_with(is_number.fill_null(False), escape_names(column))
    return column
