"""Read the traffic as `plan` will, and work out the settings that it needs."""

from dataclasses import replace

import numpy as np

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
from cellease.inputs.traffic.recording import Export
from cellease.inputs.traffic.sleep import BLANKS_LIKE_SLEEP
from cellease.inputs.traffic.tabular.load_columns import AVAILABLE_IS_FREE
from cellease.inputs.traffic.tabular.table_values import UNIT_IN_DOUBT
from cellease.notes import NoteKind, of_kind
from cellease.settings.traffic_keys import TrafficKeys
from cellease.tables.findings import Findings

IN_PERCENT = NoteKind("Loads are in per cent, since they pass 1.")
LAYOUT = NoteKind("Traffic: {layout}. Slots: {slots}.")
LAYOUTS = NoteKind("Traffic: {layout}; and {others} more. Slots: {slots}.")
TIMES = NoteKind("Times: {reading}.")
FREE_BLOCKS = NoteKind("The available blocks are the free ones: with the used, they are constant.")
DRAFTED_WITHOUT = NoteKind("drafted without {keys:joined and}: {cause}")


def work_out_reading(
    kind: ExportKind, index: CellIndex, cells: list[DraftCell], has_week: bool, notes: DraftNotes
) -> dict[str, Setting]:
    """Return the keys that one kind of export needs. With `has_week`, no weekend is guessed.

    If the export shows that some layers sleep, the layers that never do are marked as protected.
    """
    stated = kind.options.without_measurements()
    export, findings = _read_with_signs(kind, stated, index, notes)
    options, timeline, recording = export.options, export.timeline, export.recording
    found: dict[str, Setting] = {}
    if options.unit != stated.unit:
        found["unit"] = Setting("percent", "Guessed: loads pass 1, and have no sign.")
        notes.guessed.append(IN_PERCENT())
    if options.free_column != stated.free_column:
        found["used_column"] = Setting(options.used_column, "The used blocks.")
        found["free_column"] = Setting(options.free_column, "With those, a constant.")
        notes.guessed.append(FREE_BLOCKS())
    if not has_week:
        note_weekend(recording, timeline, notes)
    facts, units = findings.facts, list(findings.read_with.get("unit", ()))
    # An unset unit keeps a doubt about it before the user, in every later command.
    is_sure = not of_kind(findings.warnings, UNIT_IN_DOUBT)
    if len(units) == 1 and units[0] in FULL_LOAD and "counters" not in facts and is_sure:
        found.setdefault("unit", Setting(units[0], "As the heading or the values show."))
    found["slot_minutes"] = Setting(timeline.slot_seconds / 60, "The commonest step between times.")
    for day_first in findings.read_with.get("day_first", ()):
        found["day_first"] = Setting(day_first, "Only this order fits the dates.")
    layout, *others = *facts.get("layout", []), *facts.get("counters", [])
    note = LAYOUTS if others else LAYOUT
    notes.guessed.append(note(layout=layout, others=len(others), slots=facts["slots"][0]))
    notes.guessed.append(TIMES(reading=facts["times"][0]))
    if not kind.is_alone:  # A cell stands by itself where its macro is in another export.
        macros = np.where(recording.has_loads[index.roles.macro_row], index.roles.macro_row, -1)
        recording = replace(recording, roles=index.roles._replace(macro_row=macros))
    found |= SleepSigns(timeline, recording, options, stated, kind.headings, cells, notes).find()
    recording = replace(recording, blank_is_sleep=found["blank"].value == "asleep")
    mark_traffic(cells, recording, timeline.slot_seconds)
    is_explained = recording.blank_is_sleep or "asleep_column" in found
    explained = [BLANKS_LIKE_SLEEP] if is_explained else []
    notes.warnings += [w for w in findings.warnings if w.kind not in explained]
    return found


def check_together(kinds: list[ExportKind], index: CellIndex, notes: DraftNotes) -> None:
    """Read several exports as `plan` will, since they may contradict each other."""
    exports = tuple(kind.options.without_measurements() for kind in kinds)
    files = InputFiles(None, keep_going=False)
    read_exports(files, TrafficKeys.model_construct(exports=exports), kinds[0].zone, index)
    of_each = [note for note in notes.warnings if note.kind != CELLS_WITHOUT_TRAFFIC]
    of_all = [note for findings in files.findings.values() for note in findings.warnings]
    notes.warnings[:] = dict.fromkeys([*of_each, *of_all])
    notes.guessed[:] = dict.fromkeys(notes.guessed)


def _read_with_signs(
    kind: ExportKind, stated: TrafficKeys, index: CellIndex, notes: DraftNotes
) -> tuple[Export, Findings]:
    """Also read the columns that may show sleep, but leave out one that cannot be read."""
    tried, fault = columns_to_try(kind.headings, stated, notes), None
    while True:
        options = stated.model_copy(update=tried | {"no_users": "awake"})  # Keep blanks apart.
        if options.asleep_column and not options.asleep_unit:  # No count is too high for this unit.
            unit = {"asleep_unit": "milliseconds", "undo_offload": False}
            options = options.model_copy(update=unit)
        try:
            traffic = _read(kind, options, index)
        except InputError as error:
            if not tried:
                raise
            left_out, fault = f"traffic.{tried.popitem()[0]}", note_of(error) or str(error)
            continue
        if fault:
            notes.warnings.append(DRAFTED_WITHOUT(keys=[left_out], cause=fault))
        return traffic


def _read(kind: ExportKind, options: TrafficKeys, index: CellIndex) -> tuple[Export, Findings]:
    """Read the files, and again with other keys if their values call for those."""
    try:
        export, findings = kind.read(options, index)
        free = of_kind(findings.warnings, AVAILABLE_IS_FREE)
    except InputError as error:
        if note_of(error, LOAD_ABOVE_ONE) and not options.unit:
            export, findings = _read(kind, options.model_copy(update={"unit": "percent"}), index)
            recording = export.recording
            are_high = ((recording.loads(*rows) > 0.01).any(axis=0) for rows in recording.batches())
            if 2 * sum(map(np.count_nonzero, are_high)) < recording.has_loads.sum():
                raise  # These are more likely shares, of which a few are wrong.
            return export, findings
        if options.used_column or not (note := note_of(error, AVAILABLE_IS_FREE)):
            raise
        free = [note]
    if free and not options.used_column:
        return _read(kind, options.model_copy(update=dict(free[0].facts["keys"])), index)
    return export, findings
