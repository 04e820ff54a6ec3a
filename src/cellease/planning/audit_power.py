"""The audit's own arithmetic of offload and power, which shares no code with the planner's."""

from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.model.macro import Macro


class PowerAudit(NamedTuple):
    """Where a schedule moves traffic, and what it saves."""

    macro_load_after: Floats  # (slots,)
    cell_load_after: Floats  # (slots, cells)
    saved_w: Floats  # (slots, cells), where a cell sleeps


def audit_power(macro: Macro, asleep: Flags, cell_load: Floats) -> PowerAudit:
    """Score a schedule. `cell_load` is the macro's own, perhaps with its gaps estimated."""
    cells, own, limit = macro.cells, macro.own, macro.policy.macro_limit
    moved = np.where(asleep, cell_load * cells.offload_factor, 0.0)
    all_moved, load_w = moved.sum(axis=1), cells.slope * cells.tx_w
    macro_after, cell_after = macro.load + all_moved, np.where(asleep, 0.0, macro.cell_load)
    moved_w = np.broadcast_to(own.slope * own.tx_w, all_moved.shape)  # for each unit of load
    if cells.takes_offload.any():
        room = np.where(asleep, 0.0, cells.takes_offload * np.fmax(limit - cell_load, 0.0))
        spare = np.fmax(limit - macro.load, 0.0) + room @ cells.offload_factor
        used = np.minimum(_share(all_moved, spare), 1.0)
        taken = room * used[:, None]
        macro_after, cell_after = macro_after - taken @ cells.offload_factor, cell_after + taken
        moved_w = _share((macro_after - macro.load) * moved_w + taken @ load_w, all_moved)

    parts = _radio_parts(macro, asleep.astype(np.float64)) if macro.is_sector else 1.0
    saved_w = parts * cells.idle_w + macro.cell_load * load_w - parts * cells.sleep_w
    if macro.policy.count_macro_power:
        saved_w -= moved * moved_w[:, None]
    return PowerAudit(macro_after, cell_after, saved_w)


def all_awake_w(macro: Macro) -> Floats:
    """Return the power of each slot with every cell awake, of the cells whose loads are known."""
    loads = np.column_stack([macro.load, macro.cell_load])
    own, cells = macro.own, macro.cells
    load_w = np.append(own.slope * own.tx_w, cells.slope * cells.tx_w)
    is_known, radios = ~np.isnan(loads), np.append(0, cells.radio).astype(np.int64)
    is_on = is_known & (radios == np.arange(len(radios)))
    for cell in np.flatnonzero(radios != np.arange(len(radios))).tolist():
        is_on[:, radios[cell]] |= is_known[:, cell]
    idle_w = np.append(own.idle_w, cells.idle_w)
    return np.asarray(is_on @ idle_w + np.where(is_known, loads, 0.0) @ load_w)


def saved_as_operated_w(macro: Macro, recorded_sleep: Floats) -> Floats:
    """Return what the recorded sleep saves: idle less sleep power, for its time."""
    idle_saving_w = macro.cells.idle_w - macro.cells.sleep_w
    return _radio_parts(macro, np.nan_to_num(recorded_sleep)) * idle_saving_w


def _radio_parts(macro: Macro, asleep: Floats) -> Floats:
    """Return each cell's equal part of the time that its radio sleeps: the least of its cells'."""
    radios, parts = macro.cells.radio, asleep.copy()
    for radio in np.unique(radios[radios != np.arange(1, len(radios) + 1)]).tolist():
        shared = radios == radio
        least = asleep[:, shared].min(axis=1, keepdims=True)
        parts[:, shared] = least / shared.sum() if radio else 0.0  # The macro's never sleeps.
    return parts


def _share(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros(len(part)), where=whole > 0)
