"""The `where` setting: keep only the rows that hold given values."""

import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

import numpy as np
import polars as pl

from cellease.arrays import Flags
from cellease.errors import InputError
from cellease.notes import Note, NoteKind
from cellease.phrases import listed, quoted
from cellease.settings.file_keys import TableFile
from cellease.tables.findings import Findings
from cellease.tables.formats.frames import as_text
from cellease.tables.headers import Header
from cellease.tables.names import clean_name, folded

_NO_ROW = NoteKind("{file}: no row")
_NO_ROW_OF_ANY = NoteKind("{file}: no row of this or any other file")
_ABSENT = "{rows} has {absent:listed} in column {column:quoted} (where); it holds "
VALUE_NOT_FOUND = NoteKind(_ABSENT + "{held:listed 20}")
COLUMN_EMPTY = NoteKind(_ABSENT + "nothing")
NO_ROW_MEETS_ALL = NoteKind("{rows} meets all conditions of where at once: {conditions}")

_NUMBER = re.compile(r"[-+]?[0-9]+([.,][0-9]+)?")


class RowFilter:
    """The wanted values of some columns. Each must occur in one of the input's files."""

    def __init__(
        self, name: str, where: Mapping[str, Sequence[str]], header: Header, findings: Findings
    ) -> None:
        self._name, self._where, self._findings = name, where, findings
        self.columns = {heading: header.named(heading, "where") for heading in where}
        self._wanted = {heading: set(map(_comparable, where[heading])) for heading in where}
        self._shown = " and ".join(f"{quoted(h)} is {listed(where[h])}" for h in where)
        findings.fact("rows kept", f"where {self._shown}")

    def sample(self, rows: list[list[str]]) -> list[list[str]]:
        """Return the wanted ones of a table's first rows, or all of them if none is wanted."""
        return [row for row in rows if self._wants(row)] or rows

    def _wants(self, row: list[str]) -> bool:
        return all(
            column < len(row) and _comparable(row[column]) in self._wanted[heading]
            for heading, column in self.columns.items()
        )

    def marked(
        self, frames: Iterator[tuple[int, pl.DataFrame]]
    ) -> Iterator[tuple[int, pl.DataFrame, Flags]]:
        """Add to each frame which rows are wanted. After the last file, check that some were."""
        search = self._findings.row_search
        for row, frame in frames:
            keep = np.ones(frame.height, np.bool_)
            for heading, column in self.columns.items():
                texts = as_text(frame[str(column)]).fill_null("")
                values = dict.fromkeys(texts.unique(maintain_order=True).to_list())
                search.values.setdefault(heading, {}).update(values)
                matches = [v for v in values if _comparable(v) in self._wanted[heading]]
                keep &= texts.is_in(matches).to_numpy()
            search.has_match |= bool(keep.any())
            yield row, frame, keep
        search.files.add(self._name)
        if len(search.files) >= self._findings.file_count and (fault := self._unmatched()):
            if not self._findings.is_live:
                raise InputError(fault)
            self._findings.warn(fault)  # The loads are missing, so their cells stay awake.

    def _unmatched(self) -> Note | None:
        """Say which wanted value no row had, if any."""
        search = self._findings.row_search
        rows = (_NO_ROW_OF_ANY if len(search.files) > 1 else _NO_ROW)(file=self._name)
        for heading, wanted in self._where.items():
            found = search.values.get(heading, {})
            present = set(map(_comparable, found))
            if absent := [value for value in wanted if _comparable(value) not in present]:
                held = [value for value in found if value]
                kind = VALUE_NOT_FOUND if held else COLUMN_EMPTY
                return kind(rows=rows, absent=absent, column=heading, held=held)
        return None if search.has_match else NO_ROW_MEETS_ALL(rows=rows, conditions=self._shown)


def refuse_table_settings(options: TableFile, name: str) -> None:
    """Refuse `where` and `columns` for an XML file that is not read as a table."""
    for setting in ("where", "columns"):
        if getattr(options, setting):
            raise InputError(f"{name}: is XML, and {setting} applies only to tables; remove it")


def _comparable(text: str) -> str | Decimal:
    """Numbers compare as numbers, and text whatever its letter case and spacing."""
    text = folded(clean_name(text))
    return Decimal(text.replace(",", ".")) if _NUMBER.fullmatch(text) else text
