"""Read the traffic as `plan` will, and work out the settings that it needs."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags
from cellease.drafting.draft_cell import DraftCell, DraftNotes, Setting
from cellease.drafting.export_kinds import ExportKind
from cellease.drafting.macros import mark_traffic
from cellease.drafting.sleep_signs import SleepSigns, columns_to_try
from cellease.drafting.weekend import note_weekend
from cellease.errors import InputError, note_of
from cellease.inputs.cells.index import CellIndex
from cellease.inputs.input_files import InputFiles
from cellease.inputs.traffic.coverage import CELLS_WITHOUT_TRAFFIC
from cellease.inputs.traffic.exports.export_reader import read_exports
from cellease.inputs.traffic.loads import FULL_LOAD, LOAD_ABOVE_ONE
from cellease.inputs.traffic.recording import Recording
from cellease.inputs.traffic.sleep import BLANKS_LIKE_SLEEP
from cellease.inputs.traffic.tabular.load_columns import AVAILABLE_IS_FREE
from cellease.inputs.traffic.tabular.table_values import UNIT_IN_DOUBT
from cellease.inputs.traffic.traffic_reader import read_traffic
from cellease.model.timeline import Timeline
from cellease.notes import NoteKind, of_kind
from cellease.settings.scenario_keys import Settings
from cellease.settings.traffic_keys import TrafficKeys
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import Source

IN_PERCENT = NoteKind("Loads are in per cent, since they pass 1.")
LAYOUT = NoteKind("Traffic: {layout}. Slots: {slots}.")
LAYOUTS = NoteKind("Traffic: {layout}; and {others} more. Slots: {slots}.")
TIMES = NoteKind("Times: {reading}.")
FREE_BLOCKS = NoteKind("The available blocks are the free ones: with the used, they are constant.")
DRAFTED_WITHOUT = NoteKind("drafted without {keys:joined and}: {cause}")


class _Traffic(NamedTuple):
    timeline: Timeline
    recording: Recording
    findings: Findings
    options: TrafficKeys


def work_out_reading(
    kind: ExportKind, index: CellIndex, cells: list[DraftCell], notes: DraftNotes
) -> dict[str, Setting]:
    """Return the keys that one kind of export needs.

    If the export shows that some layers sleep, the layers that never do are marked as protected.
    """
    stated, zone = kind.settings.traffic.without_measurements(), kind.stated.timezone
    traffic = _read_with_signs(kind.sources, stated, zone, kind.headings, index, notes)
    found: dict[str, Setting] = {}
    if traffic.options.unit != stated.unit:
        found["unit"] = Setting("percent", "Guessed: loads pass 1, and have no sign.")
        notes.guessed.append(IN_PERCENT())
    if traffic.options.free_column != stated.free_column:
        found["used_column"] = Setting(traffic.options.used_column, "The used blocks.")
        found["free_column"] = Setting(traffic.options.free_column, "With those, a constant.")
        notes.guessed.append(FREE_BLOCKS())
    mark_traffic(cells, index.names, traffic.recording, traffic.timeline.slot_seconds)
    if kind.stated.calendar is None:
        note_weekend(traffic.recording, traffic.timeline, notes)
    facts = traffic.findings.facts
    units = list(traffic.findings.read_with.get("unit", ()))
    # An unset unit keeps a doubt about it before the user, in every later command.
    is_sure = not of_kind(traffic.findings.warnings, UNIT_IN_DOUBT)
    if len(units) == 1 and units[0] in FULL_LOAD and "counters" not in facts and is_sure:
        found.setdefault("unit", Setting(units[0], "As the heading or the values show."))
    minutes = traffic.timeline.slot_seconds / 60
    found["slot_minutes"] = Setting(minutes, "The commonest step between times.")
    for day_first in traffic.findings.read_with.get("day_first", ()):
        found["day_first"] = Setting(day_first, "Only this order fits the dates.")
    layout, *others = *facts.get("layout", []), *facts.get("counters", [])
    note = LAYOUTS if others else LAYOUT
    notes.guessed.append(note(layout=layout, others=len(others), slots=facts["slots"][0]))
    notes.guessed.append(TIMES(reading=facts["times"][0]))
    recording = traffic.recording if kind.is_alone else _without_absent_macros(traffic.recording)
    signs = SleepSigns(
        traffic.timeline, recording, traffic.options, stated, kind.headings, index, notes
    )
    found |= signs.settings(cells)
    is_explained = found["blank"].value == "asleep" or "asleep_column" in found
    notes.warnings += [
        w for w in traffic.findings.warnings if not (is_explained and w.kind == BLANKS_LIKE_SLEEP)
    ]
    return found


def check_together(
    kinds: list[ExportKind], settings: Settings, index: CellIndex, notes: DraftNotes
) -> None:
    """Read several exports as `plan` will, since they may contradict each other."""
    exports = tuple(kind.settings.traffic.without_measurements() for kind in kinds)
    files = InputFiles(None, keep_going=False)
    read_exports(files, TrafficKeys.model_construct(exports=exports), settings.timezone, index)
    of_each = [note for note in notes.warnings if note.kind != CELLS_WITHOUT_TRAFFIC]
    of_all = [note for findings in files.findings.values() for note in findings.warnings]
    notes.warnings[:] = dict.fromkeys([*of_each, *of_all])
    notes.guessed[:] = dict.fromkeys(notes.guessed)


def _without_absent_macros(recording: Recording) -> Recording:
    """Let a cell stand by itself where its macro is in another export."""
    macros = recording.roles.macro_row
    roles = recording.roles._replace(macro_row=np.where(recording.has_loads[macros], macros, -1))
    return replace(recording, roles=roles)


def _read_with_signs(
    sources: list[Source],
    stated: TrafficKeys,
    zone: str,
    headings: list[str],
    index: CellIndex,
    notes: DraftNotes,
) -> _Traffic:
    """Also read the columns that may show sleep, but leave out one that cannot be read."""
    tried, fault = columns_to_try(headings, stated, notes), None
    while True:
        options = stated.model_copy(update=tried | {"no_users": "awake"})  # Keep blanks apart.
        if options.asleep_column and not options.asleep_unit:  # No count is too high for this unit.
            unit = {"asleep_unit": "milliseconds", "undo_offload": False}
            options = options.model_copy(update=unit)
        try:
            traffic = _read(sources, options, zone, index)
        except InputError as error:
            if not tried:
                raise
            left_out, fault = f"traffic.{tried.popitem()[0]}", note_of(error) or str(error)
            continue
        if fault:
            notes.warnings.append(DRAFTED_WITHOUT(keys=[left_out], cause=fault))
        return traffic


def _read(sources: list[Source], options: TrafficKeys, zone: str, index: CellIndex) -> _Traffic:
    """Read the files, and again with other keys if their values call for those."""

    def read_with(**keys: object) -> _Traffic:
        return _read(sources, options.model_copy(update=keys), zone, index)

    findings = Findings("traffic")
    try:
        traffic = _Traffic(
            *read_traffic(sources, options, zone, index, findings), findings, options
        )
    except InputError as error:
        if (free := note_of(error, AVAILABLE_IS_FREE)) and not options.used_column:
            return read_with(**dict(free.facts["keys"]))
        if not note_of(error, LOAD_ABOVE_ONE) or options.unit:
            raise
        traffic = read_with(unit="percent")
        if 2 * _cells_above_one_percent(traffic).sum() < traffic.recording.has_loads.sum():
            raise  # These are more likely shares, of which a few are wrong.
    for note in () if options.used_column else of_kind(findings.warnings, AVAILABLE_IS_FREE):
        return read_with(**dict(note.facts["keys"]))
    return traffic


def _cells_above_one_percent(traffic: _Traffic) -> Flags:
    loads = (traffic.recording.loads(*rows) for rows in pairwise(traffic.recording.batch_bounds()))
    return np.concatenate([(part > 0.01).any(axis=0) for part in loads])
