"""Keep ratios aside until it is known which cells and times have a percentage, which wins."""

import pickle
import weakref
from tempfile import SpooledTemporaryFile

import numpy as np
from numpy.typing import NDArray

from cellease.arrays import Flags, Integers
from cellease.inputs.traffic.grid import Grid
from cellease.inputs.traffic.readings import Readings

_BYTES_IN_MEMORY = 1 << 20


class FallbackReadings:
    """Readings that count only where no other has a load. Many of them wait on disk."""

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._count = 0

    def add(self, readings: Readings) -> None:
        """Keep some readings."""
        pickle.dump(readings, self._file)
        self._count += 1

    def fill(self, grid: Grid, instants: Integers, usable: Flags) -> Integers:
        """Use these readings where the grid has no load. Count each cell's unused readings."""
        unused = np.zeros(grid.cells, np.int64)
        if not self._count:
            return unused
        _, groups = np.unique(instants, return_inverse=True)
        has_load: dict[int, NDArray[np.uint8]] = {}  # for each instant, a bit a cell
        for stamp in np.flatnonzero(usable[: grid.stamps]).tolist():
            if (loaded := grid.values[stamp] >= 0).any():
                group = int(groups[stamp])
                has_load[group] = np.packbits(loaded) | has_load.get(group, np.uint8(0))
        self._file.seek(0)
        for _ in range(self._count):
            readings: Readings = pickle.load(self._file)
            own_groups = groups[readings.stamps]
            for group in has_load.keys() & set(own_groups.tolist()):
                rows = np.flatnonzero(own_groups == group)
                is_covered = np.unpackbits(has_load[group])[readings.cells[rows]] == 1
                covered = rows[is_covered & (readings.loads[rows] >= 0)]
                np.add.at(unused, readings.cells[covered], 1)
                readings.loads[covered] = np.nan
            grid.add(readings)
        self._count = 0
        return unused
