"""Settle readings that share a cell and a time: the same load twice, a clash, or a clock change."""

from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats, Integers
from cellease.inputs.traffic.grid import ABSENT, MISSING, Grid
from cellease.inputs.traffic.loads import BLANK
from cellease.tables.times.parser import Instants

_SAME = 1e-12  # 45.6% and 0.456 differ in the last bit.
_IN_ORDER = 0.9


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
    clashes = [Clash((stamp,), cell) for stamp, cell in _pairs(*clashing)]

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
            clashes += [Clash((stamp,), c, True) for c in _first_to_differ(first, second)]
            doubtful = np.union1d(doubtful, np.flatnonzero(_differ(first, second)))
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
        clashes += [Clash(spellings, cell) for cell in _first_to_differ(kept, given)]
        disputes.append((rows[leader], np.flatnonzero(_differ(kept, given))))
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


def _first_to_differ(one: Floats, other: Floats) -> list[int]:
    return [int(cell) for cell in np.flatnonzero(_differ(one, other))[:1]]


def _differ(one: Floats, other: Floats) -> Flags:
    return (one >= 0) & (other >= 0) & (np.abs(one - other) > _SAME)


def _pairs(stamps: Integers, cells: Integers) -> list[tuple[int, int]]:
    return list(dict.fromkeys(zip(stamps[:1000].tolist(), cells[:1000].tolist(), strict=True)))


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
