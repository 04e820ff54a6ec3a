"""Contracts: windows in which a cell must sleep, because its spectrum is promised."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats, Integers
from cellease.model.offers import WEEK_HOURS, Window
from cellease.model.timeline import DAY_SECONDS, FOR_EVER, Timeline
from cellease.notes import NoteKind

_NO_DATE = FOR_EVER // DAY_SECONDS
_FIRST_HOUR_IN_WEEK = 3 * 24  # 1970 began on a Thursday.
BROKEN = NoteKind("{cell:quoted} is woken in a window that is promised to {tenant}")


class Contract(NamedTuple):
    """One row of a table of contracts or offers."""

    cell: str  # as the cell list spells it
    window: Window
    tenant: str | None  # with none, the window's spectrum goes to the market
    price: float | None  # per RB-hour; with none, the scenario's
    resource_blocks: float  # the tenant's; 0 without a tenant
    first_day: int  # on which a window may start, in local days since 1970
    last_day: int  # likewise, so the last night is whole

    def holds(self, hours: Integers) -> Flags:
        """Mark which hours of the local clock, counted since 1970, lie in a window."""
        first, end = (24 * day + self.window.start for day in (self.first_day, self.last_day + 1))
        in_week = self.window.in_week[(hours + _FIRST_HOUR_IN_WEEK) % WEEK_HOURS]
        return np.asarray(in_week & (first <= hours) & (hours < end))

    def slots(self, timeline: Timeline) -> Flags:
        """Mark the slots in which the cell must sleep."""
        return self.holds(timeline.local_hours)

    def as_timer(self) -> tuple[str, str, str, str]:
        """Return the cell, the timer that keeps the contract, and the timer's two times."""
        step = f"set a sleep timer: {self.window.days.replace('all', 'daily')}"
        for word, day in ("first", self.first_day), ("last", self.last_day):
            step += f", {word} on {np.datetime64(day, 'D')}" if abs(day) < _NO_DATE else ""
        return self.cell, step, f"{self.window.start:02}:00", f"{self.window.end:02}:00"


class Promised(NamedTuple):
    """What tenants get and pay by contract, if the cells sleep. Both are (slots, cells)."""

    blocks: Floats
    amount: Floats


def kept_asleep(contracts: Sequence[Contract], names: list[str], timeline: Timeline) -> Flags:
    """Mark which of these cells must sleep when: (slots, cells)."""
    kept = np.zeros((timeline.slots, len(names)), np.bool_)
    for contract in contracts:
        kept[:, names.index(contract.cell)] |= contract.slots(timeline)
    return kept


def promised(contracts: Sequence[Contract], slot: Timeline) -> dict[str, str]:
    """Name the tenants of each cell that must sleep in a slot."""
    names: dict[str, set[str]] = {}
    for contract in (x for x in contracts if x.slots(slot)[0]):
        names.setdefault(contract.cell, set()).add(contract.tenant or "the market")
    return {cell: " and ".join(sorted(tenants)) for cell, tenants in names.items()}


def rest_before(kept: Flags, min_awake_slots: int) -> Flags:
    """Mark the slots before each window in which waking would leave too short a time awake."""
    resting = np.zeros_like(kept)
    for later in range(1, min_awake_slots + 1 if min_awake_slots > 1 else 0):
        resting[:-later] |= kept[later:]
    return resting & ~kept
