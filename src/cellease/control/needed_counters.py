"""Work out how far back a live decision looks into each macro's counters."""

from itertools import pairwise

import numpy as np

from cellease.model.cells import Cells
from cellease.model.seen_counters import NeededCounters
from cellease.model.timeline import FOR_EVER
from cellease.results.state import State

STALE_MINUTES = 60

_SPARE_SLOTS = 3  # The lead is rounded up, a stamp may start its slot, and one more is compared.


def needed_counters(
    state: State, now: int, lead_minutes: float, cells: Cells, slot_seconds: int
) -> NeededCounters:
    """Return the counters that are recent, or that a macro's forecast has not yet taken in.

    A macro without a forecast needs its whole history. A stale one needs none while it stays so.
    """
    recent = now - round(60 * (lead_minutes + STALE_MINUTES)) - _SPARE_SLOTS * slot_seconds
    reasons = state.decision.kept_awake if state.decision else {}
    needed = NeededCounters(np.full(cells.table.height, -FOR_EVER), recent, [])
    for first, last in pairwise(cells.bounds.tolist()):
        name, *small_cells = cells.names[first:last]
        if reasons.get(name) == "stale":
            needed.since[first:last] = recent
            needed.stale_macros.append(first)
        elif stored := state.macro(name, small_cells, slot_seconds):
            needed.since[first:last] = min(recent, stored.observed)
    return needed
