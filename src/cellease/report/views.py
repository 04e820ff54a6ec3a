"""Reduce a run to the few hundred rows that a chart can show."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from cellease.arrays import Integers
from cellease.model.timeline import Timeline, wall_clock
from cellease.phrases import counted
from cellease.report.curves import Curves, curves_of
from cellease.results.run import Run

_SECTOR = "The whole sector"

MOST_STEPS = 400
MOST_CELLS = 32

_ROUND_HOURS = (0.25, 0.5, 1, 2, 3, 4, 6, 12, 24, 48, 168, 672)


@dataclass(frozen=True)
class Steps:
    """A timeline cut into steps of `size` slots."""

    timeline: Timeline
    size: int

    @classmethod
    def fitting(cls, timeline: Timeline, most: int = MOST_STEPS) -> "Steps":
        """Take the shortest round length that gives at most `most` steps."""
        least = -(-timeline.slots // most)
        sizes = (hours * 3600 / timeline.slot_seconds for hours in _ROUND_HOURS)
        rounded = next((int(size) for size in sizes if size >= least and size.is_integer()), least)
        return cls(timeline, rounded if least > 1 else 1)

    @property
    def length(self) -> str:
        """The length of a step, in words."""
        seconds = self.size * self.timeline.slot_seconds
        for unit, name in ((86_400, "day"), (3600, "hour"), (60, "minute")):
            if seconds % unit == 0:
                return counted(seconds // unit, name)
        return counted(seconds, "second")

    @property
    def of_slots(self) -> Integers:
        """The step in which each slot lies."""
        return np.arange(self.timeline.slots) // self.size

    @property
    def edges(self) -> Integers:
        """The steps' local clock times, as milliseconds to draw in UTC.

        A chart then shows the scenario's times in whatever zone it is opened.
        """
        edges = np.append(self.timeline.starts[:: self.size], self.timeline.end)
        return 1000 * np.maximum.accumulate(wall_clock(edges, self.timeline.zone))

    def timed(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Replace `step` by its `start` and `end` among the `edges`."""
        steps = rows["step"].to_numpy()
        return rows.drop("step").with_columns(start=self.edges[steps], end=self.edges[steps + 1])


class TodayAndPlan(NamedTuple):
    """One figure over the whole run, as it is today and under the plan."""

    label: str
    today: float
    plan: float
    annual_gain: float | None = None


def hours_of(timeline: Timeline) -> Integers:
    """Return the local hour of the day in which each slot starts."""
    return wall_clock(timeline.starts, timeline.zone) // 3600 % 24


def sleep_rows(run: Run, macro: str, steps: Steps) -> pl.DataFrame:
    """Return the periods in which each of the first cells has a constant share of time asleep."""
    shares = curves_of(run, [macro])[1].means(steps.of_slots, "asleep").rows()
    shares = shares.filter(pl.col("cell").rle_id().is_between(1, MOST_CELLS))
    rows = steps.timed(shares.with_columns(pl.col("asleep").round(2)))
    spells = rows.group_by("cell", spell=pl.col("asleep").rle_id(), maintain_order=True)
    return spells.agg(pl.first("start", "asleep"), pl.last("end")).drop("spell")


def load_rows(run: Run, macro: str, steps: Steps) -> pl.DataFrame:
    """Return the macro's mean load before and after offloading, and its peak after."""
    own = curves_of(run, [macro])[0].means(steps.of_slots)
    means = own.rows().drop("cell", "^.*_mbps$").with_columns(limit=own.cells["limit"].clip(0)[0])
    return steps.timed(means.with_columns(pl.col(pl.Float64).round(3)))


def carrier_rows(run: Run, macro: str) -> pl.DataFrame:
    """Return the mean and the peak load of the macro and its first cells, before and after."""
    names = {"load": "Before", "load_after": "After"}
    if run.summary.restored_cell_loads:
        names = {"load_recorded": "Recorded", "load": "Restored", "load_after": "After"}
    totals = curves_of(run, [macro])[1].totals()
    rows = totals.rows().with_columns(totals.cells["limit"].clip(0)).head(1 + MOST_CELLS)
    return pl.concat(
        rows.select("cell", "limit", series=pl.lit(label), mean=name, peak=f"peak_{name}")
        for name, label in names.items()
    ).with_columns(pl.col(pl.Float64).round(3))


def network_rows(run: Run, steps: Steps) -> pl.DataFrame:
    """Return the mean prices of each step, and its revenue per hour from each source."""
    network = Curves(pl.DataFrame({"cell": [""]}), {x.name: x.to_numpy()[None] for x in run.times})
    means = network.means(steps.of_slots).rows().drop("cell")
    hourly = pl.exclude("step", "^.*_price$", "carbon_intensity") / run.timeline.slot_hours
    rounded = pl.col(pl.Float64).round_sig_figs(5)
    return steps.timed(means.with_columns(hourly).with_columns(rounded))


def type_rows(run: Run) -> pl.DataFrame:
    """Return what each type of cell saved and earned. Of many types, the commonest are kept."""
    types = _sums(run, "type", "energy_saved_kwh", "energy_revenue", "lease_revenue")
    return types.filter(pl.col("cells").rank("ordinal", descending=True) <= MOST_CELLS)


def _sums(run: Run, key: str, *names: str) -> pl.DataFrame:
    """Count and sum the small cells. Lists are added in order, which fixes the last digit."""
    groups = run.cells.group_by(key, maintain_order=True).agg(*names, cells=pl.len())
    return groups.with_columns(pl.col(names).list.sum())


def macro_rows(run: Run) -> pl.DataFrame:
    """Return one row a macro: first those that need attention, then by the gain over today."""
    sums = _sums(run, "macro", "energy_saved_kwh", "switches", "asleep", "asleep_today")
    sums = sums.with_columns(pl.col("asleep", "asleep_today") / pl.col("cells"))
    rows = run.macros.with_row_index("position").join(sums, "macro", "left", maintain_order="left")
    rows = rows.with_columns(pl.col(sums.drop("macro").columns).fill_null(0)).with_columns(
        gain=pl.col("revenue") - pl.col("revenue_today"),
        gain_kwh=pl.col("energy_saved_kwh") - pl.col("saved_today_kwh"),
        gain_kg=pl.col("co2_saved_kg") - pl.col("co2_saved_today_kg"),
        change=pl.col("after_mbps") / pl.col("today_mbps") - 1,
    )
    troubled = pl.col("overloaded") + pl.col("over_limit") + pl.col("missing_load") > 0
    keys = [pl.col("cells") > 0, troubled, *map(pl.col, by_gain(run))]
    return rows.sort(keys, descending=True, maintain_order=True)


def throughput_rows(run: Run, macro: str) -> pl.DataFrame:
    """Return the means by hour of the day: of the whole sector, and of each carrier."""
    hours = hours_of(run.timeline)
    curves = curves_of(run, [macro])
    own, cells = (x.means(hours, "before_mbps", "after_mbps").rows() for x in curves)
    rows = own.with_columns(cell=pl.lit(_SECTOR)).vstack(cells.drop_nulls("before_mbps"))
    mbps = pl.col("^.*_mbps$").round(1).name.replace("_mbps", "")
    return rows.select("cell", mbps, hour=np.unique(hours)[rows["step"].to_numpy()])


def today_columns(run: Run) -> list[TodayAndPlan]:
    """Return energy, money and any CO2. With no recorded sleep, every cell is awake today."""
    summary, currency = run.summary, run.summary.currency
    kwh, cost = summary.all_awake_kwh, float(run.macros["all_awake_cost"].sum())
    kwh_today = kwh - (summary.as_operated_saved_kwh or 0.0)
    net_today = cost - (summary.as_operated_revenue or 0.0)
    switching_today, paid = run.macros["switching_cost_today", "contracts_today"].sum().row(0)
    bill_today = net_today - switching_today + paid
    kwh_planned = kwh - summary.energy_saved_kwh
    columns = [
        TodayAndPlan("Energy used, kWh", kwh_today, kwh_planned, summary.annual_gain_kwh),
        TodayAndPlan(f"Electricity, {currency}", bill_today, cost - summary.energy_revenue),
    ]
    if switching := summary.switching_cost:
        columns.append(TodayAndPlan(f"Switching, {currency}", switching_today, switching))
    if summary.has_leasing:
        columns.append(TodayAndPlan(f"Lease income, {currency}", paid, summary.lease_revenue))
    if summary.switching_cost or summary.has_leasing:
        columns.append(TodayAndPlan(f"Net cost, {currency}", net_today, cost - summary.revenue))
    columns[-1] = columns[-1]._replace(annual_gain=summary.annual_gain_revenue)  # The net cost.
    if summary.co2_saved_kg is not None and (kg := summary.all_awake_co2_kg) is not None:
        kg_today = kg - (summary.as_operated_co2_saved_kg or 0.0)
        kg_planned = kg - summary.co2_saved_kg
        columns.append(TodayAndPlan("CO2, kg", kg_today, kg_planned, summary.annual_gain_co2_kg))
    return columns


def by_gain(run: Run) -> list[str]:
    """Return the columns that rank macros by their gain: first the objective's own."""
    if run.summary.objective == "carbon":
        return ["gain_kg", "gain_kwh"]
    return ["gain_kwh", "gain"] if run.summary.objective == "energy" else ["gain", "gain_kwh"]
