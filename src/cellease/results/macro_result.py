"""The audited figures of one macro, from which every result is made."""

from dataclasses import dataclass

import numpy as np
import polars as pl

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
    co2_saved_kg: Floats
    status: Integers  # positions in STATUSES
    # (cells,)
    switches: Integers
    # totals
    all_awake_kwh: float
    all_awake_cost: float  # of that electricity
    all_awake_co2_kg: float
    offered_rb_hours: float
    offloaded_rb_hours: float
    unserved_rb_hours: float
    achieved: float  # in the objective's unit
    leases: Leases | None  # with bids
    forecast: Floats | None = None  # of `load_after`, in a backtest
    thresholds: pl.DataFrame | None = None  # a row a small cell, if they were tuned

    @property
    def saved_today_kwh(self) -> float:
        """What the recorded sleep saves. With none recorded, every cell is awake today."""
        saved_kwh = self.as_operated_saved_kwh
        return 0.0 if saved_kwh is None else float(saved_kwh.sum())

    @property
    def revenue_today(self) -> float:
        """What the electricity that the recorded sleep saves would have cost."""
        if self.as_operated_saved_kwh is None:
            return 0.0
        return float(self.as_operated_saved_kwh.sum(axis=1) @ self.macro.electricity_price)

    @property
    def co2_saved_today_kg(self) -> float:
        """What the electricity that the recorded sleep saves would have emitted."""
        if self.as_operated_saved_kwh is None:
            return 0.0
        return float(self.as_operated_saved_kwh.sum(axis=1) @ self.macro.carbon_intensity) / 1000

    @property
    def assumed_saving_kwh(self) -> float:
        """What the cells save whose idle less sleep power is only assumed."""
        return float(self.energy_saved_kwh[:, self.macro.is_saving_assumed].sum())

    @property
    def slots_asleep_today(self) -> Floats:
        """Each small cell's recorded sleep, in slots."""
        if self.macro.recorded_sleep is None:
            return np.zeros(len(self.switches))
        return np.asarray(np.nansum(self.macro.recorded_sleep, axis=0))

    def slots_with(self, status: str) -> int:
        """Count the slots that have this status."""
        return int((self.status == STATUSES.index(status)).sum())
