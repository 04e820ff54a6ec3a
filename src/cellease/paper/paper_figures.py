"""The paper's results figures, each with the table behind it."""

from collections.abc import Iterator
from typing import NamedTuple

import altair as alt
import polars as pl

from cellease.paper.experiments import PaperStudy
from cellease.paper.setting import CASES, SOLVERS
from cellease.report.charts.paper_charts import HOUR_OF_DAY, lines_and_rings, paired_bars

_KEY = "Lines are ours. Rings are as published by Abubakar et al."
_TENANT_PANELS = {
    "spend": ("Spend, GBP", ",.0f"),
    "quantity": ("Quantity, resource blocks for ten minutes", ",.0f"),
    "unit_cost": ("Unit cost, GBP", ".3f"),
}


class PaperFigure(NamedTuple):
    """A chart, and its numbers."""

    name: str
    table: pl.DataFrame
    chart: alt.LayerChart | alt.VConcatChart


def figures(study: PaperStudy, times: pl.DataFrame) -> Iterator[PaperFigure]:
    """Yield the figures in the paper's order."""
    origin = f"The small cells' loads are {study.small_cells.origin}."
    yield _prices(study.prices())
    yield _run_times(times)
    for case in CASES:
        yield _revenue(study.hours(case), case, origin)
    yield _tenants(study.tenants(), origin)


def _prices(table: pl.DataFrame) -> PaperFigure:
    factor = alt.Y("value:Q", title="Price over its daily mean", scale=alt.Scale(zero=False))
    sparse = pl.when(pl.col("hour") % 0.5 == 0).then("published").alias("published")
    chart = lines_and_rings(table.with_columns(sparse), "price", HOUR_OF_DAY, factor)
    notes = [_KEY, "The published curves are divided by their mean, and their labels swapped."]
    return PaperFigure("prices", table, chart.properties(title=_title("Dynamic prices", notes)))


def _run_times(table: pl.DataFrame) -> PaperFigure:
    cells = alt.X("small_cells:Q", title="Small cells", axis=alt.Axis(grid=False))
    seconds = alt.Y(
        "value:Q",
        title="Seconds for a day",
        scale=alt.Scale(type="log"),
        axis=alt.Axis(format=",~g", values=[10.0**power for power in range(-5, 5)]),
    )
    notes = [_KEY, "Theirs are from another computer. The small cells' loads are generated."]
    chart = lines_and_rings(table, "solver", cells, seconds)
    return PaperFigure("run-times", table, chart.properties(title=_title("Time to solve", notes)))


def _revenue(table: pl.DataFrame, case: str, origin: str) -> PaperFigure:
    middles, is_solver = table.with_columns(pl.col("hour") + 0.5), pl.col("series").is_in(SOLVERS)
    revenue = alt.Y("value:Q", title="Revenue, GBP an hour")
    share = alt.Y("value:Q", title="Share of blocks", axis=alt.Axis(format="%", tickCount=4))
    chart = alt.vconcat(
        lines_and_rings(middles.filter(is_solver), "series", HOUR_OF_DAY, revenue),
        lines_and_rings(middles.filter(~is_solver), "series", HOUR_OF_DAY, share, height=120),
        title=_title(f"Revenue at {CASES[case].title}", [_KEY, origin]),
    )
    return PaperFigure(f"revenue-{case}", table, chart.resolve_scale(color="independent"))


def _tenants(table: pl.DataFrame, origin: str) -> PaperFigure:
    demand = pl.col("case").replace("dynamic", "immediate")
    rows = table.with_columns(label=demand + ", " + pl.col("solver"))
    chart = alt.vconcat(
        *(paired_bars(rows.filter(figure=f), "label", *how) for f, how in _TENANT_PANELS.items()),
        title=_title("The tenants' day at dynamic prices", [origin]),
    )
    return PaperFigure("tenants", table, chart)


def _title(text: str, notes: list[str]) -> alt.Title:
    return alt.Title(text, subtitle=notes, offset=12)
