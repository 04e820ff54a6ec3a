"""Find a live macro's newest counter, and tell a counter that is late from one that has stopped."""

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.model.traffic import Series

_BUSY_LOAD = 0.02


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
