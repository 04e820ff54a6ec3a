"""Estimate the loads that are missing from a small cell's recording.

A live network never sees a sleeping cell's load, but the macro carries it. To replay a slot in
which the recording has a gap, a backtest needs a figure for that load.
"""

import numpy as np

from cellease.arrays import Floats

_FADING_HOURS = 3.0


def fill_gaps(loads: Floats, usual: Floats, slot_hours: float) -> Floats:
    """Fill each gap with the usual load, plus the last known deviation from it, which fades.

    Both arrays are (slots, cells). No estimate depends on a later slot, so there is none before a
    cell's first load.
    """
    missing = np.isnan(loads)
    if not missing.any():
        return loads
    slots = np.arange(len(loads))[:, None]
    last_known = np.maximum.accumulate(np.where(missing, 0, slots), axis=0)
    deviation = np.take_along_axis(np.where(missing, 0.0, loads - usual), last_known, axis=0)
    fading = np.exp((last_known - slots) * slot_hours / _FADING_HOURS)
    is_gap = missing & np.logical_or.accumulate(~missing, axis=0)
    return np.where(is_gap, np.clip(usual + deviation * fading, 0.0, 1.0), loads)
