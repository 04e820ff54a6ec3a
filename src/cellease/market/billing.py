"""The audit's part on bids: check each award against its bid, and bill those that were served."""

import numpy as np

from cellease.arrays import Flags
from cellease.errors import AuditError
from cellease.model.bids import Awards, Bids, Leases, unrolled, whole_slots
from cellease.model.macro import Macro
from cellease.phrases import quoted

_ROUNDING = 1e-8


def bill(macro: Macro, bids: Bids, awards: Awards, serving: Flags) -> Leases:
    """Return the leases of the cells that are `serving`. A tenant's bids for a cell make one."""
    award, slot = unrolled(*whole_slots(awards, macro.timeline))
    cell = bids.row[awards.bid][award]
    served = np.flatnonzero(serving[slot, cell])
    award, slot, cell = award[served], slot[served], cell[served]
    tenant = bids.tenant[awards.bid][award]
    _check(macro, bids, awards)

    key = (slot * serving.shape[1] + cell) * (bids.tenant.max(initial=0) + 1) + tenant
    order = np.argsort(key, kind="stable")
    firsts = np.flatnonzero(np.diff(key[order], prepend=-1))
    blocks, price = awards.resource_blocks[award[order]], awards.price[award[order]]
    total, hourly = np.add.reduceat(blocks, firsts), np.add.reduceat(blocks * price, firsts)
    # Clipping keeps a single price exactly as it was bid.
    lowest, highest = np.minimum.reduceat(price, firsts), np.maximum.reduceat(price, firsts)
    mean, amount = np.clip(hourly / total, lowest, highest), hourly * macro.timeline.slot_hours
    lead = order[firsts]
    return Leases(slot[lead], cell[lead], tenant[lead], total, mean, amount)


def _check(macro: Macro, bids: Bids, awards: Awards) -> None:
    won = Bids._make(column[awards.bid] for column in bids)
    first, last = whole_slots(awards, macro.timeline)
    floor = macro.spectrum_price[np.minimum(first, macro.timeline.slots - 1)]
    slack = _ROUNDING * np.abs(floor)
    _, market = np.unique(awards.start * len(macro.cell_names) + won.row, return_inverse=True)
    leased_rb = np.bincount(market, awards.resource_blocks)[market]
    award, slot = unrolled(first, last)
    is_short = leased_rb[award] > macro.market_rb[slot, won.row[award]] + _ROUNDING
    faults = {
        "more than it asked for": awards.resource_blocks > won.resource_blocks,
        "a part of all or nothing": ~won.divisible & (awards.resource_blocks < won.resource_blocks),
        "a slot outside its period": (awards.start < won.start) | (awards.end > won.end),
        "a price below the floor": awards.price < floor - slack,
        "a price above its own": awards.price > won.price + slack,
        "blocks that the cell lacks": np.bincount(award, is_short, len(first)) > 0,
    }
    for fault, wrong in faults.items():
        for bad in np.flatnonzero(wrong & (first < last))[:1]:
            raise AuditError(
                f"macro {quoted(macro.name)} at {macro.timeline.describe(first[bad])}: "
                f"a bid for {quoted(macro.cell_names[won.row[bad]])} is granted {fault}"
            )
