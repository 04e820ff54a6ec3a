"""Make result tables from the results of single macros."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from cellease.arrays import Floats
from cellease.model.bids import Leases, whole_slots
from cellease.model.cells import Cells
from cellease.model.network import Network
from cellease.results.awake_reasons import awake_reasons
from cellease.results.macro_result import STATUSES, MacroResult

SLOT_TOTALS = (
    "energy_revenue",
    "lease_revenue",
    "switching",
    "electricity_price",
    "spectrum_price",
    "carbon_intensity",
)
TENANT_TOTALS = ("asked_rb_hours", "received_rb_hours", "paid")

_MOST_LOSSES = 10
THRESHOLDS = "thresholds"
"""The table that `tune` adds."""

Tables = dict[str, pl.DataFrame]
"""Result tables by the name of their file."""


def tabulate(macro_results: Sequence[MacroResult], network: Network) -> Tables:
    """Make the tables for a batch of macros, in order of macro, time and cell."""
    names, times = network.cells.table["cell"], macro_results[0].macro.timeline.times
    slots = np.arange(len(times), dtype=np.uint32)

    def column(pick: Callable[[MacroResult], NDArray[Any]]) -> pl.Series:
        joined = np.concatenate([pick(macro_result).ravel() for macro_result in macro_results])
        return pl.Series(joined, nan_to_null=True)

    def own_row(macro_result: MacroResult, repeats: int) -> NDArray[np.uint32]:
        return np.full(repeats, macro_result.macro.first_row, np.uint32)

    def cell_rows(macro_result: MacroResult) -> NDArray[np.uint32]:
        first = macro_result.macro.first_row + 1
        return np.arange(first, first + len(macro_result.switches), dtype=np.uint32)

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
        "load_after": column(lambda x: x.cell_load_after),
    }
    if macro_results[0].macro.recorded_load is not None:
        schedule["load_recorded"] = column(lambda x: np.asarray(x.macro.recorded_load)[:, 1:])
    by_slot = {
        "time": times.gather(np.tile(slots, len(macro_results))),
        "macro": names.gather(column(lambda x: own_row(x, len(slots)))),
        "load_before": column(lambda x: x.macro.load),
        "load_after": column(lambda x: x.load_after),
        "cells_asleep": column(lambda x: x.asleep.sum(axis=1)),
        "revenue": column(lambda x: x.revenue),
        "status": pl.Series(STATUSES).gather(column(lambda x: x.status)),
    }
    if macro_results[0].forecast is not None:
        by_slot["load_forecast"] = column(lambda x: np.asarray(x.forecast))
    if network.settings.carbon:
        by_slot["co2_saved_kg"] = column(lambda x: x.co2_saved_kg)
    if network.has_throughput:
        unknown = np.full(len(slots), np.nan)
        by_slot["throughput_before_mbps"] = column(
            lambda x: x.throughput.before if x.throughput else unknown
        )
        by_slot["throughput_after_mbps"] = column(
            lambda x: x.throughput.after if x.throughput else unknown
        )
    tables = {"schedule": pl.DataFrame(schedule), "slots": pl.DataFrame(by_slot)}
    if network.bids:
        tables["leases"] = lease_table(macro_results, network, times)
    for name in macro_results[0].tables:
        rows = [row for macro_result in macro_results for row in macro_result.tables[name].rows]
        tables[name] = pl.DataFrame(rows, macro_results[0].tables[name].schema)
    return tables


def lease_table(
    macro_results: Sequence[MacroResult], network: Network, times: pl.Series
) -> pl.DataFrame:
    """Make the table of who leases what."""
    parts = [
        x.leases._replace(cell=x.leases.cell + x.macro.first_row + 1)
        for x in macro_results
        if x.leases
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


def cell_totals(macro_results: Sequence[MacroResult], cells: Cells) -> pl.DataFrame:
    """Sum up each small cell of a batch."""
    names = cells.table.select("macro", "cell", "type", "offload_factor", "throughput_mbps")
    names = names.with_columns(limit=cells.limits(macro_results[0].macro.policy)).drop_nulls(
        "macro"
    )
    protected = np.split(cells.table["protected"].to_numpy(), cells.bounds[1:-1])
    reasons = [
        reason
        for macro_result, flags in zip(macro_results, protected, strict=True)
        for reason in awake_reasons(macro_result, flags[1:])
    ]
    sums = {
        name: np.concatenate(
            [getattr(macro_result, name).sum(axis=0) for macro_result in macro_results]
        )
        for name in ("asleep", "energy_saved_kwh", "energy_revenue", "lease_revenue")
    }
    return names.with_columns(
        **sums,
        switches=np.concatenate([x.switches for x in macro_results]),
        asleep_today=np.concatenate([x.slots_asleep_today for x in macro_results]),
        awake_reason=pl.Series(reasons, dtype=pl.String),
    )


def macro_totals(macro_results: Sequence[MacroResult]) -> pl.DataFrame:
    """Sum up each macro of a batch."""
    rows = [
        {
            "macro": macro_result.macro.name,
            "revenue": macro_result.revenue.sum(),
            "all_awake_cost": macro_result.all_awake_cost,
            "saved_today_kwh": macro_result.today.energy_saved_kwh,
            "revenue_today": macro_result.today.revenue,
            "switching_cost_today": macro_result.today.switching_cost,
            "co2_saved_kg": macro_result.co2_saved_kg.sum(),
            "co2_saved_today_kg": macro_result.today.co2_saved_kg,
            "peak_load": np.fmax.reduce(macro_result.load_after),
            "limit": macro_result.macro.limit,
            "throughput_mbps": macro_result.macro.own.throughput_mbps[0],
            **_throughput_means(macro_result),
            **{status: macro_result.slots_with(status) for status in STATUSES[1:]},
        }
        for macro_result in macro_results
    ]
    return pl.DataFrame(rows).fill_nan(None)


def _throughput_means(macro_result: MacroResult) -> dict[str, float]:
    """Return what a sector's users get on average, and at least while a cell sleeps."""
    users, mbps = macro_result.throughput, [np.nan] * 4
    if users and (traffic := users.traffic.sum()):
        before, is_recorded = (
            users.weighted(users.before),
            macro_result.macro.recorded_sleep is not None,
        )
        sums = (
            before,
            macro_result.today.weighted_mbps if is_recorded else before,
            users.weighted(users.after),
        )
        lowest = np.fmin.reduce(users.after[macro_result.asleep.any(axis=1)], initial=np.nan)
        mbps = [*(total / traffic for total in sums), lowest]
    return dict(zip(("before_mbps", "today_mbps", "after_mbps", "lowest_mbps"), mbps, strict=True))


def largest_losses(macros: pl.DataFrame) -> tuple[dict[str, Any], ...]:
    """Return those `macro_totals` whose users lose the largest share of today's throughput."""
    rows = macros.select(
        "macro",
        "^(before|today|after|lowest)_mbps$",
        loss=1 - pl.col("after_mbps") / pl.col("today_mbps"),
    )
    losing = rows.filter(pl.col("loss") > 1e-9).sort("loss", descending=True, maintain_order=True)
    return tuple(losing.head(_MOST_LOSSES).to_dicts())


def tenant_totals(macro_result: MacroResult, tenants: int) -> Floats | float:
    """Return one macro's `TENANT_TOTALS`, which add up over macros: (figures, tenants)."""
    bids = macro_result.macro.bids
    leases = macro_result.leases
    timeline = macro_result.macro.timeline
    if bids is None or leases is None:
        return 0.0
    first, last = whole_slots(bids, timeline)
    asked = np.bincount(bids.tenant, bids.resource_blocks * (last - first), tenants)
    received = np.bincount(leases.tenant, leases.resource_blocks, tenants)
    paid = np.bincount(leases.tenant, leases.amount, tenants)
    return np.stack([asked * timeline.slot_hours, received * timeline.slot_hours, paid])


def slot_totals(macro_result: MacroResult) -> Floats:
    """Return one macro's `SLOT_TOTALS`, which add up over macros: (figures, slots)."""
    macro = macro_result.macro
    revenues = macro_result.energy_revenue.sum(axis=1), macro_result.lease_revenue.sum(axis=1)
    rates = macro.electricity_price, macro.spectrum_price, macro.carbon_intensity
    return np.stack([*revenues, -macro_result.switching_cost, *rates])
