"""The reports of several runs: solvers compared, and a sweep."""

from itertools import pairwise
from typing import Any

import polars as pl

from cellease.phrases import quantity
from cellease.report.charts.bars import bar_chart
from cellease.report.charts.style import BLUE, GREEN, INK, ORANGE, PURPLE
from cellease.report.charts.sweep_chart import line_colours, sweep_chart
from cellease.report.charts.throughput_charts import energy_against_throughput
from cellease.report.figures import ReportFigure
from cellease.report.html import render
from cellease.results.run_table import RunTable
from cellease.results.summary import Summary
from cellease.results.text.answer import basis, gain_of, harms, opening
from cellease.results.text.wording import Wording

MOST_LISTED_RUNS = 1000
MOST_LINES = 6


def comparison_page(study: RunTable) -> str:
    """Return the report of several solvers on one scenario, led by the best."""
    best = min(study.summaries, key=lambda summary: round(summary.gap, 12))
    panels = {
        "revenue": (study.revenue_label, ORANGE, best.currency, ",.6~r"),
        "gap": ("Below the best possible", PURPLE, "Share of the bound", ".3%"),
        "energy_saved_kwh": ("Energy saved", GREEN, "kWh", ",.4~r"),
        "solve_seconds": ("Time to solve", BLUE, "Seconds", ".2~r"),
    }
    if best.co2_saved_kg is not None:
        panels["co2_saved_kg"] = ("CO2 saved", GREEN, "kg", ",.4~r")
    figures = {}
    for key, (title, colour, unit, format) in panels.items():
        chart = bar_chart("solver", {key: (title, colour)}, unit, format)
        figures[key] = ReportFigure(title, chart, study.table.select("solver", key))
    return render("comparison.html", **opening(best), study=study, figures=figures)


def sweep_page(study: RunTable) -> str:
    """Return the report of a sweep. The key with the most values runs along the charts."""
    labels, table, first = study.labels, study.table, study.summaries[0]
    key = max(labels.columns, key=lambda name: labels[name].n_unique())
    others = [f"{name} = " + labels[name].cast(pl.String) for name in labels.columns if name != key]
    rows = table.with_columns(x=labels[key], series=pl.lit(""))
    if others:
        rows = rows.with_columns(series=pl.concat_str(others, separator=", "))
    lines = rows["series"].unique(maintain_order=True)
    rows = rows.filter(pl.col("series").is_in(lines[:MOST_LINES].implode()))

    def figure(title: str, unit: str, fields: dict[str, str]) -> ReportFigure:
        points = pl.concat(
            rows.select("x", value=field, series="series" if others else pl.lit(label))
            for field, label in fields.items()
        )
        return ReportFigure(title, sweep_chart(points, key, unit), points)

    sources = {"revenue": "In all"}
    if study.has_several_sources and not others:
        sources["energy_revenue"] = "From energy"
        if study.has_leasing:
            sources["lease_revenue"] = "From leasing"
    figures = {
        "revenue": figure(study.revenue_label, first.currency, sources),
        "energy": figure("Energy saved", "kWh", {"energy_saved_kwh": "Saved"}),
        "asleep": figure("Small cells' time asleep", "Share", {"asleep_share": "Asleep"}),
    }
    if study.is_of_backtests:
        figures["overloads"] = figure("Overloaded slots", "Share", {"overload_share": "Overloaded"})
    if not table["co2_saved_kg"].has_nulls():
        figures["co2"] = figure("CO2 saved", "kg", {"co2_saved_kg": "Saved"})
    if not table["throughput_after_mbps"].has_nulls():
        figures["throughput"] = _throughput_figure(rows, key, first)
    return render(
        "sweep.html",
        **_sweep_opening(study),
        study=study,
        figures=figures,
        varied=labels.columns,
        runs=list(zip(labels.rows(), study.summaries, strict=True))[:MOST_LISTED_RUNS],
        counts={"runs": table.height, "lines": len(lines), "drawn": MOST_LINES},
        crossing=None if others else _crossing(rows, key),
    )


def _sweep_opening(study: RunTable) -> dict[str, Any]:
    """Name the runs that gain least and most, each with its own figures. Show the latter."""
    gains = [gain_of(summary) for summary in study.summaries]
    is_money = all(summary.objective == "revenue" for summary in study.summaries)
    order = sorted(range(len(gains)), key=lambda i: gains[i].money if is_money else gains[i].kwh)
    best = study.summaries[order[-1]]
    least, most = (
        f"{quantity(gains[i].kwh)} kWh and {quantity(gains[i].money)} "
        f"{study.summaries[i].currency} {gains[i].period} with {study.name(i)}"
        for i in (order[0], order[-1])
    )
    return opening(best) | {
        "sentence": f"The gain over {Wording(best).baseline} runs from {least}, to {most}.",
        "answer_basis": f"Shown is the run with {study.name(order[-1])}. {basis(best)}",
        "attention": [note.capitalised() for note in (*harms(best), *study.warnings()[:10])],
    }


def _throughput_figure(rows: pl.DataFrame, key: str, first: Summary) -> ReportFigure:
    """Draw kWh against throughput. Runs with the same outcome share a point and its label."""
    label = pl.col("x").cast(pl.String).str.strip_suffix(".0")
    points = rows.group_by(
        series=pl.col("series").replace("", f"By {key}"),
        kwh=pl.col("energy_saved_kwh").round_sig_figs(4),
        mbps=pl.col("throughput_after_mbps").round(2),
        maintain_order=True,
    ).agg(label=label.str.join(", "))
    today = (first.as_operated_saved_kwh or 0.0, first.today_mbps)
    points = points.vstack(pl.DataFrame([("Today", *today, "Today")], points.schema, orient="row"))
    chart = energy_against_throughput(key, line_colours(points["series"]) | {"Today": INK})
    return ReportFigure("Energy saved against users' throughput", chart, points)


def _crossing(rows: pl.DataFrame, key: str) -> str | None:
    """Say between which values leasing first earns more than energy."""
    if rows["x"].dtype.is_numeric():
        ahead = rows.sort("x").select("x", pl.col("lease_revenue") > pl.col("energy_revenue"))
        for (low, was_ahead), (high, is_ahead) in pairwise(ahead.rows()):
            if is_ahead and not was_ahead:
                return f"Leasing overtakes energy between {key} = {low:g} and {high:g}."
    return None
