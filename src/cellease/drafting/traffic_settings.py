"""Read the traffic as `plan` will, and work out the settings that it needs."""

from dataclasses import replace
from itertools import compress, pairwise
from typing import Any, NamedTuple

import numpy as np

from cellease.arrays import Flags
from cellease.drafting.draft_cell import DraftCell, DraftNotes
from cellease.errors import InputError, note_of
from cellease.inputs.cells.index import CellIndex
from cellease.inputs.traffic.loads import FULL_LOAD, LOAD_ABOVE_ONE
from cellease.inputs.traffic.recording import Recording
from cellease.inputs.traffic.sleep import BLANKS_LIKE_SLEEP, count_blanks
from cellease.inputs.traffic.tabular.table_values import UNIT_IN_DOUBT
from cellease.inputs.traffic.traffic_reader import read_traffic
from cellease.model.timeline import Timeline
from cellease.notes import NoteKind, of_kind
from cellease.settings.scenario_keys import Settings
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import Source

IN_PERCENT = NoteKind("Loads are in per cent, since they pass 1.")
LAYOUT = NoteKind("Traffic: {layout}. Slots: {slots}.")
LAYOUTS = NoteKind("Traffic: {layout}; and {others} more. Slots: {slots}.")
TIMES = NoteKind("Times: {reading}.")
SLEEP_TODAY = NoteKind(
    "Sleep today: {blanks:counted blank load} of {cells:counted cell} are read as sleep."
)
PROTECTED_LAYERS = NoteKind(
    "Protected: {cells:counted cell} in layers that never sleep today ({cells:listed 3}). To let "
    "them sleep, clear protected in cells.csv."
)
SLEEPING_MACROS = NoteKind(
    "{macros:listed} seem to sleep today, but are drafted as macros; check which carrier gives "
    "coverage, and give its band with --cells or --pattern"
)


class Setting(NamedTuple):
    """A value for the scenario, and why it is there."""

    value: Any
    reason: str


class _Traffic(NamedTuple):
    timeline: Timeline
    recording: Recording
    findings: Findings


def work_out_reading(
    sources: list[Source],
    settings: Settings,
    index: CellIndex,
    cells: list[DraftCell],
    notes: DraftNotes,
) -> dict[str, Setting]:
    """Return the `[traffic]` settings that the export needs, by dotted key.

    If the export shows that some layers sleep, the layers that never do are marked as protected.
    """
    found: dict[str, Setting] = {}
    try:
        traffic = _read(sources, settings, index, settings.traffic.unit)
    except InputError as error:
        if not note_of(error, LOAD_ABOVE_ONE) or settings.traffic.unit:
            raise
        traffic = _read(sources, settings, index, "percent")
        if 2 * _cells_above_one_percent(traffic).sum() < traffic.recording.has_loads.sum():
            raise  # These are more likely shares, of which a few are wrong.
        found["traffic.unit"] = Setting("percent", "Guessed: loads pass 1, and have no sign.")
        notes.guessed.append(IN_PERCENT())
    facts = traffic.findings.facts
    units = list(traffic.findings.read_with.get("unit", ()))
    # An unset unit keeps a doubt about it before the user, in every later command.
    is_sure = not of_kind(traffic.findings.warnings, UNIT_IN_DOUBT)
    if len(units) == 1 and units[0] in FULL_LOAD and "counters" not in facts and is_sure:
        found.setdefault("traffic.unit", Setting(units[0], "As the heading or the values show."))
    minutes = traffic.timeline.slot_seconds / 60
    found["traffic.slot_minutes"] = Setting(minutes, "The commonest step between times.")
    for day_first in traffic.findings.read_with.get("day_first", ()):
        found["traffic.day_first"] = Setting(day_first, "Only this order fits the dates.")
    layout, *others = *facts.get("layout", []), *facts.get("counters", [])
    kind = LAYOUTS if others else LAYOUT
    notes.guessed.append(kind(layout=layout, others=len(others), slots=facts["slots"][0]))
    notes.guessed.append(TIMES(reading=facts["times"][0]))
    found["traffic.blank"] = _recorded_sleep(traffic, settings, index, cells, notes)
    if found["traffic.blank"].value == "asleep":
        notes.warnings += [w for w in traffic.findings.warnings if w.kind != BLANKS_LIKE_SLEEP]
    else:
        notes.warnings += traffic.findings.warnings
    return found


def _read(
    sources: list[Source], settings: Settings, index: CellIndex, unit: str | None
) -> _Traffic:
    findings, options = Findings("traffic"), settings.traffic.without_measurements()
    options = options.model_copy(update={"unit": unit})
    return _Traffic(*read_traffic(sources, options, settings.timezone, index, findings), findings)


def _cells_above_one_percent(traffic: _Traffic) -> Flags:
    loads = (traffic.recording.loads(*rows) for rows in pairwise(traffic.recording.batch_bounds()))
    return np.concatenate([(part > 0.01).any(axis=0) for part in loads])


def _recorded_sleep(
    traffic: _Traffic,
    settings: Settings,
    index: CellIndex,
    cells: list[DraftCell],
    notes: DraftNotes,
) -> Setting:
    timeline, recording, _ = traffic
    options, blanks = settings.traffic, count_blanks(recording, timeline)
    blank = Setting(options.blank, 'Blank loads do not look like sleep. If they are, set "asleep".')
    is_unset = "blank" not in options.model_fields_set and not options.asleep_column
    if blanks.look_like_sleep and is_unset:
        blank = Setting(
            "asleep", "Guessed: blanks come at the same hours, while the macro reports."
        )
        sleepers = int(np.count_nonzero(blanks.counts))
        notes.guessed.append(SLEEP_TODAY(blanks=int(blanks.counts.sum()), cells=sleepers))
    sleeps = blanks.sleepers & (blank.value == "asleep")
    if options.asleep_column:
        blank = Setting(options.blank, "A blank load is missing; asleep_column tells of sleep.")
        for first, last in pairwise(traffic.recording.batch_bounds()):
            sleeps[first:last] |= (recording.series(first, last)["asleep"] > 0).any(axis=0)
    _protect_layers(cells, set(compress(index.names, sleeps)), notes)

    # The same test with the roles turned round shows macros that sleep while others do not.
    is_macro = recording.roles.macro_row == np.arange(len(index.names))
    turned = CellIndex(index.names).roles._replace(may_sleep=is_macro)
    of_macros = count_blanks(replace(recording, roles=turned), timeline)
    if of_macros.look_like_sleep:
        names = list(compress(index.names, of_macros.recurring))
        notes.warnings.append(SLEEPING_MACROS(macros=names))
    return blank


def _protect_layers(cells: list[DraftCell], sleepers: set[str], notes: DraftNotes) -> None:
    small = [cell for cell in cells if "macro" in cell.listed]
    sleeping = {cell.layer for cell in small if cell.name in sleepers}
    kept = [c for c in small if c.layer not in sleeping and "protected" not in c.listed]
    if not (sleeping and kept):
        return
    for cell in kept:
        cell.listed["protected"] = True
    notes.guessed.append(PROTECTED_LAYERS(cells=[cell.name for cell in kept]))
