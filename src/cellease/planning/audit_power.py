"""The audit's own arithmetic of offload and power, which shares no code with the planner's."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.model.cells import Hardware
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
    load_w, shares = cells.slope * cells.tx_w, np.asarray(asleep, np.float64, order="F")
    moved_load = np.where(shares > 0, shares * macro.carried_load, 0.0)
    moved = moved_load * cells.offload_factor
    all_moved = moved.sum(axis=1)
    macro_after = macro.load + all_moved
    cell_after = np.where(shares >= 1, 0.0, macro.cell_load - moved_load)
    moved_w = own.slope * own.tx_w  # for each unit of load
    if np.count_nonzero(cells.takes_offload):
        longest, (macro_free, free) = shares.max(axis=1), _free_loads(macro)
        room = (longest[:, None] - shares) * free
        spare = longest * macro_free + room @ cells.offload_factor
        taken = room * np.minimum(_share(all_moved, spare), 1.0)[:, None]
        macro_after, cell_after = macro_after - taken @ cells.offload_factor, cell_after + taken
        moved_w = _share((macro_after - macro.load) * moved_w + taken @ load_w, all_moved)
    saved_w = idle_saving_w(macro, shares) + moved_load * load_w
    if macro.policy.count_macro_power:
        saved_w -= moved * moved_w[:, None]
    return PowerAudit(macro_after, cell_after, saved_w)


@lru_cache(2)  # A backtest scores five schedules of one macro.
def _free_loads(macro: Macro) -> tuple[Floats, Floats]:
    """Return the load that the macro and each awake small cell would take; 0 where unknown."""
    limits = audit_limits(macro)
    free = np.fmax(limits[1:] - macro.cell_load, 0.0) * macro.cells.takes_offload
    return np.fmax(limits[0] - macro.load, 0.0), free


@lru_cache(2)
def audit_limits(macro: Macro) -> Floats:
    """Return the load at which each series reaches the policy's limit, or its users the floor."""
    limit, floor = macro.policy.macro_limit, macro.policy.min_throughput_mbps
    mbps = np.concatenate([macro.own.throughput_mbps, macro.cells.throughput_mbps])
    return np.where(mbps * (1 - limit) < floor, (mbps - floor) / mbps, limit)


def audit_throughput(macro: Macro, power: PowerAudit | None) -> SectorThroughput | None:
    """Return what users get once the traffic has moved, if every cell has a figure for that."""
    mbps = np.concatenate([macro.own.throughput_mbps, macro.cells.throughput_mbps])
    if np.count_nonzero(np.isnan(mbps)):
        return None
    before = after = macro.loads
    if power:
        moved = np.column_stack([power.macro_load_after, power.cell_load_after])
        after = np.where(np.isnan(power.macro_load_after)[:, None], before, moved)
    return sector_throughput(mbps, np.append(1.0, macro.cells.offload_factor), before, after)


def all_awake_w(macro: Macro) -> Floats:
    """Return the power of each slot with every cell awake, of the cells whose loads are known."""
    loads, radios = np.vstack([macro.load, macro.cell_load.T]), [0.0, *macro.cells.radio.tolist()]
    cells = Hardware(*np.concatenate([macro.own, macro.cells], axis=1))
    is_on = ~np.isnan(loads)
    for cell, radio in enumerate(radios):
        if radio != cell:  # Its radio's idle power is counted with the radio's first cell.
            is_on[int(radio)] |= is_on[cell]
            is_on[cell] = False
    return np.asarray(cells.idle_w @ is_on + (cells.slope * cells.tx_w) @ np.fmax(loads, 0.0))


def idle_saving_w(macro: Macro, asleep: Floats) -> Floats:
    """Return each cell's equal part of what its radio saves while all the radio's cells sleep."""
    radios, parts = macro.cells.radio, asleep.copy(order="K")
    for radio in {radio for cell, radio in enumerate(radios.tolist(), 1) if radio != cell}:
        shared = radios == radio
        least = asleep[:, shared].min(axis=1, keepdims=True)
        parts[:, shared] = least / shared.sum() if radio else 0.0  # The macro's never sleeps.
    return parts * (macro.cells.idle_w - macro.cells.sleep_w)


def _share(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros(len(part)), where=whole > 0)
