"""Run the paper's experiments, and set each result beside the published one."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

import cellease
from cellease.arrays import Flags, Floats
from cellease.paper import published
from cellease.paper.published import SLOTS_AN_HOUR
from cellease.paper.setting import CASES, HOURS, SOLVERS, write_scenario
from cellease.paper.small_cells import SmallCells, generate
from cellease.planning.problem import Problem
from cellease.solvers.knapsack.exhaustive import MAX_CELLS


@dataclass(frozen=True)
class PaperStudy:
    """The paper's three cases under its four solvers, with `ours` beside the `published`."""

    small_cells: SmallCells
    scenarios: dict[str, cellease.Scenario]
    results: dict[tuple[str, str], cellease.Result]  # by case and solver

    def prices(self) -> pl.DataFrame:
        """Return each dynamic price over the fixed one, as the plans were paid."""
        ours = self._paid("dynamic") / self._paid("fixed")
        return pl.concat(
            pl.DataFrame({"price": printed.name, "hour": HOURS}).with_columns(
                ours=ours[printed.name], published=printed / printed.mean(), as_printed=printed
            )
            for printed in published.price_factors()
        )

    def hours(self, case: str) -> pl.DataFrame:
        """Return each solver's revenue in each hour, then the macro's load and the demand."""
        series: list[tuple[str, str, Floats, pl.Series | None]] = []
        for solver in SOLVERS:
            revenue = _by_hour(self.results[case, solver].slots["revenue"]).sum(axis=1)
            series.append((solver, "GBP", revenue, published.hourly_revenue(case, solver)))
        their_load, their_demand = published.hourly_loads().get_columns()
        load = _by_hour(self.results[case, "exhaustive"].slots["load_before"]).mean(axis=1)
        demand = _by_hour(_demand(self.scenarios[case]).mean(axis=1)).mean(axis=1)
        is_shifted = CASES[case].timing == "shifted"
        series.append(("macro load", "share", load, their_load))
        series.append(("demand", "share", demand, their_demand if is_shifted else None))
        return pl.concat(
            pl.DataFrame(
                {"series": name, "unit": unit, "hour": range(24), "ours": ours, "published": theirs}
            ).cast({"published": pl.Float64})
            for name, unit, ours, theirs in series
        )

    def days(self) -> pl.DataFrame:
        """Return each day's revenue, how far it is from the published one, and its worst hour."""
        hours = pl.concat(self.hours(case).with_columns(case=pl.lit(case)) for case in CASES)
        ours, theirs = pl.col("ours"), pl.col("published")
        of_solvers = hours.filter(pl.col("series").is_in(SOLVERS))
        days = of_solvers.group_by("case", solver="series", maintain_order=True)
        difference, worst_hour = ours.sum() / theirs.sum() - 1, (ours / theirs - 1).abs().max()
        return days.agg(ours.sum(), theirs.sum(), difference=difference, worst_hour=worst_hour)

    def tenants(self) -> pl.DataFrame:
        """Return what tenants spend, get and pay a unit. An RB-slot is an RB for ten minutes."""
        rows = []
        for theirs in published.tenant_totals().iter_rows(named=True):
            case, solver = theirs["case"], theirs["solver"]
            summary = self.results[case, solver].summary
            spend, quantity = summary.tenant_spend, summary.leased_rb_hours * SLOTS_AN_HOUR
            cost = spend / quantity
            rows += [
                (case, solver, "spend", "GBP", spend, theirs["spend"]),
                (case, solver, "quantity", "RB-slots", quantity, theirs["quantity"]),
                (case, solver, "unit_cost", "GBP per RB-slot", cost, theirs["unit_cost"]),
            ]
        columns = ["case", "solver", "figure", "unit", "ours", "published"]
        return pl.DataFrame(rows, columns, orient="row")

    def throughput(self) -> pl.DataFrame:
        """Return the RB-hours that are carried with all cells awake, and under each schedule."""
        return pl.concat(
            carried_traffic(self.scenarios[case], result.slots, result.schedule).select(
                pl.lit(case).alias("case"), pl.lit(solver).alias("solver"), pl.all()
            )
            for (case, solver), result in self.results.items()
        )

    def _paid(self, case: str) -> pl.DataFrame:
        totals = self.results[case, "exhaustive"].schedule.group_by("time", maintain_order=True)
        electricity = pl.sum("energy_revenue") / pl.sum("energy_saved_kwh")
        spectrum = pl.sum("lease_revenue") / pl.sum("leased_rb")
        return totals.agg(electricity=electricity, spectrum=spectrum).drop("time")


def carried_traffic(
    scenario: cellease.Scenario, slots: pl.DataFrame, schedule: pl.DataFrame
) -> pl.DataFrame:
    """Add up a day's loads in RB-hours. A sleeping cell carries none, and a full one no more."""
    blocks = scenario.cells.select("cell", "resource_blocks")
    macro = slots.select("load_after", cell="macro", load="load_before", asleep=False)
    small = schedule.select(macro.columns)
    rows = pl.concat([macro, small], how="vertical_relaxed").join(blocks, "cell")
    rb_hours, is_macro = pl.col("resource_blocks") / SLOTS_AN_HOUR, pl.col("cell") == "macro"
    before = pl.col("load") * rb_hours
    after = pl.col("load_after").clip(upper_bound=1) * rb_hours * ~pl.col("asleep")
    return rows.select(
        before=before.sum(),
        after=after.sum(),
        macro_before=before.filter(is_macro).sum(),
        macro_after=after.filter(is_macro).sum(),
    )


def run_study(
    small_cells: SmallCells, folder: Path, seed: int = 0, jobs: int | None = None
) -> PaperStudy:
    """Write each case as a scenario in `folder`, and plan it from there with each solver."""
    scenarios = {
        name: write_scenario(small_cells.loads, small_cells.origin, case, folder / name)
        for name, case in CASES.items()
    }
    results = {
        (case, solver): cellease.plan(scenarios[case], solver, seed=seed, jobs=jobs)
        for case, solver in product(CASES, SOLVERS)
    }
    return PaperStudy(small_cells, scenarios, results)


def time_solvers(seed: int, jobs: int | None, progress: Callable[[float], None]) -> pl.DataFrame:
    """Time a fixed-price day of generated cells at each published size, and at `MAX_CELLS`."""
    theirs, tables = published.run_times(), []
    sizes = pl.Series([*theirs["small_cells"], MAX_CELLS]).unique().sort()
    for size, done in zip(sizes, sizes.cum_sum() / sizes.sum(), strict=True):
        cells = generate(size, seed)
        solvers = [name for name in SOLVERS if name != "exhaustive" or size <= MAX_CELLS]
        with TemporaryDirectory() as folder:
            scenario = write_scenario(cells.loads, cells.origin, CASES["fixed"], Path(folder))
            table = cellease.compare(scenario, [*solvers, "optimal"], seed=seed, jobs=jobs)
        timed = table.select("small_cells", "solver", "gap", "evaluations", ours="solve_seconds")
        tables.append(timed)
        progress(done)
    ours = pl.concat(tables)
    return ours.join(theirs, ["small_cells", "solver"], how="left", maintain_order="left")


def _by_hour(series: Floats | pl.Series) -> Floats:
    return np.asarray(series).reshape(-1, SLOTS_AN_HOUR)


def _demand(scenario: cellease.Scenario) -> Floats:
    """Return what tenants want of each cell's blocks, (slots, cells), as solvers are told it."""
    told = []

    def listen(problem: Problem) -> Flags:
        told.append(problem.demand)
        return np.zeros(problem.demand.shape, np.bool_)

    cellease.plan(scenario, listen)
    return told[0]
