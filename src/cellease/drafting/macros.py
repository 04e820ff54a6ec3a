"""Tell which carriers can take over a sector's users, and keep awake those that must be."""

from collections import defaultdict

import numpy as np

from cellease.drafting.draft_cell import DraftCell, DraftNotes, Sector
from cellease.inputs.traffic.recording import Recording
from cellease.notes import NoteKind

NO_TRAFFIC = NoteKind(
    "{cells:counted cell} with no traffic may be switched off, so each is protected, is not chosen "
    "as a macro, and takes no offload: {cells:listed}"
)
OTHER_TECHNOLOGY = NoteKind(
    "{cells:counted cell} of NB-IoT, GSM or UMTS can share no users with LTE or NR, so each is "
    "protected, is not chosen as a macro, and takes no offload: {cells:listed}"
)
NO_UPLINK = NoteKind(
    "a carrier with no uplink cannot serve a phone by itself, so it is not chosen as a macro: "
    "{cells:listed}"
)
UNFIT_MACROS = NoteKind(
    "the inventory's macros {cells:listed} have no traffic or no uplink, or are neither LTE nor "
    "NR, so the cells under them are protected; give those cells another macro"
)
ANCHORS = NoteKind(
    "under an NR macro, non-standalone users need an LTE anchor, so {cells:listed} will stay "
    "awake; if every user is standalone, clear protected in cells.csv"
)


def mark_traffic(cells: list[DraftCell], recording: Recording, slot_seconds: int) -> None:
    """Note which cells have traffic, and which have a load or recorded sleep in the last day."""
    slots = len(recording.values.rows)
    day = recording.part(slots - max(1, 86_400 // slot_seconds), slots)
    for first, last in recording.batches():
        loads, newest = recording.values.columns(first, last), day.series(first, last)
        is_seen = (newest["load"] >= 0) | (newest.get("asleep", 0) > 0)
        marks = np.stack([(loads > 0).any(axis=0), is_seen.any(axis=0)], axis=1)
        for cell, (has_traffic, is_current) in zip(cells[first:last], marks.tolist(), strict=True):
            cell.has_traffic |= has_traffic
            cell.is_current |= is_current


def why_no_macro(cell: DraftCell) -> NoteKind | None:
    """Return why a cell cannot carry a sector's users by itself, if it cannot."""
    if cell.technology not in ("", "LTE", "NR"):
        return OTHER_TECHNOLOGY
    if cell.is_empty:
        return NO_TRAFFIC
    return None if cell.has_uplink else NO_UPLINK


def relies_on_empty_carrier(sectors: list[Sector]) -> bool:
    """Say whether a macro, or a cell that may be an anchor, has turned out to have no traffic."""
    needed = (s if s[0].is_nr else s[:1] for s in sectors if len(s) > 1)
    return any(cell.is_empty for cells in needed for cell in cells)


def protect_carriers(sectors: list[Sector], notes: DraftNotes) -> None:
    """Keep awake the cells whose users no macro can take, and the anchors of NR macros."""
    names: dict[NoteKind, list[str]] = defaultdict(list)
    for macro, *others in sectors:
        if others and why_no_macro(macro):
            names[UNFIT_MACROS].append(macro.name)
            for cell in others:
                cell.listed["protected"] = True
        for cell in others or [macro]:
            if reason := why_no_macro(cell):
                names[reason].append(cell.name)
            if reason in (NO_TRAFFIC, OTHER_TECHNOLOGY) and others:
                cell.listed.setdefault("protected", True)
                if cell.is_assumed_taker:
                    cell.listed["takes_offload"], cell.is_assumed_taker = 0.0, False
        anchor = next((c for c in others if not (c.is_nr or why_no_macro(c))), None)
        if macro.is_nr and anchor and anchor.listed.setdefault("protected", True):
            names[ANCHORS].append(anchor.name)
    notes.warnings += [kind(cells=cells) for kind, cells in names.items()]
