"""The paper's results figures, each with the table behind it."""

from collections.abc import Iterator

import altair as alt
import polars as pl

from cellease.paper.experiments import PaperStudy
from cellease.paper.setting import CASES, IMPLIED_PRICE, SOLVERS, Case
from cellease.report.charts.paper_charts import (
    HOUR_OF_DAY,
    carried_bars,
    lines_and_rings,
    paired_bars,
)

_KEY = "Lines are ours. Rings are as published by Abubakar et al."
_PRICE = f"An RB-hour costs {IMPLIED_PRICE:.2f}, the paper's implied price, fitted to its figures."
_OWN_COLOURS = alt.Resolve(scale=alt.ScaleResolveMap(color="independent"))
_TENANT_PANELS = {
    "spend": ("Spend, GBP", ",.0f"),
    "quantity": ("Quantity, resource blocks for ten minutes", ",.0f"),
    "unit_cost": ("Unit cost, GBP", ".3f"),
}


def figures(
    study: PaperStudy, times: pl.DataFrame
) -> Iterator[tuple[str, pl.DataFrame, alt.LayerChart | alt.VConcatChart]]:
    """Yield the name, the numbers and the chart of each figure, in the paper's order."""
    basis = describe_basis(study)
    prices, tenants, throughput = study.prices(), study.tenants(), study.throughput()
    yield "prices", prices, _prices(prices)
    yield "run-times", times, _run_times(times)
    for case in CASES:
        hours = study.hours(case)
        yield f"revenue-{case}", hours, _revenue(hours, CASES[case], basis)
    yield "tenants", tenants, _tenants(tenants, basis)
    yield "throughput", throughput, _throughput(throughput, basis)


def describe_basis(study: PaperStudy) -> list[str]:
    """Say where the loads and the price are from, and what is fitted."""
    return [f"The small cells' loads are {study.small_cells.origin}.", _PRICE]


def _prices(table: pl.DataFrame) -> alt.LayerChart:
    factor = alt.Y("value:Q", title="Price over its daily mean", scale=alt.Scale(zero=False))
    sparse = pl.when(pl.col("hour") % 0.5 == 0).then("published").alias("published")
    chart = lines_and_rings(table.with_columns(sparse), "price", HOUR_OF_DAY, factor)
    notes = [
        _KEY,
        "Ours are the published curves over their mean: an input, and no result.",
        "Their labels are swapped, a choice fitted to the published revenue.",
    ]
    return chart.properties(title=_title("Figure 2. Dynamic prices", notes))


def _run_times(table: pl.DataFrame) -> alt.VConcatChart:
    cells = alt.X("small_cells:Q", title="Small cells", axis=alt.Axis(grid=False))
    timed = table.filter(~pl.col("solver").is_in(["d-type", "a-type"]))
    counted = table.drop_nulls("evaluations").with_columns(ours="evaluations", published=None)
    notes = [
        _KEY,
        "Their seconds are from another computer. Our count of sets is the same on any computer.",
        "The small cells' loads are generated, from constants fitted to the published revenue.",
    ]
    seconds = _powers_of_ten("Seconds for a day", ",~g")
    sets = _powers_of_ten("Sets valued in a day", ",d")
    upper = lines_and_rings(timed, "solver", cells, seconds)
    lower = lines_and_rings(counted, "solver", cells, sets, height=200)
    title = _title("Figure 4. Time to solve", notes)
    return alt.vconcat(upper, lower, title=title, resolve=_OWN_COLOURS)


def _powers_of_ten(title: str, format: str) -> alt.Y:
    axis = alt.Axis(format=format, values=[10.0**power for power in range(-5, 11)])
    return alt.Y("value:Q", title=title, scale=alt.Scale(type="log"), axis=axis)


def _revenue(table: pl.DataFrame, case: Case, basis: list[str]) -> alt.VConcatChart:
    middles, is_solver = table.with_columns(pl.col("hour") + 0.5), pl.col("series").is_in(SOLVERS)
    revenue = alt.Y("value:Q", title="Revenue, GBP an hour")
    share = alt.Y("value:Q", title="Share of blocks", axis=alt.Axis(format="%", tickCount=4))
    upper = lines_and_rings(middles.filter(is_solver), "series", HOUR_OF_DAY, revenue)
    lower = lines_and_rings(middles.filter(~is_solver), "series", HOUR_OF_DAY, share, height=120)
    title = _title(f"Figure {case.figure}. Revenue at {case.title}", [_KEY, *basis])
    return alt.vconcat(upper, lower, title=title, resolve=_OWN_COLOURS)


def _tenants(table: pl.DataFrame, basis: list[str]) -> alt.VConcatChart:
    demand = pl.col("case").replace("dynamic", "immediate")
    rows = table.with_columns(label=demand + ", " + pl.col("solver"))
    bars = [paired_bars(rows.filter(figure=f), "label", *how) for f, how in _TENANT_PANELS.items()]
    return alt.vconcat(*bars, title=_title("Figure 6. The tenants' day at dynamic prices", basis))


def _throughput(table: pl.DataFrame, basis: list[str]) -> alt.VConcatChart:
    cases = table.unique("case", maintain_order=True)
    before = cases.select("case", label=pl.lit("before"), macro="macro_before", total="before")
    label = "after " + pl.col("solver")
    rows = before.vstack(table.select("case", label=label, macro="macro_after", total="after"))
    notes = ["The paper has no figure for this. It says that no method changes the total.", *basis]
    bars = [
        carried_bars(rows.filter(case=name), f"RB-hours in a day, at {case.title}")
        for name, case in CASES.items()
    ]
    title = _title("Network throughput: the traffic carried before and after", notes)
    return alt.vconcat(*bars, title=title)


def _title(text: str, notes: list[str]) -> alt.Title:
    return alt.Title(text, subtitle=notes, offset=12)
