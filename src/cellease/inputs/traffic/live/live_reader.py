"""Read a live network's traffic, where a flaw in one file or export must not stop decisions.

What cannot be read is missing, with a warning. A fault that reaches most of the traffic is one of
the settings, and stays an error.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property, partial
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from cellease.arrays import Integers
from cellease.errors import InputError
from cellease.inputs.cells.index import CellIndex
from cellease.inputs.input_files import InputFiles
from cellease.inputs.traffic.counters.performance import PerformanceReader
from cellease.inputs.traffic.coverage import warn_of_silent_cells
from cellease.inputs.traffic.exports.export_reader import naming_export
from cellease.inputs.traffic.exports.joining import join_exports, longest, why_slots_differ
from cellease.inputs.traffic.grid import Grid
from cellease.inputs.traffic.live.skipping import FileLog, MustReadAllError
from cellease.inputs.traffic.readings import Context
from cellease.inputs.traffic.recording import Export, Recording, SlottedGrid
from cellease.inputs.traffic.sleep import with_signs_read
from cellease.inputs.traffic.slots import MAX_GAP_DAYS
from cellease.inputs.traffic.traffic_reader import TrafficReader, readings_of
from cellease.model.cells import Cells
from cellease.model.seen_counters import NeededCounters, SeenCounters
from cellease.model.timeline import DAY_SECONDS, FOR_EVER, Timeline
from cellease.notes import Note, NoteKind
from cellease.settings.traffic_keys import TrafficFile, TrafficKeys
from cellease.tables.findings import SHOWN_A_CAUSE, Findings
from cellease.tables.formats.sources import DamagedFileError, Source
from cellease.version import __version__

FILE_LEFT_OUT = NoteKind("{fault}; this file's counters count as missing")
LOADS_LEFT_OUT = NoteKind("{fault}; such loads count as missing")
VALUES_LEFT_OUT = NoteKind("{fault}; taken as missing: {count:counted faulty value} in this file")
NO_LISTED_CELL = NoteKind("{file}: holds no counter of a listed cell")
MORE_FLAWS = NoteKind("the traffic has {count:counted more such flaw}")

_ZEROED_SECTOR = bytes(512)

EXPORT_LEFT_OUT = NoteKind("{fault}; this export's counters count as missing")
FAR_FROM_NOW = NoteKind("{files}: has no time within half a year of now")


class _MostlyWrongError(InputError):
    """A file has more faulty values than loads above 0, so its loads cannot be trusted either."""


class LiveTraffic(NamedTuple):
    """The slots and loads that could be read, and what to remember of the files."""

    export: Export
    seen: SeenCounters | None


@dataclass(frozen=True)
class LiveReader:
    """Reads the counters that are there at the time `now`."""

    options: TrafficFile
    zone: str
    cells: Cells
    now: int
    earlier: Timeline | None  # serves if no file shows the slots
    needed: Callable[[Cells, int], NeededCounters] | None  # given the seconds of a slot
    is_part: bool = False  # one of several exports

    def read(
        self, sources: list[Source], findings: Findings, seen: SeenCounters | None
    ) -> LiveTraffic:
        """Read the files. Loads that were `seen` and are not needed may be left missing."""
        if seen and self.needed and seen.settings == self._settings:
            trial, needed = Findings(findings.title), self.needed(self.cells, seen.slot_seconds)
            with suppress(MustReadAllError, InputError):  # An error names all the files.
                traffic = self._read(sources, trial, seen, needed.since)
                if not self.has_recent_load(traffic, needed):
                    findings.warnings += trial.warnings
                    return traffic
        return self._read(sources, findings, None, np.full(self.cells.table.height, -FOR_EVER))

    def first_needed(self, traffic: LiveTraffic) -> int:
        """Return the time before which no load bears on the decision."""
        needed = self.needed and self.needed(self.cells, traffic.export.timeline.slot_seconds)
        if needed is None or self.has_recent_load(traffic, needed):
            return -FOR_EVER
        return int(needed.since.min())

    def has_recent_load(self, traffic: LiveTraffic, needed: NeededCounters) -> bool:
        """Say whether a macro that was stale reports again, and so needs its older loads."""
        export = traffic.export
        recent = export.recording.part(*map(export.timeline.slot_at, (needed.recent, self.now)))
        return any((recent.loads(row, row + 1) >= 0).any() for row in needed.stale_macros)

    @cached_property
    def _settings(self) -> str:
        """Hash all that decides how a file is read."""
        cells = self.cells.table.select("cell", "macro", "dn", "protected").write_csv()
        words = [__version__, repr(self.options), self.zone, cells]
        return hashlib.sha256(repr(words).encode()).hexdigest()[:32]

    def _read(
        self, sources: list[Source], findings: Findings, seen: SeenCounters | None, since: Integers
    ) -> LiveTraffic:
        left_out: dict[Source, InputError] = {}
        index = CellIndex.of(self.cells)
        while usable := [source for source in sources if source not in left_out]:
            found = Findings(findings.title, keep_going=True, is_live=True)
            found.file_count = len(usable)
            context = Context(self.options, self.zone, index, found, self.is_part)
            reader = TrafficReader(usable, context)
            attempt = _Attempt(reader, FileLog(reader, seen, since))
            attempt.read(left_out)
            if attempt.holds_faulty_file:
                continue
            _refuse_wrong_settings(list(left_out.values()), reader)
            if left_out and not reader.sources:
                break
            attempt.log.restore_skipped()
            export = reader.finish(self.now)
            seen = attempt.log.summary(self._settings, export.timeline.slot_seconds)
            problems = [LOADS_LEFT_OUT(fault=fault) for fault in found.problems]
            _warn(findings, [*_left_out(left_out), *attempt.flaws, *problems])
            _warn(findings, found.warnings)
            return LiveTraffic(export, seen)
        timeline = self._slots_without_traffic(list(left_out.values()))
        _warn(findings, _left_out(left_out))
        grid = Grid(len(index.names))
        grid.grow(1, sources[0].name)
        values, has_loads = SlottedGrid(grid, np.array([-1])), np.zeros(grid.cells, np.bool_)
        recording = Recording(values, index.roles, has_loads, is_live=True)
        return LiveTraffic(Export(sources[0].name, self.options, timeline, recording), None)

    def _slots_without_traffic(self, faults: list[InputError]) -> Timeline:
        """Return a recent slot, so that the next can be planned awake though all files are lost."""
        _refuse_all_but_damage(faults)
        earlier, minutes, zone = self.earlier, self.options.slot_minutes, self.zone
        if earlier is None:
            if not minutes:
                problem = "no other file shows how long a slot is"
                advice = "set slot_minutes under [traffic] to have all cells planned awake"
                raise InputError(f"{faults[0]}; {problem}, so {advice}")
            day = datetime.fromtimestamp(self.now, ZoneInfo(zone))
            midnight = day.replace(hour=0, minute=0, second=0)
            earlier = Timeline(int(midnight.timestamp()), round(60 * minutes), 1, zone)
        slot = earlier.slot_at(self.now)
        return earlier.part(slot - 1, slot)


@dataclass
class _Attempt:
    """One pass over the files. A file's fault may show only after some of its loads were taken."""

    reader: TrafficReader
    log: FileLog
    flaws: list[Note] = field(default_factory=list)  # one for each file with some faulty values
    holds_faulty_file: bool = False
    _batches: int = 0

    def read(self, left_out: dict[Source, InputError]) -> None:
        """Read each file, or add it to `left_out`."""
        context = self.reader.context
        performance = PerformanceReader(context)
        context.findings.row_search.files.update(self.log.skipped)
        for source in self.reader.sources:
            if source.name in self.log.skipped:
                continue
            before, warnings = self._extent(), len(context.findings.warnings)
            try:
                with self.log.reading(source.name):
                    self._read_file(source, performance)
            except InputError as fault:
                left_out[source] = fault
                self.holds_faulty_file |= self._extent() != before
                del context.findings.warnings[warnings:]
            context.findings.problems, context.findings.faults = [], 0
        self.reader.sources = [source for source in self.reader.sources if source not in left_out]

    def _read_file(self, source: Source, performance: PerformanceReader) -> None:
        findings, batches, loads = self.reader.findings, self._batches, 0
        if source.kind == "text" and source.is_plain:
            _refuse_zeroed(source)
        for readings in readings_of(source, performance, self.reader.context):
            self._batches += 1
            loads += int(np.count_nonzero(readings.loads > 0))
            readings = with_signs_read(readings, self.reader.context)
            self.reader.add(readings)
            self.log.add(source.name, readings)
        if findings.faults > max(loads, 1):
            raise _MostlyWrongError(findings.problems[0])
        if findings.faults:
            first, count = findings.problems[0], findings.faults
            self.flaws.append(VALUES_LEFT_OUT(file=source.name, fault=first, count=count))
        elif self._batches == batches and source.kind != "xml":
            self.log.always_read(source.name)
            self.flaws.append(NO_LISTED_CELL(file=source.name))

    def _extent(self) -> list[int]:
        """Count what has been read so far, so that the caller can tell if a file added to it."""
        context = self.reader.context
        stated = len(context.clocks), len(context.slot_seconds), len(context.name_conflicts)
        return [self._batches, len(context.stamps), *stated]


def _refuse_zeroed(source: Source) -> None:
    """Refuse a file with a stretch of zero bytes, as a power cut leaves.

    If the zeros were skipped, the halves of two different rows would be read as one row.
    """
    if any(_ZEROED_SECTOR in chunk for chunk in source.chunks(1 << 20)):
        raise DamagedFileError(f"{source.name}: is damaged (a stretch of it is zeroed)")


def _refuse_wrong_settings(faults: list[InputError], reader: TrafficReader) -> None:
    for cause in reader.context.name_conflicts:
        raise InputError(cause)
    misread = [fault for fault in faults if isinstance(fault, _MostlyWrongError)]
    if len(misread) > len(reader.sources):
        raise misread[0]
    if not reader.counts.any():
        _refuse_all_but_damage(faults)


def _refuse_all_but_damage(faults: list[InputError]) -> None:
    for fault in faults:
        if not isinstance(fault, DamagedFileError):
            raise fault


def _left_out(faults: dict[Source, InputError]) -> list[Note]:
    return [FILE_LEFT_OUT(file=source.name, fault=str(fault)) for source, fault in faults.items()]


def _warn(findings: Findings, notes: list[Note]) -> None:
    for note in notes[:SHOWN_A_CAUSE]:
        findings.warn(note)
    if len(notes) > SHOWN_A_CAUSE:
        findings.warn(MORE_FLAWS(count=len(notes) - SHOWN_A_CAUSE))


def read_live_exports(
    files: InputFiles, reader: LiveReader, keys: TrafficKeys, seen: SeenCounters | None
) -> LiveTraffic:
    """Read and join the exports. If skipping old files could matter, they are all read again."""
    traffic = _join_live(files, reader, keys, seen)
    if seen and reader.needed:
        needed = reader.needed(reader.cells, seen.slot_seconds)
        has_other_slots = traffic.export.timeline.slot_seconds != seen.slot_seconds
        if has_other_slots or reader.has_recent_load(traffic, needed):
            return _join_live(files, reader, keys, None)
    return traffic


def _join_live(
    files: InputFiles, reader: LiveReader, keys: TrafficKeys, seen: SeenCounters | None
) -> LiveTraffic:
    findings = files.findings["traffic"] = Findings("traffic", keep_going=True, is_live=True)
    ask = reader.needed  # It is asked about the network's slots, which an export's may be parts of.
    needed = (lambda cells, _: ask(cells, seen.slot_seconds)) if seen and ask else None
    parts, faults = {}, []
    for key, options in keys.by_key.items():
        own, part = Findings(key), replace(reader, options=options, needed=needed, is_part=True)
        try:
            with naming_export(key):
                sources = files.find(key, options, own)
                parts[key] = part.read(sources, own, seen and seen.exports.get(key))
        except InputError as error:
            faults.append(error)
        findings.warnings += own.warnings
    if not parts:
        raise faults[0]
    for fault in faults:
        findings.warn(EXPORT_LEFT_OUT(fault=str(fault)))
    exports = [part.export for part in parts.values()]
    exports = [export for export in exports if export.recording.has_loads.any()] or exports[:1]
    exports = _without(exports, partial(_why_far, reader.now), findings)
    base = longest(exports)
    if reader.earlier and len(exports) < len(keys.by_key):  # The longest slots may be lost.
        as_before = base._replace(timeline=reader.earlier)
        base = base if why_slots_differ(base, as_before) else as_before
    elif reader.earlier and not base.options.slot_minutes:  # Gaps can look like longer slots.
        seconds = reader.earlier.slot_seconds
        base = next((x for x in exports if x.timeline.slot_seconds == seconds), base)
    exports = _without(exports, lambda export: why_slots_differ(export, base), findings)

    context = Context(keys, reader.zone, CellIndex.of(reader.cells), findings)
    timeline, recording, _ = join_exports(exports, context, base)
    warn_of_silent_cells("the exports", recording.has_loads.astype(int), context)
    for problem in findings.problems:
        findings.warn(LOADS_LEFT_OUT(fault=problem))
    remembered = {key: part.seen for key, part in parts.items() if part.seen}
    all_seen = SeenCounters("", "", timeline.slot_seconds, {}, [], {}, remembered)
    return LiveTraffic(Export("the exports", keys, timeline, recording), all_seen)


def _why_far(now: int, export: Export) -> Note | None:
    distance = max(export.timeline.start - now, now - export.timeline.end)
    return FAR_FROM_NOW(files=export.name) if 2 * distance > MAX_GAP_DAYS * DAY_SECONDS else None


def _without(
    exports: list[Export], why_unfit: Callable[[Export], Note | None], findings: Findings
) -> list[Export]:
    """Leave out the exports that are unfit, with a warning. If all are, the first is kept."""
    kept = [export for export in exports if not why_unfit(export)] or exports[:1]
    for export in exports:
        if not any(export is other for other in kept):
            findings.warn(EXPORT_LEFT_OUT(fault=why_unfit(export)))
    return kept
