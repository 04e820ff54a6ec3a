"""Make a cell's name from the parts that `cell_column` lists: columns, and the file's name."""

import re
from pathlib import PurePath
from typing import Self

import polars as pl

from cellease.errors import InputError
from cellease.phrases import quoted
from cellease.settings.value_types import names_in
from cellease.tables.formats.frames import as_text
from cellease.tables.reader import Block, Table

FROM_FILE = "file:"
"""Starts an entry of `cell_column` that is a regular expression over the file's name."""


class NameParts(tuple[int | str, ...]):
    """Each part is a column, or a text that holds for the whole file."""

    @classmethod
    def named(cls, table: Table, entries: str | tuple[str, ...], key: str = "cell_column") -> Self:
        """Return the parts that the setting names."""
        return cls(
            _part_of_file_name(entry.removeprefix(FROM_FILE), table.reader.source.name, key)
            if entry.startswith(FROM_FILE)
            else table.header.named(entry, key)
            for entry in names_in(entries)
        )

    @property
    def columns(self) -> list[int]:
        """The parts that are columns."""
        return [part for part in self if isinstance(part, int)]

    def joined(self, block: Block) -> pl.Series:
        """Return each row's cell: several parts are joined with `_`. Empty columns name no cell."""
        if len(self) == 1 and self.columns:
            return block[self.columns[0]]
        columns = {column: as_text(block[column]).str.strip_chars() for column in self.columns}
        texts = [columns[x] if isinstance(x, int) else pl.repeat(x, len(block.rows)) for x in self]
        names = pl.concat_str(texts, separator="_", ignore_nulls=True)
        if columns and len(columns) < len(self):
            is_named = pl.any_horizontal(values != "" for values in columns.values())
            names = pl.when(is_named).then(names)
        return pl.select(names).to_series()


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
