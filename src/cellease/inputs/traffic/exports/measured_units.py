"""Bring the throughputs and volumes of exports to common units."""

import re
from collections.abc import Sequence

import numpy as np

from cellease.arrays import Floats
from cellease.errors import InputError
from cellease.inputs.traffic.column_contents import unit_in
from cellease.inputs.traffic.readings import Context
from cellease.inputs.traffic.recording import Export
from cellease.notes import NoteKind
from cellease.phrases import quoted
from cellease.settings.traffic_keys import TrafficFile

VOLUMES_LEFT_OUT = NoteKind(
    "{files}: left out its volumes of {cells:counted cell} ({cells:listed 3}): another export has "
    "the volumes of their macros, and the headings do not state both units, such as (MB) and (GB)"
)

_VOLUME_UNIT = re.compile(
    r"(?<![A-Za-z])(?:([kKMGT])(i?)(B|(?i:bytes?|bits?))|(?i:(bytes?|bits?)))(?![A-Za-z])"
)


def mbps_a_unit(options: TrafficFile, name: str) -> float:
    """Return the Mbps that 1 in an export's throughput column stands for."""
    if (column := options.throughput_column) is None:
        return 1.0
    if not (unit := options.throughput_unit or unit_in(column)):
        raise InputError(
            f"{name}: {quoted(column)} does not say its unit; set "
            'traffic.throughput_unit to "Mbps" or "kbps"'
        )
    return 1.0 if unit == "Mbps" else 0.001


def volume_scales(exports: Sequence[Export], context: Context) -> list[Floats]:
    """Return what to multiply each export's volumes by, for each cell; NaN leaves them out.

    Volumes whose headings state a unit become bytes a second. Those of any other export compare
    only with each other. So each sector takes the kind of volume that covers most of it.
    """
    macros, units = context.index.roles.macro_row, [*map(_bytes_a_unit, exports)]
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


def _bytes_a_unit(export: Export) -> float | None:
    """Return the bytes that 1 stands for, if the volume's heading states one unit."""
    found = _VOLUME_UNIT.findall(export.options.volume_column or "")
    if len(found := [unit for unit in found if unit[0]] or found) != 1:
        return None
    prefix, binary, name, alone = found[0]
    size = (1024.0 if binary else 1000.0) ** " KMGT".index(prefix.upper() or " ")
    return float(size / 8 if (name or alone).lower().startswith("bit") else size)
