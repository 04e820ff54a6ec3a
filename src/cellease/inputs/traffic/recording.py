"""The traffic once it has been read: each cell's loads and recorded sleep, by slot."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats, Integers
from cellease.inputs.cells.index import CellRoles
from cellease.inputs.traffic.grid import ABSENT, Grid
from cellease.inputs.traffic.loads import BLANK
from cellease.inputs.traffic.readings import Context
from cellease.inputs.traffic.repeats import Settled
from cellease.model.timeline import Timeline, iso
from cellease.phrases import counted, quoted

_LOADS_AT_ONCE = 1 << 21


class SlottedGrid(NamedTuple):
    """A grid whose rows have been matched to slots."""

    grid: Grid
    rows: Integers  # the grid's row for each slot, or -1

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
        return SlottedGrid(self.grid, np.where(known, self.rows.take(slots, mode="clip"), -1))

    def columns(self, first: int, last: int) -> Floats:
        """Return (slots, cells), with the grid's marks where there is no value."""
        self.grid.pages.release()
        values = self.grid.pages.columns(self.grid.stamps, first, last)[self.rows]
        values[self.rows < 0] = ABSENT
        return values


class SleepColumn(NamedTuple):
    """What `asleep_column` holds."""

    values: SlottedGrid
    whole_slot: float  # the value of a cell that slept throughout


@dataclass(frozen=True)
class Recording:
    """Hands out rows `first` to `last - 1` of the cell list: whole macros with their cells."""

    values: SlottedGrid
    roles: CellRoles
    has_loads: Flags  # (cells,)
    blank_is_sleep: bool = False
    sleep_column: SleepColumn | None = None

    def part(self, first: int, last: int) -> "Recording":
        """Return slots `first` to `last - 1`, which may lie outside those that were read."""
        sleep = self.sleep_column
        sleep = sleep and sleep._replace(values=sleep.values.part(first, last))
        return replace(self, values=self.values.part(first, last), sleep_column=sleep)

    def batch_bounds(self) -> list[int]:
        """Return rows that cut the cell list into batches of whole macros, with its end."""
        macros, cells = self.roles.macro_row, len(self.has_loads)
        starts = np.flatnonzero((macros == np.arange(cells)) | (macros < 0))
        _, firsts = np.unique(starts * len(self.values.rows) // _LOADS_AT_ONCE, return_index=True)
        return [*starts[firsts].tolist(), cells]

    def loads(self, first: int, last: int) -> Floats:
        """Return (slots, cells); NaN where a load is missing."""
        loads = self.values.columns(first, last)
        if self.blank_is_sleep:
            loads[self.blanks_that_may_be_sleep(loads, first)] = 0.0
        loads[loads < 0] = np.nan
        return np.minimum(loads, 1.0, out=loads)

    def recorded_sleep(self, first: int, last: int) -> Floats | None:
        """Return the share of each slot that each cell slept; NaN where that is not known."""
        if not (self.blank_is_sleep or self.sleep_column):
            return None
        values = self.values.columns(first, last)
        shares = np.where(values >= 0, 0.0, np.nan)
        if self.sleep_column:
            given = self.sleep_column.values.columns(first, last) / self.sleep_column.whole_slot
            shares = np.where(given >= 0, np.minimum(given, 1.0), np.nan)
        if self.blank_is_sleep:
            shares[self.blanks_that_may_be_sleep(values, first)] = 1.0
        return shares

    def blanks_that_may_be_sleep(self, values: Floats, first: int) -> Flags:
        """Mark the blanks of cells that may sleep and have loads, while their macro has a load."""
        rows = slice(first, first + values.shape[1])
        macros = self.roles.macro_row[rows]
        is_covered = (values[:, np.maximum(macros - first, 0)] >= 0) | (macros < 0)
        return np.asarray(
            (values == BLANK) & is_covered & (self.roles.may_sleep[rows] & self.has_loads[rows])
        )


def describe_traffic(
    recording: Recording, timeline: Timeline, loads: int, merged: int, context: Context
) -> None:
    """Record what `check` shows, given how many loads are known and how many came twice."""
    findings, names = context.findings, context.index.names
    span = f"{iso(timeline.start, timeline.zone)} to {iso(timeline.end, timeline.zone)}"
    findings.fact("slots", f"{timeline.slots:,} of {timeline.slot_seconds / 60:g} minutes")
    findings.fact("span", span)
    missing = max(0.0, 1 - loads / (timeline.slots * len(names)))
    findings.fact("missing", f"{missing:.2%} of loads")
    if merged:
        findings.fact("merged", counted(merged, "repeated reading"))
    if findings.keep_going and not findings.is_live:
        for name, first in zip(names, recording.loads(0, len(names[:2]))[:3].T, strict=False):
            shown = ", ".join("missing" if np.isnan(load) else f"{load:.4g}" for load in first)
            findings.fact("first loads", f"{quoted(name)} {shown}")
