"""Tell a macro that is off the air from one that is quiet.

A macro that is locked or broken reports a load of 0, which looks like room for every small cell.
So a counter that has collapsed against its forecast is not believed, and nothing is learnt from it.
"""

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.solvers.compiled import kernel

COLLAPSED_SHARE = 0.125
"""A counter has collapsed when it is under this share of what was expected."""

_NOISE_LOAD = 0.02  # An expected load this small may well turn out as 0.
_NO_LOAD = 0.002
_LONGEST_DISTRUST_HOURS = 24.0


@kernel
def has_collapsed(load: float, expected: float) -> bool:
    """Say whether a load is too far under the one expected to be ordinary traffic."""
    return load < COLLAPSED_SHARE * (expected - _NOISE_LOAD)


@kernel
def looks_down(counters: Floats, expected: Floats, was_down: bool) -> bool:
    """Say whether the macro's counter, the first, has collapsed although its area is not quiet.

    Only the small cells that are awake can show that the area is quiet. A macro with no load at
    all is distrusted whatever they show, and until it has a load again.
    """
    if counters[0] <= _NO_LOAD:
        return was_down or has_collapsed(0.0, expected[0])
    if not has_collapsed(counters[0], expected[0]):
        return False
    carried = usual = 0.0
    for series in range(1, len(counters)):
        if not np.isnan(counters[series]):
            carried, usual = carried + counters[series], usual + expected[series]
    return not has_collapsed(carried / 2, usual)


@kernel
def is_lasting_change(load: float, down_hours: float) -> bool:
    """Say whether a collapsed load is to be learnt after all: it is not 0, and it has lasted."""
    return load > _NO_LOAD and down_hours > _LONGEST_DISTRUST_HOURS


def recorded_outages(loads: Floats, usual: Floats, slot_hours: float) -> Flags:
    """Mark the slots of a recording in which the macro looks down. Both are (slots, series)."""
    down = np.zeros(len(loads), np.bool_)
    _mark_outages(np.ascontiguousarray(loads), np.ascontiguousarray(usual), slot_hours, down)
    return down


@kernel
def _mark_outages(loads: Floats, usual: Floats, slot_hours: float, down: Flags) -> None:
    hours = 0.0
    for slot in range(len(loads)):
        if not np.isnan(loads[slot, 0]):
            hours = hours + slot_hours if looks_down(loads[slot], usual[slot], hours > 0) else 0.0
            down[slot] = hours > 0 and not is_lasting_change(loads[slot, 0], hours)
