"""The one table reader: find the header in any kind of file, and hand out the rows below it."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from cellease.arrays import Flags, Integers
from cellease.errors import InputError
from cellease.phrases import counted, listed
from cellease.settings.scenario import TableFile
from cellease.tables.findings import Findings
from cellease.tables.formats.columnar import Typed, open_typed
from cellease.tables.formats.delimited import SEPARATORS, Delimited, heads
from cellease.tables.formats.frames import as_text
from cellease.tables.formats.sources import DamagedFileError, Source
from cellease.tables.headers import Header, Likeness
from cellease.tables.names import clean_names
from cellease.tables.numbers import Numbers, NumberStyle

MAX_TITLE_ROWS = 100

_DATE = re.compile(r"\s*\d{1,4}([-/.])\d\d?\1\d{2,4}([ T]+\d\d?:\d\d.*)?\s*")
_NUMBER = re.compile(r"\s*\d+([.,]\d+)?\s*")
_YES = ("true", "yes", "y", "t", "1", "1.0", "x", "wahr", "ja", "vrai", "oui", "vero", "si")
_NO = ("false", "no", "n", "f", "0", "0.0", "falsch", "nein", "faux", "non", "falso")
_NOTE = (
    r"(?i)^\s*(#|//|\*|©|[-=_]{3,}|\(?\d+ (rows|records)|(grand |sub-?)?totale?s?\b|sum(me|mary)?\b"
    r"|gesamt|average\b|avg\b|mean\b|max(imum)?\b|min(imum)?\b|count\b|source\b|notes?\b"
    r"|generated\b|exported\b|created\b|printed\b|end of\b|page \d|copyright\b)"
)
_SHEET_ERROR = r"^#(N/A|NV|[A-Z/0]+[!?])$"


def is_note(texts: pl.Series, heading: str) -> Flags:
    """Mark what stands where data should: a total, a comment, a footer, the header again."""
    if texts.str.contains(r"^[0-9]+([-/.]|$)").all():  # Dates and numbers: spare the long search.
        return np.zeros(len(texts), np.bool_)
    again = texts.str.strip_chars(" \ufeff").str.to_lowercase() == heading.lower()
    note = texts.str.contains(_NOTE) & ~texts.str.contains(_SHEET_ERROR)
    return (note | (again & bool(heading))).fill_null(False).to_numpy()


@dataclass(frozen=True)
class Table:
    """A table whose header has been found."""

    name: str
    header: Header
    header_row: int  # counted from 1; 0 where the header is no row, as in Parquet
    sample: list[list[str]]  # the first rows below it
    reader: Delimited | Typed
    style: NumberStyle
    findings: Findings

    def blocks(self, columns: Sequence[int]) -> Iterator["Block"]:
        """Yield the rows, some millions of values at a time."""
        wanted = list(dict.fromkeys(columns))
        for row, frame in self.reader.frames(self.header_row, len(self.header.names), wanted):
            yield Block(self, frame, np.arange(row, row + frame.height))

    def read(self, columns: Sequence[int]) -> "Block":
        """Return all rows at once, as text, without the blank ones."""
        empty = pl.DataFrame(schema={str(column): pl.String for column in columns})
        texts = [
            [clean_names(as_text(c)).alias(c.name) for c in b.frame] for b in self.blocks(columns)
        ]
        frame = pl.concat([empty, *map(pl.DataFrame, texts)])
        whole = Block(self, frame, self.header_row + 1 + np.arange(frame.height))
        return whole.keep(frame.select(pl.any_horizontal(pl.all().is_not_null())).to_numpy()[:, 0])

    def samples(self, column: int) -> list[str]:
        """Return the first few values of a column."""
        return [row[column].strip() for row in self.sample if column < len(row) and row[column]]


@dataclass(frozen=True)
class Block:
    """Some rows of a table."""

    table: Table
    frame: pl.DataFrame  # columns are named by their position in the table
    rows: Integers  # as a spreadsheet numbers them

    def __getitem__(self, column: int) -> pl.Series:
        return self.frame[str(column)]

    def place(self, position: int) -> str:
        """Name the file and the row."""
        return f"{self.table.name}, row {self.rows[position]}"

    def places(self) -> pl.Series:
        """Name the file and each row."""
        return f"{self.table.name}, row " + pl.Series(self.rows).cast(pl.String)

    def keep(self, wanted: Flags) -> "Block":
        """Return only the `wanted` rows."""
        if wanted.all():
            return self
        return replace(self, frame=self.frame.filter(wanted), rows=self.rows[wanted])

    def without_notes(self, suspect: Flags) -> "Block":
        """Leave out the `suspect` rows, which are no data, if they say what else they are."""
        notes = np.zeros(len(self.rows), np.bool_)
        if suspect.any():
            for column in self.frame:
                notes |= is_note(column, self.table.header.names[int(column.name)]) & suspect
        if notes.any():
            self.table.findings.fact(
                "left out", f"{counted(notes.sum(), 'row')} of totals or notes"
            )
        return self.keep(~notes)

    def reject(self, wrong: Flags, cause: Callable[[int], str]) -> None:
        """Refuse the `wrong` values: one a row, or several columns' laid end to end."""
        if not wrong.any():
            return
        positions, height = np.flatnonzero(wrong), len(self.rows)
        positions = positions[np.argsort(positions % height, kind="stable")]
        faults = (f"{self.place(p % height)}: {cause(p)}" for p in map(int, positions))
        self.table.findings.recurring(faults, len(positions), self.table.name)

    def flags(self, column: int | None, default: bool) -> pl.Series:
        """Read a column of yes and no. An empty field, or no such column, is the default."""
        if column is None:
            return pl.repeat(default, len(self.rows), eager=True)
        words = self[column].str.to_lowercase().fill_null("")
        meanings = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False) | {"": default}
        flags = words.replace_strict(meanings, default=None, return_dtype=pl.Boolean)
        name = self.table.header.names[column]
        self.reject(
            flags.is_null().to_numpy(),
            lambda row: f"{name} is {listed([self[column][row]])}; write true or false",
        )
        return flags.fill_null(default).cast(pl.Boolean)

    def numbers(self, *columns: int) -> Numbers:
        """Read columns as numbers, laid end to end. What is missing or refused is NaN."""
        by_name = dict(zip(self.frame.columns, self.frame.get_columns(), strict=True))
        series = [by_name[str(column)] for column in columns]
        numbers = self.table.style.read(series)

        def describe(position: int, cause: str) -> str:
            column, row = divmod(position, len(self.rows))
            name = self.table.header.names[columns[column]]
            return f"{listed([series[column][row]])} in column {listed([name])} {cause}"

        self.reject(numbers.unreadable, lambda p: describe(p, "is not a number"))
        doubt = 'is ambiguous; name its decimal mark with decimal = "." or "," beside the file'
        self.reject(numbers.ambiguous, lambda p: describe(p, doubt))
        return numbers


def open_table(source: Source, options: TableFile, likeness: Likeness, findings: Findings) -> Table:
    """Take as the header the row that is most like one, on any sheet and with any separator."""
    if source.kind in ("xml", "json"):
        raise InputError(f"{source.name}: is {source.kind.upper()}, where a table is needed")
    if source.kind in ("frame", "parquet"):
        typed = open_typed(source)
        if source.kind == "parquet":
            findings.fact("format", "Parquet")
        try:
            header, sample = Header(typed.names(), source.name), typed.head(20)
        except InputError as error:
            raise DamagedFileError(str(error)) from None
        return Table(source.name, header, 0, sample, typed, NumberStyle(options.decimal), findings)

    found = []
    for name, reader, rows in _readings(source, options, findings):
        scores = [_score(row, likeness) for row in rows[: MAX_TITLE_ROWS + 1]]
        if scores and max(scores)[1]:
            found.append((max(scores), name, reader, rows, scores.index(max(scores))))
    if not found:
        raise DamagedFileError(f"{source.name}: is empty")
    best, name, reader, rows, position = max(found, key=lambda reading: reading[0])
    rivals = [r[1].partition(", ")[2] for r in found if r[0][0] and 2 * r[0][0] > best[0]]
    if source.kind == "workbook" and len(rivals) > 1:
        raise InputError(f"{source.name}: {' and '.join(rivals)} each fit; choose one with sheet")
    separator = reader.separator if isinstance(reader, Delimited) else None
    layout = f"text with {SEPARATORS[separator]}" if separator else name.partition(", ")[2]
    findings.fact("format", f"{layout}, header in row {position + 1}")
    header = Header(rows[position], f"{name}, row {position + 1}")
    style = NumberStyle(options.decimal, points_may_group=separator == ";")
    return Table(name, header, position + 1, rows[position + 1 :], reader, style, findings)


def _readings(
    source: Source, options: TableFile, findings: Findings
) -> Iterator[tuple[str, Delimited | Typed, list[list[str]]]]:
    """Yield each way to read the source, with its name and its first rows."""
    rows = MAX_TITLE_ROWS + 20
    if source.kind == "text":
        for reader, head in heads(source, options.encoding, findings, rows):
            yield source.name, reader, head
    else:
        from cellease.tables.formats.workbook import sheets

        with source.reading():
            for name, frame in sheets(source, options.sheet):
                typed = Typed(source, frame.lazy())
                yield f"{source.name}, sheet {name!r}", typed, typed.head(rows)


def _score(row: list[str], likeness: Likeness) -> tuple[int, int]:
    """Rank a row as a header. If none is like one, the widest is named in the error."""
    if row and (_NUMBER.fullmatch(row[0]) or any(map(_DATE.fullmatch, row[:8]))):
        return 0, 1
    filled = sum(1 for name in row if name.strip())
    return likeness(Header(row)) if filled > 1 else 0, filled
