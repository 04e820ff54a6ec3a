"""The traffic once it has been read: each cell's load and other series, by slot."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats, Integers
from cellease.inputs.cells.index import CellRoles
from cellease.inputs.traffic.grid import ABSENT, Grid
from cellease.inputs.traffic.loads import BLANK
from cellease.inputs.traffic.readings import Context
from cellease.inputs.traffic.repeats import Settled
from cellease.model.timeline import Timeline, iso
from cellease.model.traffic import Series
from cellease.phrases import counted, listed, quoted
from cellease.settings.traffic_keys import TrafficFile

_LOADS_AT_ONCE = 1 << 21


class SlottedGrid(NamedTuple):
    """A grid of loads or of another series, with the row of that grid which holds each slot."""

    grid: Grid
    rows: Integers  # the grid's row for each slot, or -1
    unit: float = 1.0  # the files' number for 1 in the series' own unit

    @classmethod
    def of(cls, grid: Grid, settled: Settled, timeline: Timeline) -> "SlottedGrid":
        """Match each settled row to the slot that starts at its time, if there is one."""
        slots, rest = np.divmod(settled.instants - timeline.start, timeline.slot_seconds)
        fits = (rest == 0) & (slots >= 0) & (slots < timeline.slots)
        rows = np.full(timeline.slots, -1)
        rows[slots[fits]] = settled.rows[fits]
        return cls(grid, rows)

    def part(self, first: int, last: int) -> "SlottedGrid":
        """Return slots `first` to `last - 1`, which may lie outside those that were read."""
        slots = np.arange(first, last)
        known = (slots >= 0) & (slots < len(self.rows))
        return self._replace(rows=np.where(known, self.rows.take(slots, mode="clip"), -1))

    def columns(self, first: int, last: int) -> Floats:
        """Return (slots, cells), with the grid's marks where there is no value."""
        self.grid.pages.release()
        values = self.grid.pages.columns(self.grid.stamps, first, last)[self.rows]
        values[self.rows < 0] = ABSENT
        return values

    def by_slot(self) -> Floats:
        """Return every column, which suits a few slots."""
        self.grid.pages.release()
        return np.where(self.rows[:, None] < 0, ABSENT, self.grid.values[self.rows])

    def in_own_unit(self, values: Floats) -> Floats:
        """Convert some of these values, with NaN in place of the grid's marks."""
        return np.where(values >= 0, values / self.unit, np.nan)

    def highest_by_slot(self) -> Floats:
        """Return each slot's highest value; a negative number if it has none."""
        highest = np.full(len(self.rows), ABSENT)
        for slot in np.flatnonzero(self.rows >= 0).tolist():
            self.grid.pages.release()
            highest[slot] = self.grid.values[self.rows[slot]].max()
        return highest


@dataclass(frozen=True)
class Recording:
    """All loads that were read. Its methods take a range of the cell list that has whole macros."""

    values: SlottedGrid
    roles: CellRoles
    has_loads: Flags  # (cells,)
    blank_is_sleep: bool = False
    others: Mapping[str, SlottedGrid] = field(default_factory=dict)
    is_live: bool = False
    exports: tuple["Export", ...] = ()  # for a fit: those that it was joined from

    def part(self, first: int, last: int) -> "Recording":
        """Return slots `first` to `last - 1`, which may lie outside those that were read."""
        others = {name: other.part(first, last) for name, other in self.others.items()}
        return replace(self, values=self.values.part(first, last), others=others)

    def batches(self) -> list[tuple[int, int]]:
        """Cut the cell list into ranges of rows that hold whole macros."""
        macros, cells = self.roles.macro_row, len(self.has_loads)
        starts = np.flatnonzero((macros == np.arange(cells)) | (macros < 0))
        _, firsts = np.unique(starts * len(self.values.rows) // _LOADS_AT_ONCE, return_index=True)
        return list(pairwise([*starts[firsts].tolist(), cells]))

    def series(self, first: int, last: int) -> Series:
        """Return the load and every other series: (slots, cells), with NaN where it is missing."""
        loads = self.values.columns(first, last)
        others = {name: x.in_own_unit(x.columns(first, last)) for name, x in self.others.items()}
        if self.is_live:
            others["has_row"] = (loads != ABSENT).astype(np.float64)
        if "asleep" in others:
            np.minimum(others["asleep"], 1.0, out=others["asleep"])
        if self.blank_is_sleep:
            slept = self.blanks_that_may_be_sleep(loads, first)
            others.setdefault("asleep", np.where(loads >= 0, 0.0, np.nan))[slept] = 1.0
            loads[slept] = 0.0
        loads[loads < 0] = np.nan
        return {"load": np.minimum(loads, 1.0, out=loads), **others}

    def loads(self, first: int, last: int) -> Floats:
        """Return the load alone."""
        return replace(self, others={}).series(first, last)["load"]

    def blanks_that_may_be_sleep(self, values: Floats, first: int) -> Flags:
        """Mark the blanks of cells that may sleep and have loads, while their macro has a load."""
        rows = slice(first, first + values.shape[1])
        macros = self.roles.macro_row[rows]
        is_covered = (values[:, np.maximum(macros - first, 0)] >= 0) | (macros < 0)
        may_sleep = self.roles.may_sleep[rows] & self.has_loads[rows]
        return np.asarray((values == BLANK) & is_covered & may_sleep)


class Export(NamedTuple):
    """The files that one set of keys describes, once they have been read."""

    name: str
    options: TrafficFile
    timeline: Timeline
    recording: Recording
    find_row: Callable[[int, int], str] | None = None  # given a slot and a cell

    def place(self, instant: int, cell: int) -> str:
        """Name the file and row of a cell's load at a time."""
        return self.find_row(self.timeline.slot_at(instant), cell) if self.find_row else self.name


def describe_traffic(
    recording: Recording, timeline: Timeline, loads: int, merged: int, context: Context
) -> None:
    """Record what `check` shows, given how many loads are known and how many came twice."""
    findings, names = context.findings, context.index.names
    span = f"{iso(timeline.start, timeline.zone)} to {iso(timeline.end, timeline.zone)}"
    findings.fact("slots", f"{timeline.slots:,} of {timeline.slot_seconds / 60:g} minutes")
    findings.fact("span", span)
    rows = np.flatnonzero(recording.has_loads | (not context.is_part))
    missing = max(0.0, 1 - loads / (timeline.slots * len(rows)))
    if context.is_part:
        findings.fact("cells", listed([names[row] for row in rows.tolist()]))
    findings.fact("missing", f"{missing:.2%} of loads")
    if merged:
        findings.fact("merged", counted(merged, "repeated reading"))
    if findings.keep_going and not findings.is_live:
        for row in rows[:2].tolist():
            macro = row if recording.roles.macro_row[row] < 0 else recording.roles.macro_row[row]
            first = recording.loads(macro, row + 1)[:3, -1]
            shown = ", ".join("missing" if np.isnan(load) else f"{load:.4g}" for load in first)
            findings.fact("first loads", f"{quoted(names[row])} {shown}")
