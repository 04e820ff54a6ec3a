"""Lay several exports on one timeline, with their sleep, throughput and volume in like units."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from cellease.arrays import Floats, Integers
from cellease.errors import InputError
from cellease.inputs.traffic.column_contents import unit_in
from cellease.inputs.traffic.grid import ABSENT, MISSING, Grid
from cellease.inputs.traffic.loads import BLANK
from cellease.inputs.traffic.readings import Context
from cellease.inputs.traffic.recording import Export, Recording, SlottedGrid
from cellease.inputs.traffic.slots import MAX_GAP_DAYS
from cellease.model.timeline import DAY_SECONDS, Timeline
from cellease.model.traffic import Series
from cellease.notes import Note, NoteKind
from cellease.phrases import quoted
from cellease.settings.traffic_keys import TrafficFile

AVERAGED = NoteKind(
    "{files}: its slots of {own:g} minutes are averaged to the {longest:g} minutes of the others"
)
SLOTS_DO_NOT_FIT = NoteKind(
    "{files}: its slots of {own:g} minutes from {start} do not add up to the slots of {longest:g} "
    "minutes from {other_start} in {other}; check its timezone, or export both on the same slots"
)
FAR_APART = NoteKind(
    "{files}: starts {days:,} days after the earlier exports end; check day_first, or plan it alone"
)
TWO_LOADS = NoteKind(
    "cell {cell:quoted} has two loads at {time}: {load:.12g} ({place}) and {other_load:.12g} "
    "({other_place}); check each export's unit, timezone and stamps, or keep the cell in only one"
)

_SAME, _SAME_IF_AVERAGED = 1e-12, 0.01  # A mean of rounded loads is not the rounded mean.
_LOADS_AT_ONCE = 1 << 19

VOLUMES_LEFT_OUT = NoteKind(
    "{files}: left out its volumes of {cells:counted cell} ({cells:listed 3}): another export has "
    "the volumes of their macros, and the headings do not state both units, such as (MB) and (GB)"
)

_VOLUME_UNIT = re.compile(
    r"(?<![A-Za-z])(?:([kKMGT])(i?)(B|(?i:bytes?|bits?))|(?i:(bytes?|bits?)))(?![A-Za-z])"
)


def join_exports(
    exports: Sequence[Export], context: Context, slots_like: Export | None = None
) -> tuple[Timeline, Recording, Integers]:
    """Return the joined traffic, and how many loads each cell has. The slots are the longest."""
    findings, cells = context.findings, len(context.index.names)
    timeline = _timeline(exports, slots_like or longest(exports))
    names = ["load", *(["asleep"] if context.options.records_sleep else [])]
    names += sorted({x for e in exports for x in e.recording.others} - {"asleep", "users"})
    grids = {name: Grid(cells) for name in names}
    for grid in grids.values():
        grid.grow(timeline.slots, exports[0].name)
    is_averaged = any(e.timeline.slot_seconds != timeline.slot_seconds for e in exports)
    tolerance, clashes = _SAME_IF_AVERAGED if is_averaged else _SAME, []
    for export, volume_scale in zip(exports, _volume_scales(exports, context), strict=True):
        if (own := export.timeline.slot_seconds) != timeline.slot_seconds:
            minutes = timeline.slot_seconds / 60
            findings.warn(AVERAGED(files=export.name, own=own / 60, longest=minutes))
        scales: dict[str, float | Floats] = {"volume": volume_scale}
        scales["throughput"] = mbps_a_unit(export.options, export.name)
        for slots, series in _averaged(export, timeline):
            kept, loads = grids["load"].values[slots], series["load"]
            differs = (np.abs(kept - loads) > tolerance) & (kept >= 0) & (loads >= 0)
            clashes.append(np.argwhere(differs) + np.array([slots.start, 0]))
            for name, grid in grids.items():
                if (values := series.get(name)) is not None:
                    values = np.where(values >= 0, values * scales.get(name, 1), values)
                    np.fmax(grid.values[slots], values, out=grid.values[slots])
                grid.pages.release()
    disputed, cell_names = np.concatenate(clashes), context.index.names
    faults = (_clash(exports, timeline, slot, cell_names[c], c) for slot, c in disputed[:1])
    findings.recurring(faults, min(len(disputed), 1))
    grids["load"].values[*disputed.T] = MISSING

    slotted = {name: SlottedGrid(grid, np.arange(timeline.slots)) for name, grid in grids.items()}
    counts = np.zeros(cells, np.int64)
    for start, row in zip(timeline.starts.tolist(), grids["load"].values, strict=True):
        counts += row >= 0
        for export in () if findings.is_live else exports:
            if not export.timeline.start <= start < export.timeline.end:  # Not off the air.
                np.fmax(row, MISSING, out=row, where=export.recording.has_loads)
        grids["load"].pages.release()
    recording = replace(
        exports[0].recording,
        values=slotted.pop("load"),
        has_loads=np.any([export.recording.has_loads for export in exports], axis=0),
        blank_is_sleep=any(export.recording.blank_is_sleep for export in exports),
        others=slotted,
        exports=tuple(x for x in exports if x.options.throughput_column or x.options.volume_column),
    )
    return timeline, recording, counts


def longest(exports: Sequence[Export]) -> Export:
    """Return the first export of those with the longest slots."""
    return max(exports, key=lambda export: export.timeline.slot_seconds)


def why_slots_differ(export: Export, other: Export) -> Note | None:
    """Say why the slots of `export` cannot be averaged exactly to those of `other`."""
    own, base = export.timeline, other.timeline
    if not (base.slot_seconds % own.slot_seconds or (own.start - base.start) % own.slot_seconds):
        return None
    return SLOTS_DO_NOT_FIT(
        files=export.name,
        own=own.slot_seconds / 60,
        start=own.describe(0),
        other=other.name,
        longest=base.slot_seconds / 60,
        other_start=base.describe(0),
    )


def _timeline(exports: Sequence[Export], base: Export) -> Timeline:
    ordered = sorted(exports, key=lambda export: export.timeline.start)
    start = end = ordered[0].timeline.start
    for export in ordered:
        if fault := why_slots_differ(export, base):
            raise InputError(fault)
        if (days := (export.timeline.start - end) // DAY_SECONDS) > MAX_GAP_DAYS:
            raise InputError(FAR_APART(files=export.name, days=days))
        end = max(end, export.timeline.end)
    return base.timeline.part(base.timeline.slot_at(start + 1) - 1, base.timeline.slot_at(end))


def _averaged(export: Export, timeline: Timeline) -> Iterator[tuple[slice, Series]]:
    """Yield an export in the slots of `timeline`, some at a time, with the marks of a grid."""
    own, cells = export.timeline, len(export.recording.has_loads)
    parts = timeline.slot_seconds // own.slot_seconds
    step = 1 + _LOADS_AT_ONCE // (cells * parts)
    end = min(timeline.slot_at(own.end), timeline.slots)
    for first in range(max(timeline.slot_at(own.start + 1) - 1, 0), end, step):
        span = timeline.part(first, min(first + step, end))
        some = export.recording.part(own.slot_at(span.start), own.slot_at(span.end))
        yield slice(first, first + span.slots), _means(some, (span.slots, parts, cells))


def _means(recording: Recording, shape: tuple[int, int, int]) -> Series:
    """Average the parts of each slot. A slot that lacks a part is missing."""
    loads = recording.values.by_slot().reshape(shape)
    slept = (loads == BLANK) & recording.blank_is_sleep
    slept &= recording.roles.may_sleep & recording.has_loads
    series = {"asleep": np.where(slept | (loads >= 0), slept, np.nan)}
    for name, other in recording.others.items():
        values = other.in_own_unit(other.by_slot().reshape(shape))
        series[name] = np.where(slept, 1.0, np.minimum(values, 1)) if name == "asleep" else values
    series["load"] = np.where(slept, 0.0, np.where(loads >= 0, loads, np.nan))
    means: dict[str, Floats] = {name: values.mean(axis=1) for name, values in series.items()}
    # In a live network, a slot whose last parts are still to come has not arrived.
    is_absent = (np.any if recording.is_live else np.all)(loads == ABSENT, axis=1)
    means["load"] = np.where(is_absent, ABSENT, np.fmax(means["load"], MISSING))
    is_blank = slept.all(axis=1)  # The macro's load decides whether that is sleep.
    means["load"][is_blank], means["asleep"][is_blank] = BLANK, np.nan
    return means


def _clash(exports: Sequence[Export], timeline: Timeline, slot: int, name: str, cell: int) -> Note:
    """Name the two loads of a cell and slot that differ most."""
    when = timeline.part(slot, slot + 1)
    loads = {
        number: float(series["load"][0, cell])
        for number, export in enumerate(exports)
        for _, series in _averaged(export, when)
        if series["load"][0, cell] >= 0
    }
    one, other = sorted((min(loads, key=loads.__getitem__), max(loads, key=loads.__getitem__)))
    return TWO_LOADS(
        cell=name,
        time=when.describe(0),
        load=loads[one],
        place=exports[one].place(when.start, cell),
        other_load=loads[other],
        other_place=exports[other].place(when.start, cell),
    )


def mbps_a_unit(options: TrafficFile, name: str) -> float:
    """Return the Mbps that 1 in an export's throughput column stands for."""
    if (column := options.throughput_column) is None:
        return 1.0
    if not (unit := options.throughput_unit or unit_in(column)):
        advice = 'set traffic.throughput_unit to "Mbps" or "kbps"'
        raise InputError(f"{name}: {quoted(column)} does not say its unit; {advice}")
    return 1.0 if unit == "Mbps" else 0.001


def _volume_scales(exports: Sequence[Export], context: Context) -> list[Floats]:
    """Return what to multiply each export's volumes by, for each cell; NaN leaves them out.

    Volumes whose headings state a unit become bytes a second. Those of any other export compare
    only with each other. So each sector takes the kind of volume that covers most of it.
    """
    macros, units = context.index.roles.macro_row, [bytes_a_unit(x.options) for x in exports]
    kinds = np.array([0 if unit else number for number, unit in enumerate(units, 1)])
    sectors = np.where(macros < 0, np.arange(len(macros)), macros)
    covers = np.array([x.recording.has_loads & ("volume" in x.recording.others) for x in exports])
    merit = np.zeros((len(exports) + 1, len(macros)))
    for kind in set(kinds.tolist()):
        own = covers[kinds == kind].any(axis=0)
        slots = (covers * [[x.timeline.slots] for x in exports])[kinds == kind].sum(axis=0)
        merit[kind] = np.bincount(sectors, own, len(macros)) * own + slots / (1 + slots)
    is_taken = kinds[:, None] == merit.argmax(axis=0)[sectors]
    for export, left_out in zip(exports, covers & ~is_taken, strict=True):
        if cells := [context.index.names[row] for row in np.flatnonzero(left_out).tolist()]:
            context.findings.warn(VOLUMES_LEFT_OUT(files=export.name, cells=cells))
    return [
        np.where(taken, (unit or 1) / export.timeline.slot_seconds, np.nan)
        for export, unit, taken in zip(exports, units, is_taken, strict=True)
    ]


def bytes_a_unit(options: TrafficFile) -> float | None:
    """Return the bytes that 1 stands for, if the volume's heading states one unit."""
    found = _VOLUME_UNIT.findall(options.volume_column or "")
    if len(found := [unit for unit in found if unit[0]] or found) != 1:
        return None
    prefix, binary, name, alone = found[0]
    size = (1024.0 if binary else 1000.0) ** " KMGT".index(prefix.upper() or " ")
    return float(size / 8 if (name or alone).lower().startswith("bit") else size)
