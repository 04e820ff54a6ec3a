"""Loads by stamp and cell, filled in whatever order the readings come."""

import numpy as np

from cellease.arrays import Floats, Integers
from cellease.errors import InputError
from cellease.inputs.traffic.paged_rows import Pages
from cellease.inputs.traffic.readings import Readings

MAX_STAMPS = 4_000_000
MAX_LOADS = 1 << 36

MISSING, ABSENT = -1.0, -2.0
"""In place of a load: a reading is not to be trusted, or no reading came. See also `BLANK`."""

_LOADS_AT_ONCE = 1 << 22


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
            raise InputError(
                f"{name}: {stamps:,} times for {self.cells:,} cells pass the limit of "
                f"{MAX_STAMPS:,} times or {MAX_LOADS:,} loads"
            )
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
