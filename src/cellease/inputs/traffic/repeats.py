"""Settle readings that share a cell and a time.

They may be one load twice, a clash, a clock change, or a ratio beside a percentage, which wins.
"""

import pickle
import weakref
from tempfile import SpooledTemporaryFile
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellease.arrays import Flags, Floats, Integers
from cellease.inputs.traffic.grid import ABSENT, MISSING, Grid
from cellease.inputs.traffic.loads import BLANK
from cellease.inputs.traffic.readings import Readings
from cellease.tables.times.parser import Instants

_SAME = 1e-12  # 45.6% and 0.456 differ in the last bit.
_IN_ORDER = 0.9

_BYTES_IN_MEMORY = 1 << 20


class Clash(NamedTuple):
    """Loads of one cell and time that disagree."""

    stamps: tuple[int, ...]
    cell: int
    unordered: bool = False  # they are the two passes of a repeated hour, but which is which?


class Settled(NamedTuple):
    """The grid's rows that count, in order of time."""

    rows: Integers
    instants: Integers
    stamps: Integers  # the stamp that each row came from
    merged: int  # readings that said again what another had said
    single_passes: int  # stamps of a repeated hour that came only once
    clashes: list[Clash]  # some of those that there are
    disputed: int  # loads that clash, and are now missing
    disputed_stamps: Integers


def settle_repeats(grid: Grid, instants: Instants, name: str) -> Settled:
    """Merge repeated readings that agree, and list those that do not.

    When the clocks go back, an hour comes twice. The order of the rows says which pass is meant.
    """
    usable = np.flatnonzero(instants.usable[: grid.stamps])
    stamps, cells, loads = grid.take_repeats()
    twofold = instants.early != instants.late
    ordinary = ~twofold[stamps] & instants.usable[stamps]
    wrong = _merge(grid.values, stamps[ordinary], cells[ordinary], loads[ordinary])
    clashing = stamps[ordinary][wrong], cells[ordinary][wrong]
    pairs = zip(*(x[:1000].tolist() for x in clashing), strict=True)
    clashes = [Clash((stamp,), cell) for stamp, cell in dict.fromkeys(pairs)]

    doubled = np.unique(stamps[twofold[stamps]])
    second_rows = grid.stamps + np.arange(len(doubled))
    grid.grow(grid.stamps + len(doubled), name)
    disputes = [clashing]  # Rows of the grid, and cells.
    direction = direction_of(instants.early[usable])
    single_passes = int(twofold[usable].sum()) - len(doubled)
    for stamp, row in zip(doubled.tolist(), second_rows.tolist(), strict=True):
        first, second = grid.values[stamp], grid.values[row]
        left_over = _second_pass(first, second, cells[stamps == stamp], loads[stamps == stamp])
        clashes += [Clash((stamp,), cell) for cell in left_over]
        doubtful = np.array(left_over, np.int64)
        lone = (first >= 0) & (second == ABSENT)
        single_passes += bool(lone.any())
        if direction == 0:
            differing = np.flatnonzero(_differ(first, second))
            clashes += [Clash((stamp,), cell, True) for cell in differing[:1].tolist()]
            doubtful = np.union1d(doubtful, differing)
        elif direction < 0:
            first[~lone], second[~lone] = second[~lone], first[~lone]
        disputes += [(np.array(either), doubtful) for either in (stamp, row)]

    times = np.append(instants.early[usable], instants.late[doubled])
    rows, origins = np.append(usable, second_rows), np.append(usable, doubled)
    distinct, leaders, groups = np.unique(times, return_index=True, return_inverse=True)
    for other in np.flatnonzero(leaders[groups] != np.arange(len(times))).tolist():
        leader = leaders[groups[other]]  # The same time, spelled in another way.
        kept, given = grid.values[rows[leader]], grid.values[rows[other]]
        spellings = int(origins[leader]), int(origins[other])
        differing = np.flatnonzero(_differ(kept, given))
        clashes += [Clash(spellings, cell) for cell in differing[:1].tolist()]
        disputes.append((rows[leader], differing))
        np.maximum(kept, given, out=kept)
    leader_rows = np.arange(grid.stamps)
    leader_rows[rows] = rows[leaders[groups]]
    for disputed_rows, disputed_cells in disputes:
        grid.values[leader_rows[disputed_rows], disputed_cells] = MISSING
    merged = int((loads[ordinary] >= 0).sum())
    disputed = sum(len(disputed_cells) for _, disputed_cells in disputes)
    in_dispute = [np.ravel(row) for row, disputed_cells in disputes if len(disputed_cells)]
    has_dispute = np.isin(rows, np.concatenate([rows[:0], *in_dispute]))
    return Settled(
        *(rows[leaders], distinct, origins[leaders], merged, single_passes, clashes, disputed),
        disputed_stamps=origins[np.isin(times, times[has_dispute])],
    )


def direction_of(times: Integers) -> int:
    """Return 1 if times first appear oldest first, -1 if newest first, and 0 if in no order."""
    forwards = np.mean(np.diff(times) >= 0) if len(times) > 1 else 1.0
    return 1 if forwards >= _IN_ORDER else -1 if forwards <= 1 - _IN_ORDER else 0


def _differ(one: Floats, other: Floats) -> Flags:
    return (one >= 0) & (other >= 0) & (np.abs(one - other) > _SAME)


def _merge(values: Floats, stamps: Integers, cells: Integers, loads: Floats) -> Flags:
    """Let a load fill in for a missing one, and mark the loads that disagree with another."""
    fills = (values[stamps, cells] < 0) & (loads >= 0)
    fills |= (values[stamps, cells] == BLANK) & (loads == MISSING)  # In doubt, it did not sleep.
    values[stamps[fills], cells[fills]] = loads[fills]
    return _differ(values[stamps, cells], loads)


def _second_pass(first: Floats, second: Floats, cells: Integers, loads: Floats) -> list[int]:
    """Fill `second` with the loads of a repeated hour's second pass.

    Return the cells that have three different loads for that hour.
    """
    left_over = []
    for cell, load in zip(cells.tolist(), loads.tolist(), strict=True):
        if second[cell] in (ABSENT, first[cell]):
            second[cell] = load
        elif load not in (first[cell], second[cell]):
            left_over.append(cell)
    return left_over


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
