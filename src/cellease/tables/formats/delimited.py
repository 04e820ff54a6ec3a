"""Rows of CSV and its relatives. Polars splits them, or else the slower `csv` module."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import polars as pl

from cellease.errors import InputError
from cellease.notes import NoteKind
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import Source
from cellease.tables.formats.text import text_blocks

LAST_ROW_CUT = NoteKind(
    "{file}: its last row has no line end and may be cut short, so that "
    "row counts as missing from field {field} on"
)

SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
MAX_COLUMNS = 1 << 18
BLOCK_BYTES = 4 << 20
"""Small enough for its memory to be used again. Wide tables take more, to hold enough rows."""

_COLUMNS_A_BLOCK, _LARGEST_BLOCK = 1000, 128 << 20
_MOST_FIELDS_A_BYTE = 8
_HEAD_BYTES = 1 << 16
_QUOTED = re.compile(rb'"[^"]*"')


@dataclass(frozen=True)
class Delimited:
    """A text file, read with one separator."""

    source: Source
    separator: str
    encoding: str | None
    findings: Findings

    def frames(
        self, rows_above: int, width: int, columns: Sequence[int]
    ) -> Iterator[tuple[int, pl.DataFrame]]:
        """Yield `columns` of the rows below the header, as text, with each first row's number."""
        row, above = rows_above + 1, rows_above
        size = min(BLOCK_BYTES * (1 + width // _COLUMNS_A_BLOCK), _LARGEST_BLOCK)
        for block in text_blocks(self.source, self.encoding, self.findings, size):
            lines = io.BytesIO(block)
            above -= len(list(islice(_records(map(bytes.decode, lines), self.separator), above)))
            if body := block[lines.tell() :]:
                if self.findings.is_live and not body.endswith((b"\n", b"\r")):
                    body = self._without_last_field(body, columns)
                self._refuse_mostly_blank(body, width, row)
                frame = self._split(body, width, columns)
                if frame is None:
                    frame = self._split_row_by_row(body, width, columns, row)
                yield row, frame
                row += frame.height

    def _without_last_field(self, body: bytes, columns: Sequence[int]) -> bytes:
        """Blank a last field with no line end: `0.4` may be all that was written of `0.47`."""
        above, line_end, line = body.rpartition(b"\n")
        if not line.strip():
            return body
        separator = self.separator.encode()
        if line.count(b'"') % 2:
            line = line.rpartition(b'"')[0]
        elif line.endswith(b'"'):
            line += separator
        whole = b"".join(line.rpartition(separator)[:2])
        position = len(_QUOTED.sub(b"", whole).split(separator)) - 1
        if position <= max(columns):
            self.findings.warn(LAST_ROW_CUT(file=self.source.name, field=position + 1))
        return above + line_end + whole + b"\n"

    def _refuse_mostly_blank(self, body: bytes, width: int, row: int) -> None:
        """Keep a wide header over countless blank lines from filling the memory."""
        allowed = _MOST_FIELDS_A_BYTE * max(len(body), 1 << 20)
        if width > _MOST_FIELDS_A_BYTE and width * body.count(b"\n") > allowed:
            problem = f"nearly all rows are blank or far shorter than the header's {width:,} fields"
            raise InputError(f"{self.source.name}, from row {row}: {problem}; remove them")

    def _split(self, body: bytes, width: int, columns: Sequence[int]) -> pl.DataFrame | None:
        """Split quickly, with one spare column to catch rows that are too long."""
        if b'"' in body and (body.count(b'"') % 2 or f'{self.separator} "'.encode() in body):
            return None
        header = self.separator.join(map(str, range(width + 1))).encode() + b"\n"
        try:
            frame = pl.read_csv(header + body, separator=self.separator, infer_schema=False)
        except pl.exceptions.PolarsError:
            return None
        spare = frame[str(width)]
        if spare.null_count() < frame.height and (spare.str.strip_chars() != "").any():
            return None
        return frame.select(pl.nth(columns))

    def _split_row_by_row(
        self, body: bytes, width: int, columns: Sequence[int], row: int
    ) -> pl.DataFrame:
        kept: list[list[str | None]] = []
        try:
            lines = io.StringIO(body.decode(), newline="")
            for fields in _records(lines, self.separator, strict=True):
                if "".join(fields[width:]).strip() and not fields[0].startswith("#"):
                    hint = "; a decimal comma needs quotes" if self.separator == "," else ""
                    problem = f"has {len(fields)} fields, but the header has {width}{hint}"
                    self.findings.problem(f"{self.source.name}, row {row + len(kept)}: {problem}")
                    fields = []
                kept.append([fields[c] or None if c < len(fields) else None for c in columns])
        except csv.Error as error:
            problem = "a quote is not closed where its field ends, or the field is too long"
            place = f"{self.source.name}, row {row + len(kept)}"
            raise InputError(f"{place}: {problem} ({error})") from None
        return pl.DataFrame(kept, {str(column): pl.String for column in columns}, orient="row")


def heads(
    source: Source, encoding: str | None, findings: Findings, rows: int
) -> Iterator[tuple[Delimited, list[list[str]]]]:
    """Yield the first rows as each separator would split them."""
    head = b""
    for block in text_blocks(source, encoding, findings, _HEAD_BYTES):
        head += block
        if head.count(b"\n") >= rows or len(head) > 64 * _HEAD_BYTES:
            break
    for separator in SEPARATORS:
        if any(line.count(separator.encode()) >= MAX_COLUMNS for line in io.BytesIO(head)):
            raise InputError(f"{source.name}: has more than the limit of {MAX_COLUMNS:,} columns")
        if separator == "," or separator.encode() in head:
            records: list[list[str]] = []
            with suppress(csv.Error):
                lines = map(bytes.decode, io.BytesIO(head))
                records.extend(islice(_records(lines, separator), rows))
            yield Delimited(source, separator, encoding, findings), records


def _records(lines: Iterator[str], separator: str, strict: bool = False) -> Iterator[list[str]]:
    if strict:  # Spaces after a closing quote are harmless.
        tightened = (line.replace(f'" {separator}', f'"{separator}') for line in lines)
        lines = (line.rstrip(" \r\n") + "\n" for line in tightened)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
