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
from cellease.model.timeline import Timeline
from cellease.results.awake_reasons import awake_reasons
from cellease.results.macro_result import STATUSES, MacroResult
from cellease.results.statement import BY_CONTRACT, contract_table

SLOT_TOTALS = (
    "energy_revenue",
    "lease_revenue",
    "switching",
    "electricity_price",
    "spectrum_price",
    "carbon_intensity",
    "macros",
)
TENANT_TOTALS = ("asked_rb_hours", "received_rb_hours", "paid")

_MOST_LOSSES = 10
THRESHOLDS, MANUAL_STEPS = "thresholds", "manual_steps"
"""The tables that `tune` adds."""

Tables = dict[str, pl.DataFrame]
"""Result tables by the name of their file."""


def tabulate(results: Sequence[MacroResult], network: Network, timeline: Timeline) -> Tables:
    """Make the tables for a batch of macros, in order of macro, time and cell."""
    names, bounds, times = network.cells.table["cell"], network.cells.bounds, timeline.times
    slots = np.arange(len(times), dtype=np.uint32)

    def by_time(pick: Callable[[MacroResult], NDArray[Any]], outside: float = np.nan) -> pl.Series:
        parts = [_widened(pick(x), x, timeline, outside).ravel() for x in results]
        return pl.Series(np.concatenate(parts), nan_to_null=True)

    small_cells = [x[1:] for x in np.split(np.arange(len(names), dtype=np.uint32), bounds[1:-1])]
    cell_rows = np.concatenate([rows[None].repeat(len(slots), 0).ravel() for rows in small_cells])
    schedule = {
        "time": times[np.concatenate([slots.repeat(len(rows)) for rows in small_cells])],
        "macro": network.cells.table["macro"][cell_rows],
        "cell": names[cell_rows],
        "load": by_time(lambda x: x.macro.cell_load),
        "asleep": by_time(lambda x: x.asleep, 0),
        "leased_rb": by_time(lambda x: x.leased_rb, 0),
        "energy_saved_kwh": by_time(lambda x: x.energy_saved_kwh, 0),
        "energy_revenue": by_time(lambda x: x.energy_revenue, 0),
        "lease_revenue": by_time(lambda x: x.lease_revenue, 0),
        "load_after": by_time(lambda x: x.cell_load_after),
    }
    if results[0].macro.recorded_load is not None:
        schedule["load_recorded"] = by_time(lambda x: np.asarray(x.macro.recorded_load)[:, 1:])
    statuses = by_time(lambda x: x.status, STATUSES.index("not_scored"))
    by_slot = {
        "time": times.gather(np.tile(slots, len(results))),
        "macro": names.gather(bounds[:-1].repeat(len(slots))),
        "load_before": by_time(lambda x: x.macro.load),
        "load_after": by_time(lambda x: x.load_after),
        "cells_asleep": by_time(lambda x: x.asleep.sum(axis=1), 0),
        "revenue": by_time(lambda x: x.revenue, 0),
        "status": pl.Series(STATUSES).gather(statuses),
    }
    if results[0].forecast is not None:
        by_slot["load_forecast"] = by_time(lambda x: np.asarray(x.forecast))
    if network.settings.carbon:
        by_slot["co2_saved_kg"] = by_time(lambda x: x.co2_saved_kg, 0)
    if network.has_throughput:
        by_slot["throughput_before_mbps"] = by_time(
            lambda x: x.throughput.before if x.throughput else np.nan * x.revenue
        )
        by_slot["throughput_after_mbps"] = by_time(
            lambda x: x.throughput.after if x.throughput else np.nan * x.revenue
        )
    tables = {"schedule": pl.DataFrame(schedule), "slots": pl.DataFrame(by_slot)}
    if network.bids:
        tables["leases"] = _lease_table(results, network, timeline)
    if any(contract.tenant for x in results for contract in x.macro.contracts):
        tables[BY_CONTRACT] = contract_table(results)
    for name in results[0].tables:
        rows = [row for result in results for row in result.tables[name].rows]
        tables[name] = pl.DataFrame(rows, results[0].tables[name].schema)
    return tables


def _widened(
    by_slot: NDArray[Any], result: MacroResult, timeline: Timeline, outside: float
) -> NDArray[Any]:
    """Lay a macro's values on the run's timeline, of which its own scored slots are a part."""
    if len(by_slot) == timeline.slots:
        return by_slot
    wide = np.full((timeline.slots, *by_slot.shape[1:]), outside, by_slot.dtype)
    wide[timeline.slots_of(result.macro.timeline)] = by_slot
    return wide


def _lease_table(
    results: Sequence[MacroResult], network: Network, timeline: Timeline
) -> pl.DataFrame:
    parts = [
        x.leases._replace(
            cell=x.leases.cell + x.macro.first_row + 1,
            slot=x.leases.slot + timeline.slot_at(x.macro.timeline.start),
        )
        for x in results
        if x.leases
    ]
    leases = Leases._make(map(np.concatenate, zip(*parts, strict=True)))
    columns = {
        "time": timeline.times.gather(leases.slot),
        "tenant": pl.Series(network.tenants, dtype=pl.String).gather(leases.tenant),
        "cell": network.cells.table["cell"].gather(leases.cell),
        "resource_blocks": leases.resource_blocks,
        "price": leases.price,
        "amount": leases.amount,
    }
    return pl.DataFrame(columns)


def cell_totals(results: Sequence[MacroResult], cells: Cells) -> pl.DataFrame:
    """Sum up each small cell of a batch."""
    columns = "macro", "cell", "type", "offload_factor", "throughput_mbps", "area", "band"
    limits = cells.limits(results[0].macro.policy)
    names = cells.table.select(*columns, limit=limits).drop_nulls("macro")
    protected = [x[1:] for x in np.split(cells.table["protected"].to_numpy(), cells.bounds[1:-1])]
    reasons = [reason for own in map(awake_reasons, results, protected) for reason in own]
    figures = "energy_saved_kwh", "energy_revenue", "lease_revenue"
    sums = {n: np.concatenate([getattr(x, n).sum(axis=0) for x in results]) for n in figures}

    def shares_of_time(slots: Callable[[MacroResult], Floats]) -> Floats:
        return np.concatenate([slots(x) / max(len(x.asleep), 1) for x in results])

    return names.with_columns(
        **sums,
        switches=np.concatenate([x.switches for x in results]),
        asleep=shares_of_time(lambda x: x.asleep.sum(axis=0)),
        asleep_today=shares_of_time(lambda x: x.slots_asleep_today),
        awake_reason=pl.Series(reasons, dtype=pl.String),
    )


def macro_totals(results: Sequence[MacroResult]) -> pl.DataFrame:
    """Sum up each macro of a batch."""
    rows = [
        {
            "macro": result.macro.name,
            "revenue": result.revenue.sum(),
            "all_awake_cost": result.all_awake.cost,
            "saved_today_kwh": result.today.energy_saved_kwh,
            "revenue_today": result.today.revenue,
            "contracts_today": result.today.contract_revenue,
            "switching_cost_today": result.today.switching_cost,
            "co2_saved_kg": result.co2_saved_kg.sum(),
            "co2_saved_today_kg": result.today.co2_saved_kg,
            "peak_load": np.fmax.reduce(result.load_after, initial=np.nan),
            "slots": len(result.asleep),
            "limit": result.macro.limit,
            "throughput_mbps": result.macro.own.throughput_mbps[0],
            **_throughput_means(result),
            **{status: result.slots_with(status) for status in STATUSES[1:-1]},
        }
        for result in results
    ]
    return pl.DataFrame(rows).fill_nan(None)


def _throughput_means(result: MacroResult) -> dict[str, float]:
    """Return what a sector's users get on average, and at least while a cell sleeps."""
    users, mbps = result.throughput, [np.nan] * 4
    if users and (traffic := users.traffic.sum()):
        before = users.weighted(users.before)
        today = before if result.macro.recorded_sleep is None else result.today.weighted_mbps
        lowest = np.fmin.reduce(users.after[result.asleep.any(axis=1)], initial=np.nan)
        mbps = [before / traffic, today / traffic, users.weighted(users.after) / traffic, lowest]
    return dict(zip(("before_mbps", "today_mbps", "after_mbps", "lowest_mbps"), mbps, strict=True))


def largest_losses(macros: pl.DataFrame) -> tuple[dict[str, Any], ...]:
    """Return those `macro_totals` whose users lose the largest share of today's throughput."""
    loss = 1 - pl.col("after_mbps") / pl.col("today_mbps")
    rows = macros.select("macro", "^(before|today|after|lowest)_mbps$", loss=loss)
    losing = rows.filter(pl.col("loss") > 1e-9).sort("loss", descending=True, maintain_order=True)
    return tuple(losing.head(_MOST_LOSSES).to_dicts())


def tenant_totals(result: MacroResult, tenants: int) -> Floats | float:
    """Return one macro's `TENANT_TOTALS`, which add up over macros: (figures, tenants)."""
    bids, leases, timeline = result.macro.bids, result.leases, result.macro.timeline
    if bids is None or leases is None:
        return 0.0
    first, last = whole_slots(bids, timeline)
    asked = np.bincount(bids.tenant, bids.resource_blocks * (last - first), tenants)
    received = np.bincount(leases.tenant, leases.resource_blocks, tenants)
    paid = np.bincount(leases.tenant, leases.amount, tenants)
    return np.stack([asked * timeline.slot_hours, received * timeline.slot_hours, paid])


def slot_totals(result: MacroResult, timeline: Timeline) -> Floats:
    """Return one macro's `SLOT_TOTALS`, which add up over macros: (figures, slots)."""
    macro = result.macro
    revenues = result.energy_revenue.sum(axis=1), result.lease_revenue.sum(axis=1)
    rates = macro.electricity_price, macro.spectrum_price, macro.carbon_intensity
    figures = [*revenues, -result.switching_cost, *rates, np.ones(len(macro.load))]
    return _widened(np.column_stack(figures), result, timeline, 0).T
