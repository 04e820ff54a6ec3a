"""Read all of a scenario's traffic files onto one timeline."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from cellease.arrays import Integers
from cellease.errors import InputError, note_of
from cellease.inputs.traffic import sleep
from cellease.inputs.traffic.counters.performance import PerformanceReader
from cellease.inputs.traffic.coverage import account_for_cells
from cellease.inputs.traffic.grid import Grid
from cellease.inputs.traffic.loads import LoadRanges
from cellease.inputs.traffic.readings import Context, Readings
from cellease.inputs.traffic.recording import Export, Recording, SlottedGrid, describe_traffic
from cellease.inputs.traffic.repeats import FallbackReadings, Settled, settle_repeats
from cellease.inputs.traffic.slots import choose_period, find_timeline, fitting_times, seconds_off
from cellease.inputs.traffic.tabular.layouts import table_readings
from cellease.model.timeline import Timeline
from cellease.notes import NoteKind
from cellease.phrases import counted, quoted
from cellease.settings.traffic_keys import KPI, KPI_SHIFT
from cellease.tables.findings import SHOWN_A_CAUSE, Findings
from cellease.tables.formats.sources import Source, name_of
from cellease.tables.row_filter import refuse_table_settings
from cellease.tables.times.parser import Clock, Instants, parse_times

REPEATED_HOUR_ONCE = NoteKind(
    "{files}: the hour that the clocks repeat in {zone} is there only once, for some cells or all, "
    "and was taken as its first pass; if the file is in another zone, set its timezone"
)
_TELL_ROWS_APART = (
    "if another column tells such rows apart, keep some with where, or name cells by several "
    "columns with a list as cell_column"
)
_SORT_ROWS = (
    "the clocks went back then, and rows out of order do not say which came first: sort them, "
    "write times with their offset, or correct timezone"
)


def read_export(sources: list[Source], context: Context) -> Export:
    """Read the files that one set of keys describes."""
    reader = TrafficReader(sources, context)
    with ThreadPoolExecutor(1) as thread:  # It lays out one block while the next is parsed.
        adding: Future[None] | None = None
        for readings in reader.all_readings(context):
            readings = sleep.with_signs_read(readings, context)
            if adding:
                adding.result()
            adding = thread.submit(reader.add, readings)
        if adding:
            adding.result()
    return reader.finish()


def readings_of(
    source: Source, performance: PerformanceReader, context: Context
) -> Iterator[Readings]:
    """Yield the loads in a file of any kind."""
    if source.kind != "xml":
        return table_readings(source, context)
    refuse_table_settings(context.options, source.name)
    return performance.readings(source)


class _RowFinder(partial[str]):
    """It reads the files again, which may be open, so it is not sent to another process."""

    def __reduce__(self) -> tuple[type[None], tuple[()]]:
        return type(None), ()


class TrafficReader:
    """Collects the loads of all files.

    It keeps no row numbers. To name the row in an error, it reads the files again.
    """

    def __init__(self, sources: list[Source], context: Context) -> None:
        self.sources, self.context, self.findings = sources, context, context.findings
        self.name = name_of(sources)
        self.grid = Grid(len(context.index.names))
        self._other_grids = {name: Grid(self.grid.cells) for name in context.options.other_columns}
        self._has_blanks, self._ranges = False, LoadRanges(context.options.unit)
        self.counts = np.zeros(self.grid.cells, np.int64)
        self._fallback = FallbackReadings()
        self._shown = 1 if self.findings.is_live else SHOWN_A_CAUSE  # Each takes a reading.
        self.skipped_stamps: Integers = np.empty(0, np.int64)  # of loads that were not read
        self.flawed_stamps: set[int] = set()  # `finish` notes these, and the `instants`
        self.instants: Instants

    def add(self, readings: Readings) -> None:
        """Take in some loads. Another thread may parse the next block meanwhile."""
        if readings.is_fallback:
            self.grid.grow(int(readings.stamps.max()) + 1, readings.name)
            self._fallback.add(readings)
        else:
            self.grid.add(readings)
        for name, values in readings.others.items():
            loads = values + KPI_SHIFT if name.endswith(KPI) else values
            self._other_grids[name].add(readings._replace(loads=loads))
        if not readings.files:  # A standard fixes the units of counter files.
            self._ranges.add(readings.name, readings.loads)
        known = readings.loads >= 0
        is_whole = known.all()
        self._has_blanks |= not is_whole
        np.add.at(self.counts, readings.cells if is_whole else readings.cells[known], 1)

    def finish(self, now: int | None = None) -> Export:
        """Lay the loads on slots. Given `now`, leave out the few times that fit no slot near it."""
        context, findings, counts = self.context, self.findings, self.counts
        findings.recurring(context.name_conflicts, len(context.name_conflicts), self.name)
        stated_slot = choose_period(context)
        account_for_cells(self.name, self.sources, counts, self.grid.stamps > 0, context)
        if not findings.is_live and (doubt := self._ranges.doubt(self.name, context.is_part)):
            findings.warn(doubt)
        clock = self._clock()
        instants = self.instants = self._instants(clock, stated_slot)
        settled = settle_repeats(self.grid, instants, self.name)
        self._reject_clashes(settled)
        if not len(settled.rows):
            raise InputError(f"{self.name}: has no row with a usable time")
        self.flawed_stamps.update(settled.disputed_stamps.tolist())
        settled = self._with_skipped_times(settled)
        if now is not None:
            settled = self._without_strays(settled, stated_slot, now)

        timeline = find_timeline(
            settled.instants, stated_slot, context.zone, lambda n: self._place(settled.stamps[n])
        )
        values = SlottedGrid.of(self.grid, settled, timeline)
        others = {
            name: SlottedGrid.of(grid, settle_repeats(grid, instants, self.name), timeline)
            for name, grid in self._other_grids.items()
        }
        if clock.ends:
            timeline = timeline.part(-1, timeline.slots - 1)
        if "asleep" in others:
            others["asleep"] = sleep.checked_sleep(others["asleep"], timeline, context, self.name)
        options, roles, is_live = context.options, context.index.roles, findings.is_live
        recording = Recording(values, roles, counts > 0, options.marks_sleep, others, is_live)
        self._describe(recording, timeline, settled.merged)
        if settled.single_passes:
            findings.warn(REPEATED_HOUR_ONCE(files=self.name, zone=clock.zone))
        find_row = _RowFinder(self._row_of, values, settled) if context.is_part else None
        return Export(self.name, options, timeline, recording, find_row)

    def _describe(self, recording: Recording, timeline: Timeline, merged: int) -> None:
        context, options, is_live = self.context, self.context.options, self.findings.is_live
        loads = max(0, int(self.counts.sum()) - merged)
        if options.records_sleep and not (is_live or context.is_part):
            loads += sleep.describe_sleep(recording, context, self.name)
        if self._has_blanks and not (options.marks_sleep or is_live):
            sleep.warn_of_blanks(recording, timeline, context, self.name)
        if context.is_part and options.marks_sleep:
            sign = "slots with no users" if options.no_users == "asleep" else "blank loads"
            self.findings.fact("recorded sleep", sign)
        describe_traffic(recording, timeline, loads, merged, context)

    def _place(self, stamp: int) -> str:
        return self._places([stamp])[0][0]

    def _row_of(self, values: SlottedGrid, settled: Settled, slot: int, cell: int) -> str:
        """Name the file and row of a cell's load in a slot."""
        times = settled.stamps[settled.rows == values.rows[slot]]
        stamps = np.flatnonzero(np.isin(self.instants.early, self.instants.early[times]))
        return self._places(stamps.tolist(), cell)[0][0]

    def all_readings(self, context: Context) -> Iterator[Readings]:
        """Yield the loads of one file after another."""
        performance, has_loads = PerformanceReader(context), False
        for source in self.sources:
            try:
                for readings in readings_of(source, performance, context):
                    has_loads |= len(readings.loads) > 0
                    yield readings
            except InputError as error:
                for readings in performance.rest():
                    has_loads |= len(readings.loads) > 0
                    yield readings
                if source is self.sources[-1] and not has_loads:
                    raise
                # The other files can still be checked.
                context.findings.problem(note_of(error) or str(error))
        yield from performance.rest()

    def _places(self, stamps: Sequence[int], cell: int | None = None) -> list[tuple[str, float]]:
        """Find the first row with one of these stamps, or one for each of a cell's loads."""
        found: dict[float, str] = {}
        ignored = Findings("", keep_going=True, is_live=self.findings.is_live)
        for readings in self.all_readings(replace(self.context, findings=ignored)):
            wanted = np.isin(readings.stamps, stamps)
            if cell is not None:
                wanted &= (readings.cells == cell) & (readings.loads >= 0)
            for position in np.flatnonzero(wanted)[: 1 if cell is None else None].tolist():
                found.setdefault(readings.loads[position], readings.place(position))
            if len(found) >= (1 if cell is None else 2):
                break
        return [(place, load) for load, place in found.items()] or [(self.name, np.nan)]

    def _clock(self) -> Clock:
        (clock, name), *others = self.context.clocks.items()
        for other, other_name in others:
            setting = "timezone" if other.zone != clock.zone else "stamps"
            advice = f"set {setting} under [traffic] if one holds for both"
            raise InputError(f"{name} and {other_name} head their times differently; {advice}")
        return clock

    def _instants(self, clock: Clock, stated_slot: int | None) -> Instants:
        """Parse the stamps. A stamp that is not a time is an error only if its row has a load."""
        instants = parse_times(self.context.stamps.texts, clock)
        self.findings.fact("times", instants.reading)
        if instants.day_first is not None:
            self.findings.choice("day_first", instants.day_first)
        on_slots = self._on_slots(instants, stated_slot)  # This completes the grid.
        causes: dict[str, int] = {}
        for stamp, cause in instants.faults.items():
            if stamp < self.grid.stamps and self.grid.values[stamp].max() >= 0:
                causes.setdefault(cause, stamp)
                self.flawed_stamps.add(stamp)
        faults = (f"{self._place(stamp)}: {cause}" for cause, stamp in causes.items())
        if self.findings.is_live and causes and 2 * len(instants.faults) > len(instants.early):
            raise InputError(next(faults))
        self.findings.recurring(islice(faults, self._shown), len(causes), self.name)
        return on_slots

    def _with_skipped_times(self, settled: Settled) -> Settled:
        """Add the times of skipped files, so that the timeline is the same as if all were read."""
        skipped = self.skipped_stamps[self.instants.usable[self.skipped_stamps]]
        times = np.append(settled.instants, self.instants.early[skipped])
        times, firsts = np.unique(times, return_index=True)
        rows = np.append(settled.rows, np.full(len(skipped), -1))[firsts]
        stamps = np.append(settled.stamps, skipped)[firsts]
        return settled._replace(rows=rows, instants=times, stamps=stamps)

    def _without_strays(self, settled: Settled, stated_slot: int | None, now: int) -> Settled:
        kept = fitting_times(settled.instants, stated_slot, now)
        if kept.all():
            return settled
        stamp = int(settled.stamps[~kept][0])
        strays = np.isin(self.instants.early, settled.instants[~kept])
        self.flawed_stamps.update(np.flatnonzero(strays).tolist())
        place, text = self._place(stamp), quoted(self.context.stamps.texts[stamp])
        problem = f"{text} falls inside a slot or far from the other times"
        self.findings.problem(f"{place}: {problem} ({counted((~kept).sum(), 'such time')})")
        rows, times, stamps = settled.rows[kept], settled.instants[kept], settled.stamps[kept]
        return settled._replace(rows=rows, instants=times, stamps=stamps)

    def _reject_clashes(self, settled: Settled) -> None:
        faults = (self._describe_clash(*clash) for clash in settled.clashes)
        if self.findings.is_live and settled.clashes and 3 * settled.disputed > self.counts.sum():
            raise InputError(next(faults))  # Most places have two loads: the files are misread.
        count = max(settled.disputed, len(settled.clashes))
        self.findings.recurring(islice(faults, self._shown), count, self.name)

    def _describe_clash(self, stamps: Sequence[int], cell: int, unordered: bool) -> str:
        places = self._places(stamps, cell)
        loads = " and ".join(f"{load:.12g} ({place})" for place, load in places)
        name, when = self.context.index.names[cell], self.context.stamps.texts[stamps[0]]
        advice = _SORT_ROWS if unordered else _TELL_ROWS_APART
        return f"cell {quoted(name)} has two loads at {when}: {loads}; {advice}"

    def _on_slots(self, instants: Instants, stated_slot: int | None) -> Instants:
        """Drop periods of other lengths, and move times that are a few seconds off to their slots.

        Then fill in the loads that are given only as used over available blocks. Before the times
        are moved, it is not known which of those cells and times also have a percentage.
        """
        others = [n for (_, s), n in self.context.period_stamps.items() if s != stated_slot]
        instants = replace(instants, faults=instants.faults | dict.fromkeys(others, "its period"))
        usable, off = instants.usable, np.zeros_like(instants.early)
        off[usable] = seconds_off(instants.early[usable], stated_slot)
        if off.any():
            moved = counted(int(np.count_nonzero(off)), "time")
            self.findings.fact("moved to their slots", f"{moved}, by up to {np.abs(off).max()} s")
        instants = replace(instants, early=instants.early - off, late=instants.late - off)
        self.counts -= self._fallback.fill(self.grid, instants.early, usable)
        for stamp in others:
            if stamp < self.grid.stamps:
                self.counts -= self.grid.values[stamp] >= 0
        return instants
