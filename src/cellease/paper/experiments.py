"""Run the paper's experiments, and set each result beside the published one."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
import polars as pl

import cellease
from cellease.arrays import Flags, Floats
from cellease.paper import published
from cellease.paper.published import SLOTS_AN_HOUR
from cellease.paper.setting import CASES, HOURS, SOLVERS, paper_scenario
from cellease.paper.small_cells import SmallCells, generate
from cellease.planning.problem import Problem


@dataclass(frozen=True)
class PaperStudy:
    """The paper's three cases under its four solvers. Each table has `ours` and `published`."""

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
        loads = published.hourly_loads()
        macro = self.results[case, "exhaustive"].slots["load_before"].to_numpy()
        demand = _demand(self.scenarios[case]).mean(axis=1)
        shifted = CASES[case].timing == "shifted"
        series = [
            (solver, "GBP", self._revenue(case, solver), published.hourly_revenue(case, solver))
            for solver in SOLVERS
        ]
        loaded = [
            ("macro load", "share", _by_hour(macro).mean(axis=1), loads["macro_load"]),
            (
                "demand",
                "share",
                _by_hour(demand).mean(axis=1),
                loads["demand"] if shifted else None,
            ),
        ]
        return pl.concat(
            pl.DataFrame(
                {"series": name, "unit": unit, "hour": range(24), "ours": ours, "published": theirs}
            ).cast({"published": pl.Float64})
            for name, unit, ours, theirs in (*series, *loaded)
        )

    def days(self) -> pl.DataFrame:
        """Return each day's revenue, how far it is from the published one, and its worst hour."""
        hours = pl.concat(self.hours(case).with_columns(case=pl.lit(case)) for case in CASES)
        ours, theirs = pl.col("ours"), pl.col("published")
        return (
            hours.filter(pl.col("series").is_in(SOLVERS))
            .group_by("case", solver="series", maintain_order=True)
            .agg(
                ours.sum(),
                theirs.sum(),
                difference=ours.sum() / theirs.sum() - 1,
                worst_hour=(ours / theirs - 1).abs().max(),
            )
        )

    def tenants(self) -> pl.DataFrame:
        """Return what tenants spend, get and pay a unit. An RB-slot is an RB for ten minutes."""
        rows = []
        for theirs in published.tenant_totals().iter_rows(named=True):
            case, solver = theirs["case"], theirs["solver"]
            summary = self.results[case, solver].summary
            spend, quantity = summary.tenant_spend, summary.leased_rb_hours * SLOTS_AN_HOUR
            rows += [
                (case, solver, figure, unit, ours, theirs[figure])
                for figure, unit, ours in (
                    ("spend", "GBP", spend),
                    ("quantity", "RB-slots", quantity),
                    ("unit_cost", "GBP per RB-slot", spend / quantity),
                )
            ]
        columns = ["case", "solver", "figure", "unit", "ours", "published"]
        return pl.DataFrame(rows, columns, orient="row")

    def _revenue(self, case: str, solver: str) -> Floats:
        by_slot = self.results[case, solver].slots["revenue"].to_numpy()
        return np.asarray(_by_hour(by_slot).sum(axis=1))

    def _paid(self, case: str) -> pl.DataFrame:
        totals = self.results[case, "exhaustive"].schedule.group_by("time", maintain_order=True)
        return totals.agg(
            electricity=pl.sum("energy_revenue") / pl.sum("energy_saved_kwh"),
            spectrum=pl.sum("lease_revenue") / pl.sum("leased_rb"),
        ).drop("time")


def run_study(small_cells: SmallCells, seed: int = 0, jobs: int | None = None) -> PaperStudy:
    """Plan each case with each solver."""
    scenarios = {name: paper_scenario(small_cells.loads, case) for name, case in CASES.items()}
    results = {
        (case, solver): cellease.plan(scenarios[case], solver, seed=seed, jobs=jobs)
        for case, solver in product(CASES, SOLVERS)
    }
    return PaperStudy(small_cells, scenarios, results)


def time_solvers(seed: int, jobs: int | None, progress: Callable[[float], None]) -> pl.DataFrame:
    """Time a fixed-price day of generated cells at each published size, and `optimal` as well."""
    theirs, tables = published.run_times(), []
    sizes = theirs["small_cells"].unique().sort()
    for size, done in zip(sizes, sizes.cum_sum() / sizes.sum(), strict=True):
        scenario = paper_scenario(generate(size, seed).loads, CASES["fixed"])
        solvers = [*theirs.filter(small_cells=size)["solver"], "optimal"]
        table = cellease.compare(scenario, solvers, seed=seed, jobs=jobs)
        tables.append(table.select("small_cells", "solver", "gap", ours="solve_seconds"))
        progress(done)
    return pl.concat(tables).join(
        theirs, ["small_cells", "solver"], how="left", maintain_order="left"
    )


def _by_hour(series: Floats) -> Floats:
    return series.reshape(-1, SLOTS_AN_HOUR)


def _demand(scenario: cellease.Scenario) -> Floats:
    """Return what tenants want of each cell's blocks, (slots, cells), as solvers are told it."""
    told = []

    def listen(problem: Problem) -> Flags:
        told.append(problem.demand)
        return np.zeros(problem.demand.shape, np.bool_)

    cellease.plan(scenario, listen)
    return told[0]
