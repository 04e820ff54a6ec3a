"""Reduce a run to the few hundred rows that a chart can show."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from cellease.arrays import Integers
from cellease.model.throughput import LEAST_FREE_SHARE
from cellease.model.timeline import Timeline, wall_clock
from cellease.phrases import counted
from cellease.results.run import Run

_SECTOR = "The whole sector"
_LOADS = "load", "load_after"

MOST_STEPS = 400
MOST_CELLS = 32

_ROUND_HOURS = (0.25, 0.5, 1, 2, 3, 4, 6, 12, 24, 48, 168, 672)

LOAD_MEANS = (
    pl.col("^load_forecast$").mean(),
    pl.col("^load_recorded$").mean().alias("recorded"),
    pl.mean("load_before").alias("before"),
    pl.mean("load_after").alias("after"),
    pl.max("load_after").alias("peak"),
)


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
    def of_time(self) -> pl.Expr:
        """The step in which a row's `time` lies."""
        seconds = pl.col("time").dt.epoch("s") - self.timeline.start
        return seconds // (self.size * self.timeline.slot_seconds)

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


def slots_of(run: Run, macros: list[str]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the slots of some macros of one part: their own, and each carrier's, macros first.

    A sleeping cell has no users, and so no throughput.
    """
    own = run.rows_of(macros, "slots").select("time", "macro", "^(load|throughput)_.*$")
    small = run.rows_of(macros, "schedule").select("time", "cell", "asleep", "^load.*$")
    if run.summary.restored_cell_loads:  # A macro was lowered by all that its small cells gained.
        added = (pl.col("load") - pl.col("load_recorded").fill_null(0)) * pl.col("offload_factor")
        gained = small.join(run.cells.lazy(), on="cell").group_by("macro", "time").agg(added.sum())
        own = own.join(gained, on=["macro", "time"], how="left", maintain_order="left")
        own = own.with_columns(load_recorded=pl.col("load_before") + pl.col("load").fill_null(0))
    first = own.select(
        "time", "^load_(after|recorded)$", cell="macro", load="load_before", asleep=False
    )
    carriers = pl.concat([first, small.select(first.collect_schema().names())])
    if run.summary.throughput_after_mbps is not None:
        cells = pl.concat([run.macros.rename({"macro": "cell"}), run.cells], how="diagonal_relaxed")
        most = pl.col("cell").replace_strict(cells["cell"], cells["throughput_mbps"])
        before, after = (most * (1 - pl.col(x)).clip(LEAST_FREE_SHARE) for x in _LOADS)
        carriers = carriers.with_columns(
            before_mbps=before, after_mbps=pl.when(~pl.col("asleep")).then(after)
        )
    known_after = pl.when(pl.col("load").is_not_null()).then("load_after")
    return own.collect(), carriers.with_columns(known_after).collect()


def sleep_rows(run: Run, macro: str, steps: Steps) -> pl.DataFrame:
    """Return the periods in which each of the first cells has a constant share of time asleep."""
    rows = run.rows_of([macro], "schedule").select("cell", "asleep", step=steps.of_time).collect()
    names = rows["cell"].head(MOST_CELLS).unique(maintain_order=True)
    rows = rows.filter(pl.col("cell").is_in(names.implode()))
    shares = rows.group_by("cell", "step", maintain_order=True).agg(pl.mean("asleep").round(2))
    spell = pl.col("asleep").rle_id().over("cell").alias("spell")
    spells = steps.timed(shares).group_by("cell", spell, maintain_order=True)
    rows = spells.agg(pl.first("start", "asleep"), pl.last("end")).drop("spell")
    return rows.sort(pl.col("cell").cast(pl.Enum(names)), maintain_order=True)


def load_rows(run: Run, macro: str, steps: Steps) -> pl.DataFrame:
    """Return the macro's mean load before and after offloading, and its peak after."""
    own, _ = slots_of(run, [macro])
    means = own.group_by(step=steps.of_time, maintain_order=True).agg(LOAD_MEANS)
    means = means.with_columns(limit=max(run.macros.filter(macro=macro)["limit"].item(), 0.0))
    return steps.timed(means.with_columns(pl.col(pl.Float64).round(3)))


def carrier_rows(run: Run, macro: str) -> pl.DataFrame:
    """Return the mean and the peak load of the macro and its first cells, before and after."""
    names = {"load": "Before", "load_after": "After"}
    if run.summary.restored_cell_loads:
        names = {"load_recorded": "Recorded", "load": "Restored", "load_after": "After"}
    rows = (
        slots_of(run, [macro])[1]
        .select("cell", *names)
        .rename(names)
        .unpivot(index="cell", variable_name="series")
        .group_by("cell", "series", maintain_order=True)
        .agg(mean=pl.mean("value").round(3), peak=pl.max("value").round(3))
    )
    own_limit = run.macros.filter(macro=macro).select(cell="macro", limit="limit")
    limits = own_limit.vstack(
        run.cells.filter(macro=macro).select("cell", "limit").head(MOST_CELLS)
    )
    return rows.join(
        limits.with_columns(pl.col("limit").clip(0).round(3)), on="cell", maintain_order="left"
    )


def network_rows(run: Run, steps: Steps) -> pl.DataFrame:
    """Return the mean prices of each step, and its revenue per hour from each source."""
    step = pl.int_range(pl.len()) // steps.size
    means = run.times.group_by(step=step, maintain_order=True).mean()
    hourly = pl.exclude("step", "^.*_price$", "carbon_intensity") / run.timeline.slot_hours
    return steps.timed(
        means.with_columns(hourly).with_columns(pl.col(pl.Float64).round_sig_figs(5))
    )


def type_rows(run: Run) -> pl.DataFrame:
    """Return what each type of cell saved and earned. Of many types, the commonest are kept."""
    types = run.cells.group_by("type", maintain_order=True).agg(
        pl.sum("energy_saved_kwh", "energy_revenue", "lease_revenue"), cells=pl.len()
    )
    return types.filter(pl.col("cells").rank("ordinal", descending=True) <= MOST_CELLS)


def macro_rows(run: Run) -> pl.DataFrame:
    """Return one row a macro: first those that need attention, then by the gain over today."""
    sums = run.cells.group_by("macro").agg(
        pl.sum("energy_saved_kwh", "switches"),
        asleep=pl.mean("asleep"),
        asleep_today=pl.mean("asleep_today"),
        cells=pl.len(),
    )
    rows = run.macros.join(sums, on="macro", how="left", maintain_order="left")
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
    own, carriers = slots_of(run, [macro])
    cells = carriers.select("time", "cell", before="before_mbps", after="after_mbps")
    sector = own.select(
        "time", cell=pl.lit(_SECTOR), before="throughput_before_mbps", after="throughput_after_mbps"
    )
    hours = pl.concat([sector, cells.drop_nulls("before")]).group_by(
        "cell", hour=pl.col("time").dt.hour(), maintain_order=True
    )
    return hours.agg(pl.mean("before", "after").round(1))


def today_columns(run: Run) -> list[TodayAndPlan]:
    """Return energy, money and any CO2. With no recorded sleep, every cell is awake today."""
    summary, currency = run.summary, run.summary.currency
    kwh, cost = summary.all_awake_kwh, float(run.macros["all_awake_cost"].sum())
    kwh_today = kwh - (summary.as_operated_saved_kwh or 0.0)
    net_today = cost - (summary.as_operated_revenue or 0.0)
    switching_today, paid = run.macros["switching_cost_today", "contracts_today"].sum().row(0)
    bill_today = net_today - switching_today + paid
    columns = [
        TodayAndPlan(
            "Energy used, kWh", kwh_today, kwh - summary.energy_saved_kwh, summary.annual_gain_kwh
        ),
        TodayAndPlan(f"Electricity, {currency}", bill_today, cost - summary.energy_revenue),
    ]
    if summary.switching_cost:
        columns.append(
            TodayAndPlan(f"Switching, {currency}", switching_today, summary.switching_cost)
        )
    if summary.has_leasing:
        columns.append(TodayAndPlan(f"Lease income, {currency}", paid, summary.lease_revenue))
    if summary.switching_cost or summary.has_leasing:
        columns.append(TodayAndPlan(f"Net cost, {currency}", net_today, cost - summary.revenue))
    columns[-1] = columns[-1]._replace(annual_gain=summary.annual_gain_revenue)  # The net cost.
    if summary.co2_saved_kg is not None and (kg := summary.all_awake_co2_kg) is not None:
        kg_today = kg - (summary.as_operated_co2_saved_kg or 0.0)
        columns.append(
            TodayAndPlan("CO2, kg", kg_today, kg - summary.co2_saved_kg, summary.annual_gain_co2_kg)
        )
    return columns


def by_gain(run: Run) -> list[str]:
    """Return the columns that rank macros by their gain: first the objective's own."""
    if run.summary.objective == "carbon":
        return ["gain_kg", "gain_kwh"]
    return ["gain_kwh", "gain"] if run.summary.objective == "energy" else ["gain", "gain_kwh"]
