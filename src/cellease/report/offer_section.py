"""Firm offers for someone who sells them: a week's calendar, and the windows."""

from typing import Any

import altair as alt
import numpy as np
import polars as pl

from cellease.model.offers import MHZ_A_BLOCK, WEEK_HOURS, Window
from cellease.report.charts.style import BLUE, PALE, Chart, with_choice
from cellease.results.offer_scores import OFFERS
from cellease.results.run import Run

MOST_LISTED_OFFERS = 300
MOST_CALENDARS = 100
_IN_ALL = "All macros"
_DAYS = "Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"


def offer_rows(run: Run) -> dict[str, Any] | None:
    """Return the windows that hold most spectrum, and the one whose worst hour is worst."""
    if OFFERS not in run.parts[0]:
        return None
    offers = _offers(run).sort("mhz_hours", descending=True, maintain_order=True)
    worst = offers.drop_nulls("worst_hour_overload_share").top_k(1, by="worst_hour_overload_share")
    return {
        "rows": offers.head(MOST_LISTED_OFFERS).to_dicts(),
        "count": offers.height,
        "mhz_hours": offers["mhz_hours"].sum(),
        "worst": worst.to_dicts(),
    }


def calendar_of_offers(run: Run) -> tuple[Chart, pl.DataFrame]:
    """Draw the MHz on offer in each hour of the week: in all, or of the macro that is chosen."""
    weeks = {_IN_ALL: np.zeros(WEEK_HOURS)}
    for row in _offers(run).iter_rows(named=True):
        mhz = row["mhz"] * _window(row, run).in_week
        weeks[_IN_ALL] += mhz
        weeks[row["macro"]] = weeks.get(row["macro"], 0.0) + mhz
    names = sorted(weeks, key=lambda name: -weeks[name].sum())[: 1 + MOST_CALENDARS]
    rows = pl.DataFrame(
        {
            "cell": np.repeat(names, WEEK_HOURS),
            "hour": np.tile(np.arange(WEEK_HOURS), len(names)),
            "mhz": np.concatenate([weeks[name] for name in names]).round(1),
        }
    )
    base = alt.Chart().encode(
        x=alt.X(
            "time:O",
            title=f"From this hour ({run.timeline.zone})",
            axis=alt.Axis(labelAngle=0, labelOverlap=True),
        ),
        y=alt.Y("day:O", title=None, sort=_DAYS),
    )
    shade = alt.Color(
        "mhz:Q", legend=None, scale=alt.Scale(range=[PALE, BLUE], zero=True, interpolate="rgb")
    )
    is_dark = "datum.mhz > 0.55 * datum.most"
    figures = base.transform_filter("datum.mhz > 0 && width > 700").mark_text(
        fontSize=11, color=alt.ExprRef(f"{is_dark} ? 'white' : 'black'")
    )
    layers = [
        base.mark_rect(stroke="white").encode(
            color=shade, tooltip=["day:O", "time:O", alt.Tooltip("mhz:Q", title="MHz")]
        ),
        figures.encode(text=alt.Text("mhz:Q", format=".3~s")),
    ]
    chart = with_choice(layers, names, 210).transform_joinaggregate(most="max(mhz)")
    return chart.transform_calculate(
        day=f"{list(_DAYS)}[floor(datum.hour / 24)]", time="format(datum.hour % 24, '02')"
    ), rows


def _offers(run: Run) -> pl.DataFrame:
    offers = run.scan(OFFERS).collect().with_columns(mhz=pl.col("resource_blocks") * MHZ_A_BLOCK)
    hours = pl.Series(
        [_window(row, run).in_week.sum() for row in offers.iter_rows(named=True)], dtype=pl.Int64
    )
    return offers.with_columns(mhz_hours=pl.col("mhz") * hours)


def _window(row: dict[str, Any], run: Run) -> Window:
    return Window.between(
        row["days"], int(row["from"][:2]), int(row["to"][:2]), run.timeline.week.weekend
    )
