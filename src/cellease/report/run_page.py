"""The report of a run, and a run as a notebook shows it."""

import base64
import json
from typing import Any

import polars as pl

from cellease.model.timeline import DAY_SECONDS
from cellease.phrases import quantity
from cellease.report import views
from cellease.report.figures import MACRO_VIEWS, PRICE_UNITS, risk_figure, run_figures
from cellease.report.html import render
from cellease.report.offer_section import offer_rows
from cellease.report.views import Steps, most_to_gain, throughput_rows, today_columns
from cellease.results.result_tables import THRESHOLDS
from cellease.results.run import Run
from cellease.results.summary import BacktestSummary
from cellease.results.text.answer import opening
from cellease.results.text.never_asleep import never_asleep_rows, reason_words

MOST_CHARTED_MACROS = 24
MOST_LISTED_MACROS = 300
MOST_LISTED_TENANTS = 300
MOST_LISTED_THRESHOLDS = 100
MOST_LISTED_CELLS = 100  # Of each charted macro.

_MOST_NAMED_MACROS = 60  # For each profile.
_CHARTED_LOSSES = 5
_CHART_BYTES = 5_000_000
_MOST_DAYS = 62  # Beyond this, or beyond `_MOST_SLOTS`, no single days are offered.
_MOST_SLOTS = 20_000


def run_page(run: Run) -> str:
    """Return the report of a plan."""
    macros, steps = views.macro_rows(run), Steps.fitting(run.timeline)
    first = macros.filter(pl.col("cells") > 0)["macro"][:MOST_CHARTED_MACROS].to_list()
    losing = [row["macro"] for row in run.summary.largest_throughput_losses[:_CHARTED_LOSSES]]
    others = [macro for macro in losing if macro not in first]
    details = _details(run, first[: MOST_CHARTED_MACROS - len(others)] + others, steps)
    charted = [detail["macro"] for detail in details]
    cells = (
        views.cell_rows(run, charted)
        .group_by("macro")
        .head(MOST_LISTED_CELLS)
        .partition_by("macro", as_dict=True)
    )
    figures = run_figures(run, charted[0])
    if not run.summary.asleep_share:
        del figures["energy_by_type"]
    if not (run.summary.energy_revenue or run.summary.lease_revenue or run.summary.switching_cost):
        del figures["revenue"], figures["revenue_by_type"]
    if "offers" in figures and not figures["offers"].rows["mhz"].sum():
        del figures["offers"]
    if by_risk := risk_figure(run):
        figures["risk"] = by_risk
    flat_prices = {}
    for field, unit in PRICE_UNITS.items():
        low, high = run.times.select(low=pl.min(field), high=pl.max(field)).row(0)
        if low == high:
            del figures[field]
            flat_prices[field.removesuffix("_price")] = (low, unit)
    flat_intensity = None
    if "carbon_intensity" in figures and run.times["carbon_intensity"].n_unique() == 1:
        del figures["carbon_intensity"]
        flat_intensity = run.times["carbon_intensity"][0]
    return render(
        "run.html",
        **opening(run.summary),
        is_backtest=isinstance(run.summary, BacktestSummary),
        risks=[] if run.by_risk is None else sorted(set(run.by_risk["risk"])),
        length=_length(run.summary.days),
        today=today_columns(run),
        gains=most_to_gain(run, macros).to_dicts(),
        never_asleep=never_asleep_rows(run),
        reasons=reason_words(run.summary),
        thresholds=_thresholds(run),
        profiles=_profiles(run),
        offers=offer_rows(run),
        figures=figures,
        placed_cells=run.places.height,
        details=details,
        flat_prices=flat_prices,
        flat_intensity=flat_intensity,
        step=steps.length if steps.size > 1 else None,
        macros=macros.head(MOST_LISTED_MACROS).to_dicts(),
        tenants=sorted(run.summary.tenants, key=lambda row: -row["paid"])[:MOST_LISTED_TENANTS],
        charted=charted,
        cells=[cells[(macro,)].to_dicts() for macro in charted],
        most_cells={
            "under_a_macro": macros["cells"].max(),
            "charted": views.MOST_CELLS,
            "listed": MOST_LISTED_CELLS,
        },
    )


def _thresholds(run: Run) -> list[dict[str, Any]]:
    """Return the first rows of the thresholds, if the run has tuned them."""
    if THRESHOLDS not in run.parts[0]:
        return []
    return run.scan(THRESHOLDS).head(MOST_LISTED_THRESHOLDS).collect().to_dicts()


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


def _details(run: Run, macros: list[str], steps: Steps) -> list[dict[str, Any]]:
    """Chart as many macros as fit: first over the whole run, and then slot by slot."""
    details: list[dict[str, Any]] = [{"macro": macro} for macro in macros]
    levels, timeline, left = {"whole": steps}, run.timeline, _CHART_BYTES
    if DAY_SECONDS < timeline.end - timeline.start <= _MOST_DAYS * DAY_SECONDS and (
        timeline.slots <= _MOST_SLOTS and timeline.slot_seconds < DAY_SECONDS
    ):
        levels["slots"] = Steps(timeline, 1)
    for level, cut in levels.items():
        for detail in details:
            if left > 0:
                detail[level] = {
                    name: view(run, detail["macro"], cut).to_dict(as_series=False)
                    for name, view in MACRO_VIEWS.items()
                }
                left -= len(json.dumps(detail[level], separators=(",", ":")))
    of_whole_run = {"carriers": views.carrier_rows}
    if run.summary.throughput_after_mbps is not None:
        of_whole_run["throughput"] = throughput_rows
    return [
        detail
        | {
            name: view(run, detail["macro"]).to_dict(as_series=False)
            for name, view in of_whole_run.items()
        }
        for detail in details
        if "whole" in detail
    ]


def _length(days: float) -> str:
    number, unit = (quantity(days), "day") if days >= 1 else (quantity(24 * days), "hour")
    return f"{number} {unit}{'' if number == '1' else 's'}"


def notebook_view(run: Run) -> str:
    """Return the answer and two pictures, with no script, since notebooks may not run one."""
    import vl_convert

    figures = run_figures(run)
    pictures = {
        figure.title: base64.b64encode(
            vl_convert.vegalite_to_png(figure.standalone().to_dict(validate=False), scale=2)
        ).decode()
        for figure in (figures["sleep"], figures["load"])
    }
    return render("notebook.html", **opening(run.summary), pictures=pictures)
