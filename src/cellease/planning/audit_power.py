"""The audit's own arithmetic of offload and power, which shares no code with the planner's."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.model.macro import Macro
from cellease.model.throughput import SectorThroughput, sector_throughput


class PowerAudit(NamedTuple):
    """Where a schedule moves traffic, and what it saves."""

    macro_load_after: Floats  # (slots,)
    cell_load_after: Floats  # (slots, cells)
    saved_w: Floats  # (slots, cells), where a cell sleeps


def audit_power(macro: Macro, asleep: Flags | Floats) -> PowerAudit:
    """Score a schedule, or the share of each slot that each cell slept.

    Cells that slept for a part of a slot are taken to have slept at the same time, as far as their
    shares allow. The loads are then the means over the slot.
    """
    cells, own = macro.cells, macro.own
    load_w, shares = cells.slope * cells.tx_w, asleep.astype(np.float64, copy=False)
    moved_load = np.where(asleep > 0, shares * macro.carried_load, 0.0)
    moved = moved_load * cells.offload_factor
    all_moved = moved.sum(axis=1)
    macro_after = macro.load + all_moved
    cell_after = np.where(shares >= 1, 0.0, macro.cell_load - moved_load)
    moved_w = np.full(len(moved), own.slope[0] * own.tx_w[0])  # for each unit of load
    if cells.takes_offload.any():
        longest = shares.max(axis=1)
        free = np.fmax(audit_limits(macro)[1:] - macro.cell_load, 0.0)  # 0 where unknown
        room = (longest[:, None] - shares) * cells.takes_offload * free
        spare = longest * np.fmax(audit_limits(macro)[0] - macro.load, 0.0)
        spare += room @ cells.offload_factor
        used = np.minimum(_share(all_moved, spare), 1.0)
        taken = room * used[:, None]
        macro_after, cell_after = macro_after - taken @ cells.offload_factor, cell_after + taken
        moved_w = _share((macro_after - macro.load) * moved_w + taken @ load_w, all_moved)
    saved_w = idle_saving_w(macro, shares) + moved_load * load_w
    if macro.policy.count_macro_power:
        saved_w -= moved * moved_w[:, None]
    return PowerAudit(macro_after, cell_after, saved_w)


@lru_cache(2)
def audit_limits(macro: Macro) -> Floats:
    """Return the load at which each series reaches the policy's limit, or its users the floor."""
    limit, floor = macro.policy.macro_limit, macro.policy.min_throughput_mbps
    mbps = np.append(macro.own.throughput_mbps, macro.cells.throughput_mbps)
    return np.where(mbps * (1 - limit) < floor, (mbps - floor) / mbps, limit)


def audit_throughput(macro: Macro, power: PowerAudit | None) -> SectorThroughput | None:
    """Return what users get once the traffic has moved, if every cell has a figure for that."""
    mbps = np.concatenate([macro.own.throughput_mbps, macro.cells.throughput_mbps])
    if np.isnan(mbps).any():
        return None
    before = after = np.column_stack([macro.load, macro.cell_load])
    if power:
        moved = np.column_stack([power.macro_load_after, power.cell_load_after])
        after = np.where(np.isnan(power.macro_load_after)[:, None], before, moved)
    return sector_throughput(mbps, np.append(1.0, macro.cells.offload_factor), before, after)


@lru_cache(2)  # A backtest scores five schedules of one macro.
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


def idle_saving_w(macro: Macro, asleep: Floats) -> Floats:
    """Return each cell's equal part of what its radio saves while all the radio's cells sleep."""
    radios, parts = macro.cells.radio, asleep.copy()
    for radio in set(radios[radios != np.arange(1, len(radios) + 1)].tolist()):
        shared = radios == radio
        least = asleep[:, shared].min(axis=1, keepdims=True)
        parts[:, shared] = least / shared.sum() if radio else 0.0  # The macro's never sleeps.
    return parts * (macro.cells.idle_w - macro.cells.sleep_w)


def _share(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros(len(part)), where=whole > 0)
