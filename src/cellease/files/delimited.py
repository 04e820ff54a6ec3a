"""Rows of CSV and its relatives. Polars splits them; what it stumbles over is split with care."""

import csv
import io
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import polars as pl

from cellease.errors import InputError
from cellease.files.findings import Findings
from cellease.files.sources import Source
from cellease.files.text import text_blocks

SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
BLOCK_BYTES = 32 << 20

_HEAD_BYTES = 1 << 16


@dataclass(frozen=True)
class Delimited:
    """A text file, read with one separator."""

    source: Source
    separator: str
    encoding: str | None
    findings: Findings

    def frames(
        self, header_row: int, width: int, columns: Sequence[int]
    ) -> Iterator[tuple[int, pl.DataFrame]]:
        """Yield `columns` of the rows below the header, as text, with each first row's number."""
        row, above = header_row + 1, header_row
        for block in text_blocks(self.source, self.encoding, self.findings, BLOCK_BYTES):
            lines = io.BytesIO(block)
            above -= sum(
                1 for _ in islice(_records(map(bytes.decode, lines), self.separator), above)
            )
            if body := block[lines.tell() :]:
                frame = self._split(body, width, columns)
                if frame is None:
                    frame = self._split_with_care(body, width, columns, row)
                yield row, frame
                row += frame.height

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
        return frame[[str(column) for column in columns]]

    def _split_with_care(
        self, body: bytes, width: int, columns: Sequence[int], row: int
    ) -> pl.DataFrame:
        kept: list[list[str | None]] = []
        try:
            lines = io.StringIO(body.decode(), newline="")
            for fields in _records(lines, self.separator, strict=True):
                if "".join(fields[width:]).strip() and not fields[0].startswith("#"):
                    hint = "; a decimal comma needs quotes" if self.separator == "," else ""
                    self.findings.problem(
                        f"{self.source.name}, row {row + len(kept)}: has {len(fields)} fields, "
                        f"but the header has {width}{hint}"
                    )
                    fields = []
                kept.append([fields[c] or None if c < len(fields) else None for c in columns])
        except csv.Error as error:
            raise InputError(
                f"{self.source.name}, row {row + len(kept)}: a quote is not closed where its "
                f"field ends, or the field is too long ({error})"
            ) from None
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
        if separator == "," or separator.encode() in head:
            records: list[list[str]] = []
            with suppress(csv.Error):
                lines = map(bytes.decode, io.BytesIO(head))
                records.extend(islice(_records(lines, separator), rows))
            yield Delimited(source, separator, encoding, findings), records


def _records(lines: Iterator[str], separator: str, strict: bool = False) -> Iterator[list[str]]:
    if strict:  # Spaces after a closing quote are harmless.
        lines = (
            line.replace(f'" {separator}', f'"{separator}').rstrip(" \r\n") + "\n" for line in lines
        )
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
