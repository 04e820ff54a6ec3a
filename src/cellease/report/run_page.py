"""The report of a run, and a run as a notebook shows it."""

import base64
from typing import Any

import polars as pl

from cellease.phrases import quantity
from cellease.report.charts.over_time import sleep_chart
from cellease.report.figures import ReportFigure, rate_units, risk_figure, run_figures
from cellease.report.html import render
from cellease.report.offer_section import offer_rows
from cellease.report.sector_cards import sector_cards
from cellease.report.views import Steps, by_gain, today_columns
from cellease.results.result_tables import THRESHOLDS
from cellease.results.run import Run
from cellease.results.summary import BacktestSummary
from cellease.results.text.answer import opening
from cellease.results.text.never_asleep import never_asleep_rows, reason_words

_MOST_NAMED_MACROS = 60  # For each profile.


def run_page(run: Run) -> str:
    """Return the report of a plan."""
    figures, steps = run_figures(run), Steps.fitting(run.timeline)
    cell_loads = sleep_chart(run.timeline.zone, "load", "Own load")
    figures["cell_loads"] = ReportFigure("Each small cell's own load", cell_loads, pl.DataFrame())
    if not run.summary.asleep_share:
        del figures["energy_by_type"]
    if not (run.summary.energy_revenue or run.summary.lease_revenue or run.summary.switching_cost):
        del figures["revenue"], figures["revenue_by_type"]
    if "offers" in figures and not figures["offers"].rows["mhz"].sum():
        del figures["offers"]
    if by_risk := risk_figure(run):
        figures["risk"] = by_risk
    flat_rates = {}
    for field, unit in rate_units(run).items():
        if run.times[field].drop_nulls().n_unique() == 1:
            flat_rates[figures.pop(field).title.lower()] = (run.times[field].max(), unit)
    return render(
        "run.html",
        **opening(run.summary),
        is_backtest=isinstance(run.summary, BacktestSummary),
        risks=[] if run.by_risk is None else sorted(set(run.by_risk["risk"])),
        length=_length(run.summary.days),
        today=today_columns(run),
        gain_key=by_gain(run)[0],
        never_asleep=never_asleep_rows(run),
        reasons=reason_words(run.summary),
        is_tuned=THRESHOLDS in run.parts[0],
        has_thresholds=THRESHOLDS in run.parts[0] or run.given_thresholds is not None,
        profiles=_profiles(run),
        offers=(offers := offer_rows(run)),
        figures=figures,
        placed_cells=run.places.height,
        sectors=sector_cards(run, offers["rows"] if offers else None),
        flat_rates=flat_rates,
        step=steps.length if steps.size > 1 else None,
    )


def _profiles(run: Run) -> dict[str, Any] | None:
    """Return the profiles, the first macros that get each, and what other numbers would earn."""
    if not (sheet := run.profiles):
        return None
    macros = run.cells.select("macro").unique(maintain_order=True)
    macros = macros.join(sheet.macros, on="macro", how="left", maintain_order="left")
    groups = macros.group_by("profile").agg(pl.len(), pl.col("macro").head(_MOST_NAMED_MACROS))
    return {
        "rows": sheet.table.to_dicts(),
        "members": [
            (f"Profile {number}" if number else "Never asleep", count, names)
            for number, count, names in groups.sort("profile", nulls_last=True).rows()
        ],
        "others": [pair for pair in sheet.worth_by_count.items() if pair[0] != sheet.table.height],
    }


def _length(days: float) -> str:
    number, unit = (quantity(days), "day") if days >= 1 else (quantity(24 * days), "hour")
    return f"{number} {unit}{'' if number == '1' else 's'}"


def notebook_view(run: Run) -> str:
    """Return the answer and two pictures, with no script, since notebooks may not run one."""
    import vl_convert

    figures, pictures = run_figures(run), {}
    for figure in (figures["sleep"], figures["load"]):
        png = vl_convert.vegalite_to_png(figure.standalone().to_dict(validate=False), scale=2)
        pictures[figure.title] = base64.b64encode(png).decode()
    return render("notebook.html", **opening(run.summary), pictures=pictures)
