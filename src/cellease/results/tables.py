"""Make result tables from ledgers."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from cellease.arrays import Floats
from cellease.model.bids import Leases, whole_slots
from cellease.model.cells import Cells
from cellease.model.network import Network
from cellease.results.macro_result import STATUSES, Ledger

SLOT_TOTALS = (
    "energy_revenue",
    "lease_revenue",
    "switching",
    "electricity_price",
    "spectrum_price",
)
TENANT_TOTALS = ("asked_rb_hours", "received_rb_hours", "paid")

Tables = dict[str, pl.DataFrame]
"""Result tables by the name of their file."""


def tabulate(ledgers: Sequence[Ledger], network: Network) -> Tables:
    """Make the tables for a batch of macros, in order of macro, time and cell."""
    names, times = network.cells.table["cell"], ledgers[0].macro.timeline.times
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
    if ledgers[0].forecast is not None:
        by_slot["load_forecast"] = column(lambda x: np.asarray(x.forecast))
    tables = {"schedule": pl.DataFrame(schedule), "slots": pl.DataFrame(by_slot)}
    if network.bids:
        tables["leases"] = lease_table(ledgers, network, times)
    return tables


def lease_table(ledgers: Sequence[Ledger], network: Network, times: pl.Series) -> pl.DataFrame:
    """Make the table of who leases what."""
    parts = [
        x.leases._replace(cell=x.leases.cell + x.macro.first_row + 1) for x in ledgers if x.leases
    ]
    leases = Leases._make(map(np.concatenate, zip(*parts, strict=True)))
    return pl.DataFrame(
        {
            "time": times.gather(leases.slot),
            "tenant": pl.Series(network.tenants, dtype=pl.String).gather(leases.tenant),
            "cell": network.cells.table["cell"].gather(leases.cell),
            "resource_blocks": leases.resource_blocks,
            "price": leases.price,
            "amount": leases.amount,
        }
    )


def cell_totals(ledgers: Sequence[Ledger], cells: Cells) -> pl.DataFrame:
    """Sum up each small cell of a batch."""
    names = cells.table.select("macro", "cell", "type").drop_nulls("macro")
    sums = {
        name: np.concatenate([getattr(ledger, name).sum(axis=0) for ledger in ledgers])
        for name in ("asleep", "energy_saved_kwh", "energy_revenue", "lease_revenue")
    }
    return names.with_columns(**sums, switches=np.concatenate([x.switches for x in ledgers]))


def macro_totals(ledgers: Sequence[Ledger]) -> pl.DataFrame:
    """Sum up each macro of a batch."""
    rows = [
        {
            "macro": ledger.macro.name,
            "revenue": ledger.revenue.sum(),
            "peak_load": np.fmax.reduce(ledger.load_after),
            **{status: ledger.slots_with(status) for status in STATUSES[1:]},
        }
        for ledger in ledgers
    ]
    return pl.DataFrame(rows).fill_nan(None)


def tenant_totals(ledger: Ledger, tenants: int) -> Floats | float:
    """Return one macro's `TENANT_TOTALS`, which add up over macros: (figures, tenants)."""
    bids, leases, timeline = ledger.macro.bids, ledger.leases, ledger.macro.timeline
    if bids is None or leases is None:
        return 0.0
    first, last = whole_slots(bids, timeline)
    asked = np.bincount(bids.tenant, bids.resource_blocks * (last - first), tenants)
    received = np.bincount(leases.tenant, leases.resource_blocks, tenants)
    paid = np.bincount(leases.tenant, leases.amount, tenants)
    return np.stack([asked * timeline.slot_hours, received * timeline.slot_hours, paid])


def slot_totals(ledger: Ledger) -> Floats:
    """Return one macro's `SLOT_TOTALS`, which add up over macros: (figures, slots)."""
    macro = ledger.macro
    revenues = ledger.energy_revenue.sum(axis=1), ledger.lease_revenue.sum(axis=1)
    return np.stack(
        [*revenues, -ledger.switching_cost, macro.electricity_price, macro.spectrum_price]
    )
