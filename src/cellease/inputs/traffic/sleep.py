"""Take in recorded sleep and uptime, and notice blank loads that look like it."""

from itertools import compress
from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Integers
from cellease.errors import InputError
from cellease.inputs.traffic import column_contents
from cellease.inputs.traffic.loads import BLANK
from cellease.inputs.traffic.readings import Context, Readings
from cellease.inputs.traffic.recording import Recording, SlottedGrid
from cellease.model.restoration import HARDLY_AWAKE, hardly_seen_awake
from cellease.model.timeline import Timeline
from cellease.notes import NoteKind
from cellease.phrases import counted, quoted
from cellease.settings.traffic_keys import TrafficKeys

NOT_RESTORED = NoteKind("{files}: {hardly_awake}")
MACRO_STUCK = NoteKind(
    "{files}: a macro's load is stuck at 100% in {slots:counted slot} in which cells slept; "
    "the demand there was probably higher than is restored"
)
BLANKS_LIKE_SLEEP = NoteKind(
    "{files}: {blanks:counted blank load} of {cells:counted cell} ({cells:listed 3}) look like "
    "sleep: they come at like hours, while the macro reports. They are read as missing, so these "
    'cells are planned awake then. If they slept, set blank = "asleep" under [traffic]'
)

_FEWEST_ALIKE = 3
_LATE_SHARE = 1.02  # A period that ends a few seconds late can hold a little more than a slot.


def checked_sleep(
    values: SlottedGrid, timeline: Timeline, context: Context, name: str
) -> SlottedGrid:
    """Give `asleep_column` its unit, and refuse a time asleep that is longer than a slot."""
    options, findings, grid = context.options, context.findings, values.grid
    column, unit = quoted(options.asleep_column), options.asleep_unit or "share"
    whole_slot = column_contents.whole_slot(unit, timeline.slot_seconds)
    highest = values.highest_by_slot()
    if highest.max() < 0 and not findings.is_live:
        raise InputError(f"{name}: has no value of {column} (asleep_column)")
    for slot in np.flatnonzero(highest > whole_slot * _LATE_SHARE)[:1].tolist():
        cell = context.index.names[grid.values[values.rows[slot]].argmax()]
        findings.problem(
            f"{name}: {column} of {quoted(cell)} at {timeline.describe(slot)} is "
            f"{highest[slot]:g}, but a whole slot is {whole_slot:.10g}; set asleep_unit to "
            'the unit of that counter: "share", "percent", "minutes", "seconds" or "milliseconds"'
        )
    findings.fact("recorded sleep", f"{column}, as {unit}")
    return values._replace(unit=whole_slot)


def with_signs_read(readings: Readings, context: Context) -> Readings:
    """Let the number of users and the uptime say which loads do not count.

    A cell that may sleep is blank where it has no users. Any other is missing where it was down.
    """
    options, may_sleep, loads = context.options, context.index.roles.may_sleep, readings.loads
    if options.no_users == "asleep":
        is_empty = (readings.others["users"] == 0) & may_sleep[readings.cells] & ~np.isnan(loads)
        if options.blank != "asleep":
            loads = np.where(loads == BLANK, np.nan, loads)
        loads = np.where(is_empty, BLANK, loads)
    if readings.is_down is not None:
        if (is_out := readings.is_down & ~may_sleep[readings.cells]).any():
            context.findings.fact("read as missing", "macros and protected cells under 99% uptime")
        loads = np.where(is_out, np.nan, loads)
    return readings._replace(loads=loads)


class Blanks(NamedTuple):
    """The blank loads that may be sleep, counted for each cell."""

    counts: Integers
    recurring: Integers  # those that come again at like hours
    look_like_sleep: bool

    @property
    def sleepers(self) -> Flags:
        """The cells whose blanks come again often enough to be a habit."""
        return self.recurring >= _FEWEST_ALIKE


def count_blanks(recording: Recording, timeline: Timeline) -> Blanks:
    """Count each cell's blank loads, and judge whether they look like sleep.

    They do if most of them come again at the same time of day, and if the cells that never sleep
    have fewer blanks.
    """
    roles, cells = recording.roles, len(recording.has_loads)
    blanks, alike, others = np.zeros(cells, np.int64), np.zeros(cells, np.int64), 0
    for first, last in recording.batches():
        values = recording.values.columns(first, last)
        possible = recording.blanks_that_may_be_sleep(values, first)
        blanks[first:last] = possible.sum(axis=0)
        alike[first:last] = at_like_hours(possible, timeline).sum(axis=0)
        never_sleeps = ~roles.may_sleep[first:last] & recording.has_loads[first:last]
        others += int((values[:, never_sleeps] == BLANK).sum())

    total, usual = int(blanks.sum()), others / max(int((~roles.may_sleep).sum()), 1)
    recur = alike.sum() >= max(_FEWEST_ALIKE, total / 2)
    return Blanks(blanks, alike, bool(recur and total / np.count_nonzero(blanks) > 4 * usual))


def describe_sleep(recording: Recording, context: Context, name: str) -> int:
    """Report how much sleep is recorded, and warn where its demand cannot be restored.

    Return the number of blank loads that are read as sleep.
    """
    roles, cells = recording.roles, len(recording.has_loads)
    blanks, slept = np.zeros((2, cells), np.int64)
    is_unknown, stuck_slots = np.zeros(cells, np.bool_), 0
    for first, last in recording.batches():
        series, rows = recording.series(first, last), slice(first, last)
        if recording.blank_is_sleep:
            values = recording.values.columns(first, last)
            blanks[rows] = recording.blanks_that_may_be_sleep(values, first).sum(axis=0)
        is_macro = roles.macro_row[rows] == np.arange(first, last)
        sleeps = (series["asleep"] > 0) & ~is_macro
        slept[rows] = sleeps.sum(axis=0)
        is_unknown[rows] = hardly_seen_awake(series["load"], series["asleep"]) & ~is_macro
        macros = np.flatnonzero(is_macro)
        if len(macros) and (is_stuck := series["load"][:, macros] >= 1).any():
            stuck_slots += int((is_stuck & np.logical_or.reduceat(sleeps, macros, axis=1)).sum())

    findings, options = context.findings, context.options
    if recording.blank_is_sleep:
        sign = "blank load" if options.no_users != "asleep" else "empty slot"
        findings.fact("recorded sleep", _loads_of_cells(blanks, sign))
    if isinstance(options, TrafficKeys) and options.undo_offload and roles.macro_row.min() >= 0:
        restored = slept * ~is_unknown
        share = restored.sum() / (len(recording.values.rows) * cells)
        findings.fact("restored", f"{_loads_of_cells(restored, 'load')} ({share:.1%} of all loads)")
        if names := list(compress(context.index.names, is_unknown)):
            findings.warn(NOT_RESTORED(files=name, hardly_awake=HARDLY_AWAKE(cells=names)))
        if stuck_slots:
            findings.warn(MACRO_STUCK(files=name, slots=stuck_slots))
    return int(blanks.sum())


def warn_of_blanks(recording: Recording, timeline: Timeline, context: Context, name: str) -> None:
    """Warn of blanks that are read as missing, but look like sleep."""
    blanks = count_blanks(recording, timeline)
    if blanks.look_like_sleep:
        sleepers = list(compress(context.index.names, blanks.counts))
        count = int(blanks.counts.sum())
        context.findings.warn(BLANKS_LIKE_SLEEP(files=name, blanks=count, cells=sleepers))


def _loads_of_cells(counts: Integers, noun: str) -> str:
    return f"{counted(int(counts.sum()), noun)} of {counted(int(np.count_nonzero(counts)), 'cell')}"


def at_like_hours(blank: Flags, timeline: Timeline) -> Flags:
    """Mark the blanks that come again at the same time a day earlier or later.

    A cell that is blank all day is not marked. With less than two days of traffic, a blank is
    marked if it lasts for several slots.
    """
    day = timeline.slots_in(1440)
    if day < 2:
        return np.zeros_like(blank)
    if timeline.slots < 2 * day:
        return blank & _at_distance(blank, 1)
    return blank & _at_distance(blank, day) & _at_distance(~blank, day // 2)


def _at_distance(flags: Flags, slots: int) -> Flags:
    """Mark where a flag is set so many slots before or after."""
    found = np.zeros_like(flags)
    found[slots:] = flags[:-slots]
    found[:-slots] |= flags[slots:]
    return found
