"""What tenants ask for, what a sleeping cell would grant them, and what they then lease."""

from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats, Integers
from cellease.model.timeline import Timeline


class Bids(NamedTuple):
    """Bids in order of cell, and then of precedence: by falling price, then by tenant."""

    row: Integers  # of the cell, in the cell list
    tenant: Integers  # a position in `Network.tenants`
    resource_blocks: Floats
    price: Floats  # per resource block per hour; NaN if the bid takes the posted one
    start: Integers  # seconds since 1970
    end: Integers
    divisible: Flags

    def on_rows(self, rows: slice) -> "Bids":
        """Return the bids for some cells, with `row` counted from the first of them."""
        first, last = np.searchsorted(self.row, [rows.start, rows.stop])
        bids = Bids._make(column[first:last] for column in self)
        return bids._replace(row=bids.row - rows.start)

    def reordered(self, rows: Integers) -> "Bids":
        """Return the bids for a cell list whose row `n` is the present list's `rows[n]`."""
        bids = self._replace(row=np.argsort(rows)[self.row])
        order = np.argsort(bids.row, kind="stable")
        return Bids._make(column[order] for column in bids)


class Awards(NamedTuple):
    """What bids would get if their cell slept. A cell's periods are the same, or do not overlap."""

    bid: Integers
    start: Integers
    end: Integers
    resource_blocks: Floats
    price: Floats


class Leases(NamedTuple):
    """What each tenant got of each sleeping cell, in order of slot, cell and tenant."""

    slot: Integers
    cell: Integers
    tenant: Integers
    resource_blocks: Floats
    price: Floats
    amount: Floats


def whole_slots(periods: Bids | Awards, timeline: Timeline) -> tuple[Integers, Integers]:
    """Return the first slot that each period wholly covers, and the one after the last."""
    first = np.clip(-((timeline.start - periods.start) // timeline.slot_seconds), 0, timeline.slots)
    last = np.clip((periods.end - timeline.start) // timeline.slot_seconds, first, timeline.slots)
    return first, last


def unrolled(first: Integers, last: Integers) -> tuple[Integers, Integers]:
    """Lay ranges end to end. Return, for each number in them, its range's position and itself."""
    lengths = last - first
    positions = np.repeat(np.arange(len(first)), lengths)
    return positions, np.arange(len(positions)) + np.repeat(last - lengths.cumsum(), lengths)
