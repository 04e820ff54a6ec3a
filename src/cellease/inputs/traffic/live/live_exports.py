"""Read the exports of a live network, so that one which fails never stops the others."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from cellease.errors import InputError
from cellease.inputs.cells.index import CellIndex
from cellease.inputs.input_files import InputFiles
from cellease.inputs.traffic.coverage import warn_of_silent_cells
from cellease.inputs.traffic.exports.export_reader import naming_export
from cellease.inputs.traffic.exports.joining import join_exports, longest, why_slots_differ
from cellease.inputs.traffic.live.live_reader import LOADS_LEFT_OUT, LiveReader, LiveTraffic
from cellease.inputs.traffic.readings import Context
from cellease.inputs.traffic.recording import Export
from cellease.inputs.traffic.slots import MAX_GAP_DAYS
from cellease.model.cells import Cells
from cellease.model.seen_counters import NeededCounters, SeenCounters
from cellease.model.timeline import DAY_SECONDS
from cellease.notes import Note, NoteKind
from cellease.settings.traffic_keys import TrafficKeys
from cellease.tables.findings import Findings

EXPORT_LEFT_OUT = NoteKind("{fault}; this export's counters count as missing")
FAR_FROM_NOW = NoteKind("{files}: has no time within half a year of now")


def read_live_exports(
    files: InputFiles, reader: LiveReader, keys: TrafficKeys, seen: SeenCounters | None
) -> LiveTraffic:
    """Read and join the exports. If skipping old files could matter, they are all read again."""
    traffic = _read(files, reader, keys, seen)
    if seen and reader.needed:
        needed = reader.needed(reader.cells, seen.slot_seconds)
        has_other_slots = traffic.export.timeline.slot_seconds != seen.slot_seconds
        if has_other_slots or reader.has_recent_load(traffic, needed):
            return _read(files, reader, keys, None)
    return traffic


def _read(
    files: InputFiles, reader: LiveReader, keys: TrafficKeys, seen: SeenCounters | None
) -> LiveTraffic:
    findings = files.findings["traffic"] = Findings("traffic", keep_going=True, is_live=True)
    needed = (
        partial(_needed_in, reader.needed, seen.slot_seconds) if seen and reader.needed else None
    )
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
    return LiveTraffic(
        Export("the exports", keys, timeline, recording),
        SeenCounters("", "", timeline.slot_seconds, {}, [], {}, remembered),
    )


def _needed_in(
    needed: Callable[[Cells, int], NeededCounters], slot_seconds: int, cells: Cells, _: int
) -> NeededCounters:
    """Ask what is needed in the slots of the network, which an export's own may be parts of."""
    return needed(cells, slot_seconds)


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
