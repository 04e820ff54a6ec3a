"""Make a cell's name from the parts that `cell_column` lists: columns, and the file's name."""

import re
from pathlib import PurePath

import polars as pl

from cellease.errors import InputError
from cellease.phrases import quoted
from cellease.settings.value_types import names_in
from cellease.tables.formats.frames import as_text
from cellease.tables.reader import Block, Table

FROM_FILE = "file:"
"""Starts an entry of `cell_column` that is a regular expression over the file's name."""

NameParts = tuple[int | str, ...]
"""Each part is a column, or a text that holds for the whole file."""


def named_parts(
    table: Table, columns: str | tuple[str, ...], key: str = "cell_column"
) -> NameParts:
    """Return the parts that the setting names."""
    return tuple(
        _part_of_file_name(entry.removeprefix(FROM_FILE), table.reader.source.name, key)
        if entry.startswith(FROM_FILE)
        else table.header.named(entry, key)
        for entry in names_in(columns)
    )


def matched_text(found: re.Match[str]) -> str:
    """Return a match's groups joined with `_`, or all of it if it has none."""
    return "_".join(filter(None, found.groups())) or found[0]


def _part_of_file_name(pattern: str, path: str, key: str) -> str:
    try:
        found = re.search(pattern, PurePath(path).name)
    except re.error as error:
        raise InputError(f"{key}: {quoted(pattern)} is no regular expression: {error}") from None
    if not (found and found[0]):
        raise InputError(f"{path}: its name does not match {quoted(pattern)} ({key})")
    return matched_text(found)


def columns_in(parts: NameParts) -> list[int]:
    """Return the parts that are columns."""
    return [part for part in parts if isinstance(part, int)]


def joined_names(block: Block, parts: NameParts) -> pl.Series:
    """Return each row's cell: several parts are joined with `_`. Empty columns name no cell."""
    columns = {column: block[column] for column in columns_in(parts)}
    if len(parts) == 1 and columns:
        return columns.popitem()[1]
    columns = {column: as_text(values).str.strip_chars() for column, values in columns.items()}
    texts = [
        columns[part] if isinstance(part, int) else pl.repeat(part, len(block.rows))
        for part in parts
    ]
    names = pl.concat_str(texts, separator="_", ignore_nulls=True)
    if columns and len(columns) < len(parts):
        is_named = pl.any_horizontal(values != "" for values in columns.values())
        names = pl.when(is_named).then(names)
    return pl.select(names).to_series()
