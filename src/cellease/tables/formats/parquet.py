"""Write Parquet files, and join them without decoding, which no library offers.

A file is its row groups and then a footer that says where they are, so joining is copying the
groups and writing one footer with their new positions. The footer is in Thrift's compact protocol;
its field numbers are those of parquet.thrift.
"""

import io
import os
from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import polars as pl

from cellease.errors import InputError

_MAGIC, _CHUNK = b"PAR1", 1 << 20
_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY, _LIST, _SET, _MAP, _STRUCT = range(1, 13)

_SCHEMA, _ROWS, _GROUPS = 2, 3, 4  # In the footer.
_NAME = 4  # In an element of the schema.
_COLUMNS, _GROUP_OFFSET, _ORDINAL = 1, 5, 7  # In a row group.
_CHUNK_OFFSET, _METADATA = 2, 3  # In a column chunk.
_PAGE_INDEXES = (4, 5, 6, 7)  # These hold positions themselves, and are optional, so they go.
_PAGE_OFFSETS = (9, 10, 11, 14)  # In its metadata.
_PACKED_SIZE, _DATA_PAGE, _DICTIONARY_PAGE = 7, 9, 11  # Likewise.

Struct = dict[int, list[Any]]
"""The type and the value of each field, by its number. A list's value is its type and its items."""


def write_parquet(table: pl.DataFrame, target: Path) -> None:
    """Write with Snappy. Zstandard's files are 45% smaller, but take as long as planning them."""
    table.write_parquet(target, compression="snappy")


class _Schema(NamedTuple):
    """What the parts of one file must share, since one footer describes them all."""

    columns: list[tuple[str, pl.DataType]]  # with what Arrow's metadata adds, such as time zones
    stored: list[Struct]  # Parquet's own types, and which columns may hold nulls

    @classmethod
    def of(cls, path: Path) -> "_Schema":
        with path.open("rb") as file:
            _root, *stored = _footer(file)[1][_SCHEMA][1][1]
        columns = pl.scan_parquet(path, glob=False, hive_partitioning=False).collect_schema()
        return cls(list(columns.items()), stored)

    def difference(self, expected: "_Schema") -> str:
        for number, pair in enumerate(zip_longest(self.columns, expected.columns), 1):
            if pair[0] != pair[1]:
                found, wanted = (f"'{x[0]}' ({x[1]})" if x else "absent" for x in pair)
                return f"column {number} is {found}, but should be {wanted}"
        name = next(a for a, b in zip(self.stored, expected.stored, strict=False) if a != b)[_NAME]
        return f"column '{name[1].decode()}' differs in how it is stored, or in allowing nulls"


class JoinedParquet:
    """A file that takes the rows of one part after another, and is whole after `finish`."""

    def __init__(self, path: Path) -> None:
        self.path, self._rows = path, 0
        self._groups: list[bytes] = []
        self._footer: Struct = {}
        self._first: tuple[Path, _Schema] | None = None
        path.write_bytes(_MAGIC)

    def append(self, part: Path) -> None:
        """Copy a file's row groups. If its schema is not the first part's, copy nothing."""
        schema = _Schema.of(part)
        first, expected = self._first = self._first or (part, schema)
        if schema != expected:
            raise InputError(f"{part} cannot be joined to {first}: {schema.difference(expected)}")
        with part.open("rb") as source, self.path.open("ab") as file:
            start, (end, footer) = file.tell(), _footer(source)
            for position in range(source.seek(len(_MAGIC)), end, _CHUNK):
                file.write(source.read(min(_CHUNK, end - position)))
            if hasattr(os, "posix_fadvise"):  # The disk starts now, and a later sync waits less.
                os.posix_fadvise(file.fileno(), start, 0, os.POSIX_FADV_DONTNEED)
        moved = [_moved(group, start - len(_MAGIC)) for group in footer[_GROUPS][1][1]]
        self._groups += [_written(_STRUCT, group) for group in moved]
        self._footer, self._rows = footer, self._rows + footer[_ROWS][1]

    def finish(self) -> None:
        """Write the footer."""
        self._footer[_ROWS][1], self._footer[_GROUPS][1] = self._rows, (_STRUCT, self._groups)
        with self.path.open("ab") as file:
            size = file.write(_written(_STRUCT, self._footer))
            file.write(size.to_bytes(4, "little") + _MAGIC)


def join_parquet(parts: Sequence[Path], target: Path) -> None:
    """Write the rows of all parts, in order, to one file. A failure leaves `target` as it was."""
    draft = target.with_name(f"{target.name}.joining")
    try:
        joined = JoinedParquet(draft)
        for part in parts:
            joined.append(part)
        joined.finish()
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _footer(file: BinaryIO) -> tuple[int, Struct]:
    """Return where the footer starts, and the footer."""
    file.seek(-8, io.SEEK_END)
    start = file.seek(-8 - int.from_bytes(file.read(4), "little"), io.SEEK_END)
    return start, _read(io.BytesIO(file.read()), _STRUCT)


def _moved(group: Struct, shift: int) -> Struct:
    group.pop(_ORDINAL, None)
    offsets = [group.get(_GROUP_OFFSET)]
    for chunk in group[_COLUMNS][1][1]:
        offsets += [chunk[_CHUNK_OFFSET], *map(chunk[_METADATA][1].get, _PAGE_OFFSETS)]
        for field in _PAGE_INDEXES:
            chunk.pop(field, None)
    for offset in offsets:
        if offset and offset[1]:
            offset[1] += shift
    return group


def _read(stream: io.BytesIO, kind: int) -> Any:
    if kind in (_I16, _I32, _I64):
        number = _read_varint(stream)
        return (number >> 1) ^ -(number & 1)
    if kind == _BINARY:
        return stream.read(_read_varint(stream))
    if kind in (_LIST, _SET):
        count, inner = divmod(stream.read(1)[0], 16)
        count = _read_varint(stream) if count == 15 else count
        return inner, [_read(stream, inner) for _ in range(count)]
    if kind == _STRUCT:
        fields, field = {}, 0
        while head := stream.read(1)[0]:
            step, inner = divmod(head, 16)
            field = field + step if step else _read(stream, _I16)
            fields[field] = [inner, b"" if inner in (_TRUE, _FALSE) else _read(stream, inner)]
        return fields
    return stream.read({_TRUE: 1, _FALSE: 1, _BYTE: 1, _DOUBLE: 8}[kind])


def _written(kind: int, value: Any) -> bytes:
    if kind == _BINARY:
        return _varint(len(value)) + bytes(value)
    if isinstance(value, bytes):  # Left as it was read, or written already.
        return value
    if kind in (_LIST, _SET):
        inner, items = value
        count = _varint(len(items)) if len(items) >= 15 else b""
        head = bytes([16 * min(len(items), 15) + inner]) + count
        return head + b"".join(_written(inner, item) for item in items)
    if kind == _STRUCT:
        pieces, previous = [], 0
        for field, (inner, content) in value.items():
            step, previous = field - previous if 0 < field - previous < 16 else 0, field
            number = b"" if step else _written(_I16, field)
            pieces += [bytes([16 * step + inner]), number, _written(inner, content)]
        return b"".join(pieces) + b"\0"
    return _varint((value << 1) ^ (value >> 63))


def _read_varint(stream: io.BytesIO) -> int:
    low = stream.read(1)[0]
    return low if low < 128 else low - 128 + 128 * _read_varint(stream)


def _varint(number: int) -> bytes:
    return bytes([number]) if number < 128 else bytes([number % 128 + 128]) + _varint(number // 128)
