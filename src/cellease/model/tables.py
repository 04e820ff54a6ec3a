"""The result tables, and the audited figures of one macro that they are made from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from cellease.model.arrays import Flags, Floats, Integers
from cellease.model.cells import Cells
from cellease.model.network import Macro

STATUSES = ("ok", "over_limit", "missing_load", "overloaded")

Tables = dict[str, pl.DataFrame]
"""Result tables by the name of their file."""


@dataclass(frozen=True)
class Ledger:
    """What one macro's schedule did."""

    macro: Macro
    # (slots, cells)
    asleep: Flags
    leased_rb: Floats
    energy_saved_kwh: Floats
    energy_revenue: Floats
    lease_revenue: Floats
    # (slots,)
    load_after: Floats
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


def tabulate(ledgers: Sequence[Ledger], cells: Cells) -> Tables:
    """Make the tables for a batch of macros, in order of macro, time and cell."""
    names, times = cells.table["cell"], ledgers[0].macro.timeline.times
    slots = np.arange(len(times), dtype=np.uint32)

    def column(pick: Callable[[Ledger], NDArray[Any]]) -> pl.Series:
        joined = np.concatenate([pick(ledger).ravel() for ledger in ledgers])
        return pl.Series(joined, nan_to_null=True)

    def own_row(ledger: Ledger, repeats: int) -> NDArray[np.uint32]:
        return np.full(repeats, ledger.macro.first_row, np.uint32)

    def cell_rows(ledger: Ledger) -> NDArray[np.uint32]:
        first = ledger.macro.first_row + 1
        return np.arange(first, first + len(ledger.switches), dtype=np.uint32)

    schedule = {
        "time": times.gather(column(lambda x: slots.repeat(len(x.switches)))),
        "macro": names.gather(column(lambda x: own_row(x, x.asleep.size))),
        "cell": names.gather(column(lambda x: np.tile(cell_rows(x), len(slots)))),
        "load": column(lambda x: x.macro.cell_load),
        "asleep": column(lambda x: x.asleep),
        "leased_rb": column(lambda x: x.leased_rb),
        "energy_saved_kwh": column(lambda x: x.energy_saved_kwh),
        "energy_revenue": column(lambda x: x.energy_revenue),
        "lease_revenue": column(lambda x: x.lease_revenue),
    }
    by_slot = {
        "time": times.gather(np.tile(slots, len(ledgers))),
        "macro": names.gather(column(lambda x: own_row(x, len(slots)))),
        "load_before": column(lambda x: x.macro.load),
        "load_after": column(lambda x: x.load_after),
        "cells_asleep": column(lambda x: x.asleep.sum(axis=1)),
        "revenue": column(lambda x: x.revenue),
        "status": pl.Series(STATUSES).gather(column(lambda x: x.status)),
    }
    return {"schedule": pl.DataFrame(schedule), "slots": pl.DataFrame(by_slot)}
