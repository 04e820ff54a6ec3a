"""The plan against today: for the whole network, and for the macros with most to gain."""

from typing import NamedTuple

import polars as pl

from cellease.results.run import Run

MOST_GAINING_MACROS = 10


class Column(NamedTuple):
    """One figure over the whole run, as it is today and under the plan."""

    label: str
    today: float
    plan: float


def today_columns(run: Run) -> list[Column]:
    """Return energy, money and any CO2. With no recorded sleep, every cell is awake today."""
    summary, currency = run.summary, run.summary.currency
    kwh, cost = summary.all_awake_kwh, float(run.macros["all_awake_cost"].sum())
    kwh_today = kwh - (summary.as_operated_saved_kwh or 0.0)
    net_today = cost - (summary.as_operated_revenue or 0.0)
    switching_today = float(run.macros["switching_cost_today"].sum())
    columns = [
        Column("Energy used, kWh", kwh_today, kwh - summary.energy_saved_kwh),
        Column(
            f"Electricity, {currency}", net_today - switching_today, cost - summary.energy_revenue
        ),
    ]
    if summary.switching_cost:
        columns.append(Column(f"Switching, {currency}", switching_today, summary.switching_cost))
    if summary.has_leasing:
        columns.append(Column(f"Lease income, {currency}", 0.0, summary.lease_revenue))
    if summary.switching_cost or summary.has_leasing:
        columns.append(Column(f"Net cost, {currency}", net_today, cost - summary.revenue))
    if summary.co2_saved_kg is not None and (kg := summary.all_awake_co2_kg) is not None:
        kg_today = kg - (summary.as_operated_co2_saved_kg or 0.0)
        columns.append(Column("CO2, kg", kg_today, kg - summary.co2_saved_kg))
    return columns


def by_gain(run: Run) -> list[str]:
    """Return the columns that rank macros by their gain: first the objective's own."""
    if run.summary.objective == "carbon":
        return ["gain_kg", "gain_kwh"]
    return ["gain_kwh", "gain"] if run.summary.objective == "energy" else ["gain", "gain_kwh"]


def most_to_gain(run: Run, macros: pl.DataFrame) -> pl.DataFrame:
    """Return those of the `macro_rows` that gain most over today."""
    keys = by_gain(run)
    gaining = macros.filter(pl.col(keys[0]) > 0)
    return gaining.sort(keys, descending=True, maintain_order=True).head(MOST_GAINING_MACROS)
