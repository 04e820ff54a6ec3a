"""Settle readings that share a cell and a time: the same load twice, a clash, or a clock change."""

from typing import NamedTuple

import numpy as np

from cellease.files.times import Instants
from cellease.files.traffic.grid import ABSENT, Grid
from cellease.model.arrays import Flags, Floats, Integers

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
    clashes: list[Clash]


def settle_repeats(grid: Grid, instants: Instants, name: str) -> Settled:
    """Merge what agrees. In the hour that comes twice, the order of rows tells the passes apart."""
    usable = np.flatnonzero(instants.usable[: grid.stamps])
    stamps, cells, loads = grid.take_repeats()
    twofold = instants.early != instants.late
    ordinary = ~twofold[stamps] & instants.usable[stamps]
    wrong = _merge(grid.values, stamps[ordinary], cells[ordinary], loads[ordinary])
    clashes = [Clash((s,), c) for s, c in _pairs(stamps[ordinary][wrong], cells[ordinary][wrong])]

    rows, times, origins = usable.tolist(), instants.early[usable].tolist(), usable.tolist()
    forwards = np.mean(np.diff(instants.early[usable]) >= 0) if len(usable) > 1 else 1.0
    for stamp in np.unique(stamps[twofold[stamps]]).tolist():
        grid.grow(grid.stamps + 1, name)
        first, second = grid.values[stamp], grid.values[-1]
        left_over = _second_pass(first, second, cells[stamps == stamp], loads[stamps == stamp])
        clashes += [Clash((stamp,), cell) for cell in left_over]
        if 1 - _IN_ORDER < forwards < _IN_ORDER:
            clashes += [
                Clash((stamp,), c, True) for c in np.flatnonzero(_differ(first, second))[:1]
            ]
        elif forwards < _IN_ORDER:
            first[:], second[:] = second.copy(), first.copy()
        rows.append(grid.stamps - 1)
        times.append(int(instants.late[stamp]))
        origins.append(stamp)

    order = np.argsort(times, kind="stable")
    table = np.array([rows, times, origins], np.int64).reshape(3, -1)[:, order]
    is_first = np.diff(table[1], prepend=table[1, :1] - 1) > 0
    leaders = np.maximum.accumulate(np.where(is_first, np.arange(len(order)), 0))
    for other in np.flatnonzero(~is_first).tolist():  # The same time, spelled in another way.
        kept, given = grid.values[table[0, leaders[other]]], grid.values[table[0, other]]
        spellings = tuple(table[2, [leaders[other], other]].tolist())
        clashes += [Clash(spellings, c) for c in np.flatnonzero(_differ(kept, given))[:1]]
        np.maximum(kept, given, out=kept)
    single_passes = int(twofold[usable].sum()) - (len(rows) - len(usable))
    rows_kept, times_kept, origins_kept = table[:, is_first]
    return Settled(rows_kept, times_kept, origins_kept, int(ordinary.sum()), single_passes, clashes)


def _differ(one: Floats, other: Floats) -> Flags:
    return (one >= 0) & (other >= 0) & (np.abs(one - other) > _SAME)


def _pairs(stamps: Integers, cells: Integers) -> list[tuple[int, int]]:
    return list(dict.fromkeys(zip(stamps[:1000].tolist(), cells[:1000].tolist(), strict=True)))


def _merge(values: Floats, stamps: Integers, cells: Integers, loads: Floats) -> Flags:
    """Let a load fill in for a missing one, and mark the loads that disagree with another."""
    fills = (values[stamps, cells] < 0) & (loads >= 0)
    values[stamps[fills], cells[fills]] = loads[fills]
    return _differ(values[stamps, cells], loads)


def _second_pass(first: Floats, second: Floats, cells: Integers, loads: Floats) -> list[int]:
    """Fill `second` with each cell's other load, and return the cells that have a third."""
    left_over = []
    for cell, load in zip(cells.tolist(), loads.tolist(), strict=True):
        if second[cell] in (ABSENT, first[cell]):
            second[cell] = load
        elif load not in (first[cell], second[cell]):
            left_over.append(cell)
    return left_over
