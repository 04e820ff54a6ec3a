"""The report of a fit."""

from dataclasses import replace
from typing import Any

import polars as pl

from cellease.model.cells import SOURCE_COLUMNS
from cellease.phrases import amount, counted, percent
from cellease.report.charts.fit_charts import DAYS, STATES, power_chart, prediction_chart
from cellease.report.charts.throughput_charts import throughput_against_load
from cellease.report.figures import ReportFigure
from cellease.report.html import render
from cellease.results.fit_summary import SOURCE_LABELS, FitRun, FitSummary
from cellease.results.text.answer import Card, dates

MOST_CHARTED_TYPES = 12
MOST_LISTED_METERS = 20

_MOST_POINTS_A_TYPE = 600
_WHOLLY = 0.95  # A cell counts as asleep, or as awake, if it is so for this share of a reading.
_SETTINGS = "cells", "timezone", "traffic", "meters", "carbon", "types"


def fit_page(run: FitRun) -> str:
    """Return the report of a fit."""
    summary, figures, types, worst = run.summary, {}, [], []
    scope = counted(summary.cells, "cell")
    if summary.meters:
        scope, types = f"{scope} on {counted(summary.meters, 'meter')}", _type_rows(run)
        figures = _power_figures(run, types)
        by_error = run.meters.drop_nulls("error").sort(-pl.col("error"), maintain_order=True)
        worst = by_error.head(MOST_LISTED_METERS).to_dicts()
    if run.throughput_samples is not None and run.throughput_samples.height:
        fitted = run.cells.select("cell", "throughput_mbps")
        rows = run.throughput_samples.join(fitted, on="cell", maintain_order="left")
        rows = rows.with_columns(pl.selectors.float().round_sig_figs(4))
        chart = throughput_against_load(rows["cell"].unique(maintain_order=True).to_list())
        figures["throughput"] = ReportFigure("Users' throughput in one cell", chart, rows)
    settings = {key: value for key, value in summary.settings.items() if key in _SETTINGS}
    return render(
        "fit.html",
        summary=replace(summary, settings=settings),
        scope=f"{scope}, {dates(summary.start, summary.end)}",
        sentence=_sentence(summary),
        cards=(_power_cards(summary) if summary.meters else []) + _traffic_cards(summary),
        attention=[note.capitalised() for note in run.notes],
        figures=figures,
        types=types,
        charted=[name for name in figures if name.startswith("type-")],
        worst=worst,
        power_columns=SOURCE_COLUMNS,
        source_labels=SOURCE_LABELS,
    )


def _power_figures(run: FitRun, types: list[dict[str, Any]]) -> dict[str, ReportFigure]:
    time_text = pl.col("time").dt.strftime("%-d %b %Y, %H:%M")
    samples = run.samples.with_columns(time_text, pl.selectors.float().round_sig_figs(5))
    figures = {"predicted": _prediction_figure(samples, run.summary)}
    sampled = set(samples["type"])
    for number, row in enumerate([x for x in types if x["type"] in sampled][:MOST_CHARTED_TYPES]):
        figures[f"type-{number}"] = _power_figure(samples, row)
    return figures


def _sentence(summary: FitSummary) -> str:
    if not summary.meters and summary.throughput_error is not None:
        return f"The model is {summary.throughput_error:.0%} off users' measured throughput."
    if not summary.meters:
        return "The figures are measured from the traffic."
    error = "The model's error is unknown"
    if summary.error is not None:
        error = f"The model is {percent(summary.error)}% off the meters"
    if summary.saved_kwh is None or summary.saved_kwh_low is None:
        return f"{error}. No sleep is recorded, so no saving is measured."
    if summary.saved_kwh_low <= 0:
        return f"{error}. They show no clear saving from sleep."
    return f"{error}. Sleep has saved {amount(summary.saved_kwh)} kWh."


def _traffic_cards(summary: FitSummary) -> list[Card]:
    labels = {
        "throughput_error": "Error of throughput",
        "throughput_error_at_high_load": "Error of throughput at loads of 0.5 to 0.9",
        "offload_factor_error": "Error of the offload factors",
    }
    return [
        Card(key, label, percent(error), "%", summary.describe_test_days())
        for key, label in labels.items()
        if (error := getattr(summary, key)) is not None
    ]


def _power_cards(summary: FitSummary) -> list[Card]:
    error = ("unknown", "") if summary.error is None else (percent(summary.error), "%")
    readings = f"in {counted(summary.readings, 'reading')}"
    cards = [
        Card("error", "Error", *error, summary.describe_test_days()),
        Card("metered_kwh", "Metered", amount(summary.metered_kwh), "kWh", readings),
    ]
    kwh, low, high = summary.saved_kwh, summary.saved_kwh_low, summary.saved_kwh_high
    if kwh is not None and low is not None and high is not None:
        interval = f"95% interval: {amount(low)} to {amount(high)}"
        cards.append(Card("saved_kwh", "Saved by sleep", amount(kwh), "kWh", interval))
    if (kg := summary.co2_saved_kg) is not None:
        cards.append(Card("co2_saved_kg", "CO2 saved", amount(kg), "kg", "by that sleep"))
    measured = f"{summary.sources['saving_source']['measured']:,}"
    cells = f"of {counted(summary.cells, 'cell')}"
    cards.append(Card("measured", "Sleep saving measured", measured, cells, "by their own meter"))
    return cards


def _type_rows(run: FitRun) -> list[dict[str, Any]]:
    """Give each type's mean figures, and for how many cells each is assumed. Largest first."""
    rows = run.cells.group_by("type", maintain_order=True).agg(
        pl.len().alias("cells"),
        pl.mean("idle_w", "sleep_w"),
        (pl.col("slope") * pl.col("tx_w")).mean().alias("load_w"),
        (pl.col("idle_w") - pl.col("sleep_w")).mean().alias("saving_w"),
        (pl.col(SOURCE_COLUMNS) == "assumed").sum().name.replace("_source", "_assumed"),
    )
    return rows.sort("cells", descending=True, maintain_order=True).to_dicts()


def _prediction_figure(samples: pl.DataFrame, summary: FitSummary) -> ReportFigure:
    fitted, tested = map(pl.lit, DAYS)
    is_tested = pl.col("is_tested") & (summary.test_days > 0)
    series = pl.when(is_tested).then(tested).otherwise(fitted).alias("series")
    drawn = samples.filter("is_evenly_drawn")
    rows = drawn.select("meter", "time", "metered_w", "predicted_w", series)
    rows = rows.unique(maintain_order=True).sort("series", maintain_order=True)
    most_w = rows.select(pl.col("predicted_w").max().fill_null(0)).item()
    chart = prediction_chart(list(DAYS)[: 2 if summary.test_days else 1], most_w)
    return ReportFigure("Mean power of each reading", chart, rows)


def _power_figure(samples: pl.DataFrame, row: dict[str, Any]) -> ReportFigure:
    awake, partly, asleep = map(pl.lit, STATES)
    share = pl.col("asleep")
    state = pl.when(share >= _WHOLLY).then(asleep).when(share > 1 - _WHOLLY).then(partly)
    of_type = samples.filter(type=row["type"])
    rows = of_type.select("cell", "time", "load", "cell_w", series=state.otherwise(awake))
    label = "Assumed sleep" if row["sleep_assumed"] == row["cells"] else "Sleep level"
    title = f"{row['type']}, {counted(row['cells'], 'cell')}"
    chart = power_chart(row["idle_w"], row["load_w"], row["sleep_w"], label)
    return ReportFigure(title, chart, rows.sample(min(rows.height, _MOST_POINTS_A_TYPE), seed=0))
