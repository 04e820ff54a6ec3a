"""The one table reader: find the header in any kind of file, and hand out the rows below it."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches

import numpy as np
import polars as pl

from cellease.arrays import Flags, Floats, Integers
from cellease.errors import InputError
from cellease.notes import Note, NoteKind
from cellease.phrases import counted, listed
from cellease.settings.file_keys import TableFile
from cellease.tables.findings import Findings
from cellease.tables.formats.columnar import Typed
from cellease.tables.formats.delimited import Delimited
from cellease.tables.formats.frames import as_text
from cellease.tables.formats.sources import Source
from cellease.tables.header_row import NO_HEADER_REMEDY, find_header
from cellease.tables.headers import COLUMN_MISSPELT, COLUMNS_NOT_USED, Header, Likeness, key
from cellease.tables.names import clean_names
from cellease.tables.numbers import Numbers, NumberStyle
from cellease.tables.row_filter import RowFilter

_YES = ("true", "yes", "y", "t", "1", "1.0", "x", "wahr", "ja", "vrai", "oui", "vero", "si")
_NO = ("false", "no", "n", "f", "0", "0.0", "falsch", "nein", "faux", "non", "falso")
_NOTE = (
    r"(?i)^\s*(#|//|\*|©|[-=_`]{3,}|\(?\d+ (rows|records)|(grand |sub-?)?totale?s?\b"
    r"|sum(me|mary)?\b|gesamt|average\b|avg\b|mean\b|max(imum)?\b|min(imum)?\b|count\b"
    r"|source\b|notes?\b|generated\b|exported\b|created\b|printed\b|end of\b|page \d|copyright\b)"
)
_SET_DECIMAL = 'name its decimal mark with decimal = "." or "," beside the file'
_SHEET_ERROR = r"^#(N/A|NV|[A-Z/0]+[!?])$"
ROWS_LEFT_OUT = NoteKind("{file}: rows {rows:listed} have values, but are left out as notes")


class NoRowsError(InputError):
    """A file is sound but holds no data, which does no harm if other files do."""


def is_note(texts: pl.Series, heading: str) -> Flags:
    """Mark the texts that are not data: a total, a comment, a footer or a repeated header."""
    if texts.str.contains(r"^[0-9]+([-/.]|$)").all():  # Dates and numbers need no long search.
        return np.zeros(len(texts), np.bool_)
    again = texts.str.strip_chars(" \ufeff").str.to_lowercase() == heading.lower()
    note = texts.str.contains(_NOTE) & ~texts.str.contains(_SHEET_ERROR)
    return (note | (again & bool(heading))).fill_null(False).to_numpy()


@dataclass(frozen=True)
class Table:
    """A table whose header has been found."""

    name: str
    header: Header
    rows_above: int  # titles, the header and units; in Parquet the header is no row
    sample: list[list[str]]  # the first rows of data
    reader: Delimited | Typed
    style: NumberStyle
    findings: Findings
    row_filter: RowFilter | None

    def blocks(self, columns: Sequence[int]) -> Iterator["Block"]:
        """Yield the rows that `where` keeps, some millions of values at a time."""
        wanted, width = list(dict.fromkeys(columns)), len(self.header.names)
        if self.row_filter is None:
            for row, frame in self.reader.frames(self.rows_above, width, wanted):
                yield Block(self, frame, np.arange(row, row + frame.height))
            return
        needed = list(dict.fromkeys([*wanted, *self.row_filter.columns.values()]))
        frames = self.reader.frames(self.rows_above, width, needed)
        for row, frame, keep in self.row_filter.marked(frames):
            if keep.any():
                rows = np.arange(row, row + frame.height)
                yield Block(self, frame.select(map(str, wanted)), rows).keep(keep)

    def read(self, columns: Sequence[int]) -> "Block":
        """Return all rows at once, as text, without the blank ones."""
        frames = [pl.DataFrame(schema={str(column): pl.String for column in columns})]
        rows = [np.zeros(0, np.int64)]
        for block in self.blocks(columns):
            texts = [clean_names(as_text(column)).alias(column.name) for column in block.frame]
            frames.append(pl.DataFrame(texts))
            rows.append(block.rows)
        return Block(self, pl.concat(frames), np.concatenate(rows)).without_blanks()

    def require(self, required: Mapping[str, Sequence[str]]) -> dict[str, int]:
        """Return the column of each role, found by any of its aliases."""
        absent = [role for role, aliases in required.items() if not self.header.all(aliases)]
        if len(absent) > 1 and self.rows_above:
            problem = self.header.lacks(absent[0], None)
            advice = self.findings.advice(NO_HEADER_REMEDY)
            raise InputError(f"{problem}; if the file has no header for its columns, {advice}")
        return {role: self.header.require(aliases) for role, aliases in required.items()}

    def warn_of_unused(self, known: Iterable[int], absent: Iterable[str] = ()) -> None:
        """Name every column that is neither `known` nor read by `where`, and what it may mean."""
        filtered = self.row_filter.columns.values() if self.row_filter else ()
        used, place, warn = {*known, *filtered}, self.header.place, self.findings.warn
        unused = [name for n, name in enumerate(self.header.names) if name and n not in used]
        spellings = {key(name): name for name in absent}
        for name in unused[:100]:
            for near in get_close_matches(key(name), spellings, n=1, cutoff=0.8):
                warn(COLUMN_MISSPELT(place=place, column=name, meant=spellings[near]))
                unused.remove(name)
        if unused:
            warn(COLUMNS_NOT_USED(place=place, columns=unused))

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

    def without_blanks(self) -> "Block":
        """Leave out the rows that hold no value."""
        filled = self.frame.select(pl.any_horizontal(pl.all().is_not_null()))
        return self.keep(filled.to_numpy()[:, 0])

    def without_notes(self, suspect: Flags, needed: Iterable[int] = ()) -> "Block":
        """Leave out the `suspect` rows that are notes. Name those that fill `needed` columns."""
        notes = np.zeros(len(self.rows), np.bool_)
        if suspect.any():
            for column in self.frame:
                notes |= is_note(column, self.table.header.names[int(column.name)]) & suspect
        if notes.any():
            findings, names, left = self.table.findings, self.table.header.names, self.keep(notes)
            findings.fact("left out", f"{counted(notes.sum(), 'row')} of totals or notes")
            has_value = [(left[x] != names[x]).fill_null(False) for x in needed]  # not its heading
            if has_value and (rows := left.rows[np.all(has_value, axis=0)].tolist()):
                findings.warn(ROWS_LEFT_OUT(file=self.table.name, rows=list(map(str, rows))))
        return self.keep(~notes)

    def reject(self, wrong: Flags, cause: Callable[[int], str]) -> None:
        """Refuse the `wrong` values: one a row, or several columns' laid end to end."""
        self.reject_with(wrong, lambda position, place: f"{place}: {cause(position)}")

    def reject_with(self, wrong: Flags, fault: Callable[[int, str], str | Note]) -> None:
        """Do as `reject`, where `fault` is given the place too, and so can make a note."""
        if not wrong.any():
            return
        positions, height = np.flatnonzero(wrong), len(self.rows)
        positions = positions[np.argsort(positions % height, kind="stable")]
        faults = (fault(p, self.place(p % height)) for p in map(int, positions))
        self.table.findings.recurring(faults, len(positions), self.table.name)

    def flags(self, column: int | None, default: bool) -> pl.Series:
        """Read a column of yes and no. An empty field, or no such column, is the default."""
        if column is None:
            return pl.repeat(default, len(self.rows), eager=True)
        words = self[column].str.to_lowercase().fill_null("")
        meanings = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False) | {"": default}
        flags = words.replace_strict(meanings, default=None, return_dtype=pl.Boolean)
        name = self.table.header.names[column]
        wrong, advice = flags.is_null().to_numpy(), "write true or false"
        self.reject(wrong, lambda row: f"{name} is {listed([self[column][row]])}; {advice}")
        return flags.fill_null(default).cast(pl.Boolean)

    def shares(self, column: int, numbers: Numbers) -> Floats:
        """Apply the per cent signs of a column's numbers, or of its heading.

        A spreadsheet stores a cell that shows 45% as 0.45, whatever its heading says.
        """
        source, is_percent = self.table.reader.source, "%" in self.table.header.names[column]
        if is_percent and source.kind == "workbook" and not (numbers.values > 1).any():
            from cellease.tables.formats.workbook import shows_percent

            is_percent = not shows_percent(source)
        return np.where(numbers.percent | is_percent, numbers.values / 100, numbers.values)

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
        remedy = self.table.findings.advice(_SET_DECIMAL)
        self.reject(numbers.ambiguous, lambda p: describe(p, f"is ambiguous; {remedy}"))
        return numbers


def open_table(source: Source, options: TableFile, likeness: Likeness, findings: Findings) -> Table:
    """Find the header of a file or frame. `likeness` ranks the rows that could be it."""
    header, (name, reader, sample, _, rows_above) = find_header(source, options, likeness, findings)
    row_filter = RowFilter(name, options.where, header, findings) if options.where else None
    sample = row_filter.sample(sample) if row_filter else sample
    has_semicolons = isinstance(reader, Delimited) and reader.separator == ";"
    style = NumberStyle(options.decimal, points_may_group=has_semicolons)
    return Table(name, header, rows_above, sample, reader, style, findings, row_filter)
