"""The audited figures of one macro, from which every result is made."""

from dataclasses import dataclass

from cellease.arrays import Flags, Floats, Integers
from cellease.model.bids import Leases
from cellease.model.macro import Macro

STATUSES = ("ok", "over_limit", "missing_load", "overloaded")


@dataclass(frozen=True)
class MacroResult:
    """The audited schedule of one macro, and its figures."""

    macro: Macro
    # (slots, cells)
    asleep: Flags
    leased_rb: Floats
    energy_saved_kwh: Floats
    energy_revenue: Floats
    lease_revenue: Floats
    cell_load_after: Floats
    as_operated_saved_kwh: Floats | None  # by the recorded sleep, if there is any
    # (slots,)
    load_after: Floats
    switching_cost: Floats
    revenue: Floats
    status: Integers  # positions in STATUSES
    # (cells,)
    switches: Integers
    # totals
    all_awake_kwh: float
    offered_rb_hours: float
    offloaded_rb_hours: float
    unserved_rb_hours: float
    achieved: float  # in the objective's unit
    leases: Leases | None  # with bids
    forecast: Floats | None = None  # of `load_after`, in a backtest

    def slots_with(self, status: str) -> int:
        """Count the slots that have this status."""
        return int((self.status == STATUSES.index(status)).sum())
