"""Tell a cell that is off the air from one that is quiet.

A cell that is locked or broken reports a load of 0, which looks like room for other cells' traffic.
So the counter of a macro, or of a cell that takes offload, is not believed once it has collapsed
against its forecast, and nothing is learnt from it. Series 0 is the macro.
"""

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.model.network import Network
from cellease.model.timeline import Timeline
from cellease.solvers.compiled import kernel

COLLAPSED_SHARE = 0.125
"""A counter has collapsed when it is under this share of what was expected."""
NO_LOAD = 0.002
_NOISE_LOAD = 0.02  # An expected load this small may well turn out as 0.
_CELL_NOISE_LOAD = 0.1  # Likewise for a small cell, which may lose all its users to other carriers.
_LONGEST_DISTRUST_HOURS = 24.0


def watched_cells(network: Network, row: int, timeline: Timeline) -> Flags:
    """Mark whose counters are watched: the macro's, and those of cells that take offload.

    The result is (slots, series). A cell in recorded sleep is not watched.
    """
    takes_offload = network.cells.hardware(row, network.cells.end_of(row)).takes_offload > 0
    is_watched = takes_offload[None].repeat(timeline.slots, axis=0)
    if takes_offload[1:].any() and (asleep := network.recorded_sleep(row)) is not None:
        first = network.timeline.slot_at(timeline.start)
        is_watched &= ~(asleep[first : first + timeline.slots] > 0)
    is_watched[:, 0] = True
    return is_watched


@kernel
def looks_down(counters: Floats, expected: Floats, series: int, was_down: bool) -> bool:
    """Say whether a counter has collapsed although its area is not quiet.

    Only the other cells that are awake can show that the area is quiet. A cell with no load at all
    is distrusted whatever they show, and until it has a load again.
    """
    noise = _CELL_NOISE_LOAD if series else _NOISE_LOAD
    if counters[series] <= NO_LOAD:
        return bool(was_down or expected[series] > noise)
    if not counters[series] < COLLAPSED_SHARE * (expected[series] - noise):
        return False
    carried = usual = 0.0
    for other in range(len(counters)):
        if other != series and not np.isnan(counters[other]):
            carried, usual = carried + counters[other], usual + expected[other]
    return carried / 2 >= COLLAPSED_SHARE * (usual - _NOISE_LOAD)


@kernel
def is_lasting_change(load: float, down_hours: float) -> bool:
    """Say whether a collapsed load is to be learnt after all: it is not 0, and it has lasted."""
    return load > NO_LOAD and down_hours > _LONGEST_DISTRUST_HOURS


def recorded_outages(loads: Floats, usual: Floats, is_watched: Flags, slot_hours: float) -> Flags:
    """Mark where a watched cell of a recording looks down. All arrays are (slots, series)."""
    down = np.zeros(loads.shape, np.bool_)
    loads, usual = np.ascontiguousarray(loads), np.ascontiguousarray(usual)
    _mark_outages(loads, usual, is_watched, slot_hours, down)
    return down


@kernel
def _mark_outages(
    loads: Floats, usual: Floats, is_watched: Flags, slot_hours: float, down: Flags
) -> None:
    for series in range(loads.shape[1]):
        hours = 0.0
        for slot in range(len(loads)):
            load = loads[slot, series]
            if is_watched[slot, series] and not np.isnan(load):
                is_down = looks_down(loads[slot], usual[slot], series, hours > 0)
                hours = hours + slot_hours if is_down else 0.0
                down[slot, series] = is_down and not is_lasting_change(load, hours)
