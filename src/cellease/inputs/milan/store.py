"""Keep the rows of some squares on disk, and sum them a few hours at a time."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cellease.arrays import Flags, Floats, Integers
from cellease.errors import InputError
from cellease.inputs.milan.activity_rows import Rows
from cellease.inputs.milan.layout import ALL_COUNTRIES, SQUARES, describe_slot
from cellease.notes import NoteKind, of_kind
from cellease.tables.findings import Findings

PART_SLOTS = 36
"""Part `n` holds the six hours from slot `n * PART_SLOTS`."""

_FIELDS = {"line": "i8", "square": "i2", "slot": "i4", "country": "i4", "internet": "f8"}
_RECORD = np.dtype([*_FIELDS.items(), ("file", "i4")])
_RECORDS_AT_ONCE = 1 << 20
_SAME = 1e-9  # A copy may have lost the last digits.

_Records = NDArray[Any]

ACTIVITY_REPEATED = NoteKind(
    "{place}: repeats {earlier}; this and every other repeated row was counted once"
)


class Store:
    """Rows with Internet activity, sorted into files by time."""

    def __init__(self, folder: Path, names: Sequence[str], findings: Findings) -> None:
        folder.mkdir()
        self._folder, self._names, self._findings = folder, names, findings

    def add(self, rows: Rows, wanted: Flags, file: int) -> None:
        """Keep those rows of the file at position `file` whose square is `wanted`."""
        kept = np.flatnonzero(wanted[rows.square] & (rows.internet >= 0))
        parts = rows.slot[kept] // PART_SLOTS
        records = np.empty(len(kept), _RECORD)
        records["file"] = file
        for field, values in rows._asdict().items():
            records[field] = values[kept]
        for part in np.unique(parts):
            with (self._folder / str(part)).open("ab") as stream:
                stream.write(records[parts == part].tobytes())

    def sums(self, part: int, squares: Integers) -> Floats:
        """Sum over country codes, as (`PART_SLOTS`, squares).

        The rows are added in sorted order, so not even the last bit depends on how they came.
        """
        column = np.full(SQUARES + 1, -1)
        column[squares] = np.arange(len(squares))
        records = np.empty(0, _RECORD)
        for more in self._read(part):
            records = self._once_each(np.concatenate([records, more[column[more["square"]] >= 0]]))
        sums = np.zeros((PART_SLOTS, len(squares)))
        places = records["slot"] % PART_SLOTS, column[records["square"]]
        np.add.at(sums, places, records["internet"])
        return sums

    def _read(self, part: int) -> Iterator[_Records]:
        if (path := self._folder / str(part)).exists():
            with path.open("rb") as stream:
                while chunk := stream.read(_RECORDS_AT_ONCE * _RECORD.itemsize):
                    yield np.frombuffer(chunk, _RECORD)

    def _once_each(self, records: _Records) -> _Records:
        """Sort by slot, square and country. Of rows that share all three, keep the least."""
        place = records["slot"].astype(np.int64) % PART_SLOTS * (SQUARES + 1) + records["square"]
        keys = place << 32 | records["country"]
        order = np.argsort(keys, kind="stable")
        records, starts = records[order], np.flatnonzero(np.diff(keys[order], prepend=-1))
        if len(starts) == len(records):
            return records
        first = np.repeat(starts, np.diff(starts, append=len(records)))
        self._check_repeats(records, first)
        kept = records[starts]
        kept["internet"] = np.minimum.reduceat(records["internet"], starts)
        return kept

    def _check_repeats(self, records: _Records, first: Integers) -> None:
        """Warn of rows that repeat the row `first`. Refuse rows that give it another value."""
        internet = records["internet"]
        for row in np.flatnonzero(~np.isclose(internet, internet[first], _SAME, _SAME))[:1]:
            this, other = records[row], records[first[row]]
            country = this["country"]
            code = "" if country == ALL_COUNTRIES else f" for country code {country}"
            raise InputError(
                f"{self._place(this)}: square {this['square']} at {describe_slot(this['slot'])} "
                f"has activity {this['internet']}{code}, but "
                f"{self._place(other)} gives {other['internet']}; keep one copy of the data"
            )
        if not of_kind(self._findings.warnings, ACTIVITY_REPEATED):
            row = np.flatnonzero(first != np.arange(len(first)))[0]
            place, earlier = self._place(records[row]), self._place(records[first[row]])
            self._findings.warn(ACTIVITY_REPEATED(place=place, earlier=earlier))

    def _place(self, record: np.void) -> str:
        return f"{self._names[record['file']]}, line {record['line']}"
