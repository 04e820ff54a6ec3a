"""The charts of a run, each with the rows that it shows."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from cellease.errors import InputError
from cellease.phrases import quoted, suggestion
from cellease.report import views
from cellease.report.charts import over_time
from cellease.report.charts.bars import bar_chart, carrier_chart
from cellease.report.charts.over_time import SOURCES, load_chart, sleep_chart
from cellease.report.charts.risk_chart import risk_chart
from cellease.report.charts.style import Chart, styled
from cellease.report.charts.throughput_charts import throughput_by_hour
from cellease.report.map import map_of
from cellease.report.offer_section import calendar_of_offers
from cellease.report.views import Steps, throughput_rows
from cellease.results.offer_scores import OFFERS
from cellease.results.run import Run
from cellease.results.scoreboard import FORECAST, HINDSIGHT, TODAY
from cellease.results.summary import BacktestSummary
from cellease.results.text.wording import Wording

_PRINT_WIDTH = 720


@dataclass(frozen=True)
class ReportFigure:
    """A chart, and the rows that it reads."""

    title: str
    chart: Chart
    rows: pl.DataFrame

    def standalone(self) -> Chart:
        """Return an Altair chart that holds its rows, to show or to save."""
        chart = styled(self.chart).properties(title=self.title, width=_PRINT_WIDTH)
        chart.datasets = {"rows": self.rows.to_dicts()}
        return chart

    def for_page(self) -> dict[str, Any]:
        """Return the Vega-Lite definition, which takes the page's width, and the rows by column."""
        spec = styled(self.chart).to_dict(validate=False)
        spec |= {"width": "container", "autosize": {"type": "fit-x", "contains": "padding"}}
        return {"spec": spec, "columns": self.rows.to_dict(as_series=False)}


def rate_units(run: Run) -> dict[str, str]:
    """Return the unit of each price, and of the carbon intensity if there is one."""
    units = {"electricity_price": "kWh", "spectrum_price": "RB-hour"}
    units = {field: f"{run.summary.currency} per {unit}" for field, unit in units.items()}
    if run.summary.co2_saved_kg is not None:
        units["carbon_intensity"] = "g of CO2 per kWh"
    return units


def run_figures(run: Run, macro: str | None = None) -> dict[str, ReportFigure]:
    """Return the quick figures by name. Without a `macro`, the first in the report is drawn."""
    macro, summary = _known_macro(run, macro), run.summary
    zone, currency, steps = run.timeline.zone, run.summary.currency, Steps.fitting(run.timeline)
    network, types = views.network_rows(run, steps), views.type_rows(run)
    is_restored = run.summary.restored_cell_loads > 0
    sources = [key for key in SOURCES if key == "energy_revenue" or run.times[key].ne(0).any()]
    saved = {"energy_saved_kwh": SOURCES["energy_revenue"]}
    earned = {key: SOURCES[key] for key in sources if key in types}
    sleep = sleep_chart(zone), views.sleep_rows(run, macro, steps)
    load = load_chart(zone, is_restored), views.load_rows(run, macro, steps)
    carriers = carrier_chart(is_restored), views.carrier_rows(run, macro)
    revenue_title = "Revenue by source" if summary.has_leasing else "Money saved over time"
    revenue = over_time.revenue_chart(zone, currency, sources)
    saved_bars, earned_bars = bar_chart("type", saved, "kWh"), bar_chart("type", earned, currency)
    earned_title = f"{Wording(summary).revenue_label} by cell type"
    figures = {
        "sleep": ReportFigure("Which cell sleeps when", *sleep),
        "load": ReportFigure("The macro's load", *load),
        "carriers": ReportFigure("Each carrier's load, before and after", *carriers),
        "revenue": ReportFigure(revenue_title, revenue, network),
        "energy_by_type": ReportFigure("Energy by cell type", saved_bars, types),
        "revenue_by_type": ReportFigure(earned_title, earned_bars, types),
    }
    if isinstance(summary, BacktestSummary) and summary._scoreboard.own.contender == FORECAST:
        title, chart = "Forecast against outcome", over_time.forecast_chart(zone)
        figures["forecast"] = ReportFigure(title, chart, figures["load"].rows)
    if run.summary.throughput_after_mbps is not None:
        rows, floor = throughput_rows(run, macro), summary.settings["policy"]["min_throughput_mbps"]
        chart = throughput_by_hour(rows["cell"].unique(maintain_order=True).to_list(), floor)
        figures["throughput"] = ReportFigure("Users' throughput through the day", chart, rows)
    if OFFERS in run.parts[0]:
        figures["offers"] = ReportFigure("MHz on offer", *calendar_of_offers(run))
    if run.places.height:
        figures["map"] = ReportFigure("Where cells sleep", *map_of(run))
    for field, unit in rate_units(run).items():
        title = field.replace("_", " ").capitalize()
        chart = over_time.price_chart(zone, field, unit, title)
        figures[field] = ReportFigure(title, chart, network.select("start", "end", field))
    return figures


def risk_figure(run: Run) -> ReportFigure | None:
    """Return a backtest's saving against its overloads, if it has that. It may take seconds."""
    summary = run.summary
    if not isinstance(summary, BacktestSummary) or run.by_risk is None:
        return None
    rows = [x | {"controller": x["controller"].capitalize()} for x in run.by_risk.to_dicts()]
    words = Wording(summary)
    for row in words.scoreboard.rows:
        name = row.contender.label.capitalize()
        is_wanted = row is words.scoreboard.own or row.contender in (HINDSIGHT, TODAY)
        if is_wanted and name not in {drawn["controller"] for drawn in rows}:
            risk = None if row.contender == TODAY else summary.risk
            figures = {"score": row.achieved, "overload_share": row.overload_share}
            rows.append({"controller": name, "risk": risk, **figures})
    table = pl.DataFrame(rows)
    label = words.objective_label
    names = table["controller"].unique(maintain_order=True).to_list()
    chart = risk_chart(f"{label}, {words.objective_unit}", names)
    return ReportFigure(f"{label} against overloaded slots", chart, table)


def find_figure(run: Run, name: str, macro: str | None) -> ReportFigure:
    """Return the figure that a user asked for."""
    figures = run_figures(run, macro)
    names = [*figures, "risk"] if isinstance(run.summary, BacktestSummary) else list(figures)
    if name not in names:
        raise InputError(f"unknown chart {quoted(name)}; {suggestion(str(name), names)}")
    if name == "risk":
        if figure := risk_figure(run):
            return figure
        raise InputError("a large run has the chart 'risk' only from backtest(risk_curve=True)")
    return figures[name]


def _known_macro(run: Run, macro: str | None) -> str:
    if macro is None:
        return str(views.macro_rows(run)["macro"][0])
    if macro not in run.macros["macro"]:
        raise InputError(f"unknown macro {quoted(macro)}; {suggestion(macro, run.macros['macro'])}")
    return macro
