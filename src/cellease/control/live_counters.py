"""Which of a live macro's counters a decision needs, and whether they are late or have stopped."""

from itertools import pairwise

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.model.cells import Cells
from cellease.model.seen_counters import NeededCounters
from cellease.model.timeline import FOR_EVER
from cellease.model.traffic import Series
from cellease.results.state import State

_BUSY_LOAD = 0.02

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


def has_gone_silent(recorded: Series, awake: Flags, may_be_late: bool) -> bool:
    """Say whether the macro lacks a load in newer slots, which delay alone does not explain.

    Args:
        recorded: The macro and its cells in the slots after the macro's newest load.
        awake: The small cells that should report a load.
        may_be_late: Whether the user has allowed for counters that come so late.
    """
    is_blank = recorded["has_row"][:, 0] > 0
    cells_report = ~np.isnan(recorded["load"][:, 1:]).all(axis=1)
    if (cells_report & (is_blank | (not may_be_late))).any():
        return True
    # A whole site that is blank may be late. With every cell asleep, no other counter can tell.
    return bool(is_blank.any() and not awake.any())


def shows_no_life(counters: Floats) -> bool:
    """Say whether the macro has no load at all while its cells are busy, whatever is usual."""
    return bool(counters[0] == 0 and (counters[1:] > _BUSY_LOAD).any())
