"""Loads by stamp and cell, filled in whatever order the readings come."""

import mmap
import os
import tempfile
import weakref
from io import FileIO
from pathlib import Path
from threading import Lock

import numpy as np

from cellease.arrays import Floats, Integers
from cellease.disk.folder import writing
from cellease.errors import InputError
from cellease.inputs.traffic.readings import Readings

MAX_STAMPS = 4_000_000
MAX_LOADS = 1 << 36

MISSING, ABSENT = -1.0, -2.0
"""In place of a load: a reading is not to be trusted, or no reading came. See also `BLANK`."""

MOST_IN_MEMORY = 64 << 20

_LOADS_AT_ONCE = _STRIPE_LOADS = 1 << 22


class Grid:
    """Loads with a row for each time stamp and a column for each cell.

    A second reading for the same stamp and cell is kept in a separate list, to be compared later.
    """

    def __init__(self, cells: int) -> None:
        self.cells = cells
        self.stamps = 0
        self.pages = Pages(cells)
        self._repeats: list[tuple[Integers, Floats]] = []

    @property
    def values(self) -> Floats:
        """The loads: (stamps, cells)."""
        return self.pages.rows[: self.stamps]

    def grow(self, stamps: int, name: str) -> None:
        """Make room for this many stamps."""
        if stamps > MAX_STAMPS or stamps * self.cells > MAX_LOADS:
            limit = f"the limit of {MAX_STAMPS:,} times or {MAX_LOADS:,} loads"
            raise InputError(f"{name}: {stamps:,} times for {self.cells:,} cells pass {limit}")
        self.pages.reserve(stamps)
        step = 1 + _LOADS_AT_ONCE // self.cells
        for first in range(self.stamps, stamps, step):
            self.pages.release()
            self.pages.rows[first : min(first + step, stamps)] = ABSENT
        self.stamps = max(stamps, self.stamps)

    def add(self, readings: Readings) -> None:
        """Put each load in its place."""
        self.pages.turn_to(readings.cells)
        self.grow(int(readings.stamps.max(initial=-1)) + 1, readings.name)
        flat, places = self.values.reshape(-1), readings.stamps * self.cells + readings.cells
        rising = (places[1:] > places[:-1]).all()
        if rising and len(places) and places[-1] - places[0] < len(places):
            stretch = flat[places[0] : places[-1] + 1]
            if stretch.max() == ABSENT:
                np.fmax(readings.loads, MISSING, out=stretch)
                return
        loads = np.fmax(readings.loads, MISSING)
        before = flat[places]
        first = before == ABSENT
        if not (rising or _is_cell_by_cell(readings)):
            # Of readings that share a place, the one written last stays: the first of them.
            order = np.arange(len(places), dtype=np.float64)
            flat[places[::-1]] = order[::-1]
            first &= flat[places] == order
            flat[places] = before
        if not first.all():
            self._repeats.append((places[~first], loads[~first]))
            places, loads = places[first], loads[first]
        flat[places] = loads

    def take_repeats(self) -> tuple[Integers, Integers, Floats]:
        """Return the stamps, cells and loads of the readings kept aside, in the order they came."""
        places = np.concatenate([np.empty(0, np.int64), *(p for p, _ in self._repeats)])
        loads = np.concatenate([np.empty(0), *(loads for _, loads in self._repeats)])
        self._repeats = []
        return places // self.cells, places % self.cells, loads


def _is_cell_by_cell(readings: Readings) -> bool:
    """Say whether the readings are sorted by cell and then by stamp, which rules out repeats."""
    turns = readings.cells[1:] != readings.cells[:-1]
    if not (turns | (readings.stamps[1:] > readings.stamps[:-1])).all():
        return False
    return bool(np.bincount(readings.cells[np.append(True, turns)]).max() == 1)


class Pages:
    """A growing array, `rows`, that is kept in memory while small and in a temporary file after.

    The parts of the file that have been used take memory until `release` is called.
    """

    def __init__(self, width: int) -> None:
        self.rows: Floats = np.empty((0, width))
        self._first, self._stripe, self._lock = 0, np.empty((0, 0)), Lock()
        self._file: FileIO | None = None
        self._map: mmap.mmap | None = None
        self._page = 0

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle the rows alone, so that a scenario can be sent to another process."""
        return Pages, (self.rows.shape[1],), {"rows": self.rows}

    def reserve(self, count: int) -> None:
        """Make room for at least this many rows. The new rows' values are undefined."""
        old, width = self.rows, self.rows.shape[1]
        if count <= len(old):
            return
        is_in_memory, count = self._file is None, max(count, len(old) * 5 // 4)
        if 8 * count * width <= MOST_IN_MEMORY:
            doubled = min(2 * len(old), MOST_IN_MEMORY // 8 // width)
            self.rows = np.empty((max(count, doubled), width))
        else:
            self._map = self._mapped(8 * count * width)
            self.rows = np.frombuffer(self._map).reshape(count, width)
        if is_in_memory:
            self.rows[: len(old)] = old

    def release(self) -> None:
        """Hand the file's pages back to the system, which keeps their content."""
        if self._map is not None and hasattr(mmap, "MADV_DONTNEED"):
            self._map.madvise(mmap.MADV_DONTNEED)

    def turn_to(self, columns: Integers) -> None:
        """Prepare to write these columns, and free the memory of other columns.

        Nothing is freed if the columns lie on the memory pages that were used last. A table that is
        sorted by cell writes to the same pages many times in a row.
        """
        if self._map is not None and len(columns):
            first, last = (8 * int(c) // mmap.PAGESIZE for c in (columns.min(), columns.max()))
            if first != self._page or last > first + 1:
                self.release()
            self._page = first

    def columns(self, count: int, first: int, last: int) -> Floats:
        """Return some columns of the first `count` rows, which must no longer change.

        Through the map, a few columns would bring in the whole file. So it is read instead, in
        stripes wide enough to serve the next few calls too.
        """
        if self._file is None:
            return self.rows[:count, first:last]
        with self._lock:
            if not self._first <= first < last <= self._first + self._stripe.shape[1]:
                width = self.rows.shape[1]
                wanted = min(max(last - first, _STRIPE_LOADS // count), width - first)
                self._first, self._stripe = first, np.empty((count, wanted))
                for number, row in enumerate(self._stripe):
                    self._file.seek(8 * (number * width + first))
                    self._file.readinto(row.data)
            return self._stripe[:, first - self._first : last - self._first]

    def _mapped(self, size: int) -> mmap.mmap:
        with writing(Path(tempfile.gettempdir())):
            if self._file is None:
                self._file = tempfile.TemporaryFile(buffering=0, prefix="cellease-")  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            # Claiming the space now makes a full disk an error here, and not a crash later.
            if hasattr(os, "posix_fallocate"):
                os.posix_fallocate(self._file.fileno(), 0, size)
            else:
                self._file.truncate(size)
            return mmap.mmap(self._file.fileno(), size)
