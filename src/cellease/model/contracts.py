"""Contracts: windows in which a cell must sleep, because its spectrum is promised."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Integers
from cellease.model.offers import Window
from cellease.model.timeline import Timeline, weekday_of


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
        days, hours_in = np.divmod(hours - self.window.start, 24)
        is_due = (self.first_day <= days) & (days <= self.last_day) & (hours_in < self.window.hours)
        return np.asarray(is_due & np.isin(weekday_of(days), self.window.start_days))

    def slots(self, timeline: Timeline) -> Flags:
        """Mark the slots in which the cell must sleep."""
        return self.holds(timeline.local_hours)


def kept_asleep(contracts: Sequence[Contract], names: list[str], timeline: Timeline) -> Flags:
    """Mark which of these cells must sleep when: (slots, cells)."""
    kept = np.zeros((timeline.slots, len(names)), np.bool_)
    for contract in contracts:
        kept[:, names.index(contract.cell)] |= contract.slots(timeline)
    return kept
