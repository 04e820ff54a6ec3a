"""The audited figures of one macro, from which every result is made."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from cellease.arrays import Flags, Floats, Integers
from cellease.model.bids import Leases
from cellease.model.macro import Macro
from cellease.model.throughput import SectorThroughput
from cellease.results.scoreboard import Score

STATUSES = ("ok", "over_limit", "missing_load", "overloaded", "not_scored")


class Rows(NamedTuple):
    """Some rows of a table. Making a frame for every macro would be slow."""

    rows: list[dict[str, Any]]
    schema: Mapping[str, pl.DataType]


class AllAwake(NamedTuple):
    """One macro's totals if no cell sleeps."""

    kwh: float
    cost: float  # of that electricity
    co2_kg: float
    offered_rb_hours: float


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
    # (slots,)
    load_after: Floats
    switching_cost: Floats
    revenue: Floats
    co2_saved_kg: Floats
    unserved_rb_hours: Floats
    status: Integers  # positions in STATUSES
    # (cells,)
    switches: Integers
    # totals
    all_awake: AllAwake
    offloaded_rb_hours: float
    score: Score
    leases: Leases | None  # with bids
    throughput: SectorThroughput | None  # if every cell has a `throughput_mbps`
    today: Score = field(default_factory=Score)  # of the recorded sleep, if there is any
    today_by_slot: Floats | float = 0.0  # (3, slots): its kWh, revenue and CO2
    forecast: Floats | None = None  # of `load_after`, in a backtest
    tables: Mapping[str, Rows] = field(default_factory=dict)  # that its controller adds

    @property
    def achieved(self) -> float:
        """The score in the objective's unit."""
        return self.score.achieved(self.macro.policy.objective)

    @property
    def assumed_saving_kwh(self) -> float:
        """What the cells save whose idle less sleep power is only assumed."""
        return float(self.energy_saved_kwh[:, self.macro.is_saving_assumed].sum())

    @property
    def slots_asleep_today(self) -> Floats:
        """Each small cell's recorded sleep, in slots."""
        if self.macro.recorded_sleep is None:
            return np.zeros(len(self.switches))
        return np.asarray(self.macro.recorded_sleep.sum(axis=0))

    def slots_with(self, status: str) -> int:
        """Count the slots that have this status."""
        return int(np.count_nonzero(self.status == STATUSES.index(status)))
