"""Keep together only those cells of a group whose places and channels show that they are layers.

A cell is covered by its macro only if both stand together and point the same way. Two cells on one
channel are never layers of one sector: they must cover different ground.
"""

import math
from collections import Counter

from cellease.drafting.draft_cell import DraftCell, DraftNotes, Sector
from cellease.notes import Note, NoteKind

MOST_METRES_APART = 150
MOST_DEGREES_APART = 30
_METRES_A_DEGREE = 111_195

NOT_COVERED = NoteKind(
    "a cell that {reason} is not drafted under that macro; this holds for {cells:counted cell}: "
    "{cells:listed}"
)
TOO_FAR = NoteKind("stands over {metres} m from a macro")
TURNED_AWAY = NoteKind("points over {degrees}° away from a macro")
SAME_CHANNEL = NoteKind("shares its channel with a macro, or with another cell under it,")
TWO_MACROS = NoteKind("fits another macro as well as the first")


def split_by_layout(groups: list[Sector], notes: DraftNotes) -> list[Sector]:
    """Split each group, which is sorted from its lowest band up, into sectors."""
    sectors, parted = [], dict[Note | None, list[str]]()
    for first, *others in groups:
        own = [[first]]
        for cell in others:
            faults = [_why_not_covered(cell, sector[0]) for sector in own]
            covering = [s for s, fault in zip(own, faults, strict=True) if not fault]
            covering.sort(key=lambda sector: _degrees_apart(cell, sector[0]))
            angles = [_degrees_apart(cell, sector[0]) for sector in covering]
            if covering and angles.count(angles[0]) == 1:
                covering[0].append(cell)
                continue
            own.append([cell])
            reason = TWO_MACROS() if covering else faults[0]
            parted.setdefault(reason, []).append(cell.name)
        for sector in own:
            twins = _twins(sector)
            sectors += [[cell for cell in sector if cell not in twins], *([x] for x in twins)]
            if twins:
                parted.setdefault(SAME_CHANNEL(), []).extend(cell.name for cell in twins)
    notes.warnings += [NOT_COVERED(reason=reason, cells=names) for reason, names in parted.items()]
    return sectors


def _why_not_covered(cell: DraftCell, macro: DraftCell) -> Note | None:
    if _metres_apart(cell, macro) > MOST_METRES_APART:
        return TOO_FAR(metres=MOST_METRES_APART)
    if _degrees_apart(cell, macro) > MOST_DEGREES_APART:
        return TURNED_AWAY(degrees=MOST_DEGREES_APART)
    if _channel(cell) and _channel(cell) == _channel(macro):
        return SAME_CHANNEL()
    return None


def _twins(sector: list[DraftCell]) -> list[DraftCell]:
    """Return the cells that must leave a sector, because they share a channel.

    Of the cells on one channel, one stays if it points more nearly like the macro than the rest.
    """
    uses = Counter(map(_channel, sector))
    twins = []
    for channel in (channel for channel, count in uses.items() if channel and count > 1):
        cells = [cell for cell in sector if _channel(cell) == channel]
        cells.sort(key=lambda cell: _degrees_apart(cell, sector[0]))
        is_clear = _degrees_apart(cells[0], sector[0]) < _degrees_apart(cells[1], sector[0])
        twins += cells[1:] if is_clear else cells
    return twins


def _channel(cell: DraftCell) -> str:
    """Return what names a cell's channel. A round number of MHz names only a band."""
    if "arfcn" in cell.stated:
        return cell.stated["arfcn"].removesuffix(".0")
    frequency = cell.stated.get("frequency", "").replace(",", ".")
    is_exact = frequency.replace(".", "", 1).isdecimal() and float(frequency) == cell.mhz
    return f"{cell.mhz} MHz" if is_exact and float(frequency) % 50 else ""


def _metres_apart(one: DraftCell, other: DraftCell) -> float:
    """Return the distance, or 0 if a place is not known."""
    (north, east, _), (other_north, other_east, _) = one.location, other.location
    if north is None or east is None or other_north is None or other_east is None:
        return 0.0
    across = ((east - other_east + 180) % 360 - 180) * math.cos(math.radians(north))
    return _METRES_A_DEGREE * math.hypot(north - other_north, across)


def _degrees_apart(one: DraftCell, other: DraftCell) -> float:
    """Return the angle between two azimuths, or 0 if one is not known."""
    if one.location.azimuth is None or other.location.azimuth is None:
        return 0.0
    return abs((one.location.azimuth - other.location.azimuth + 180) % 360 - 180)
