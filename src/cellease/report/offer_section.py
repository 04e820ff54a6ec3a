"""Firm offers for someone who sells them: a week's calendar, and the windows."""

from typing import Any

import altair as alt
import numpy as np
import polars as pl

from cellease.arrays import Floats
from cellease.model.offers import MHZ_A_BLOCK, WEEK_HOURS, Window
from cellease.report.charts.style import BLUE, PALE, Chart, tooltips, with_choice
from cellease.results.offer_scores import OFFERS
from cellease.results.run import Run

MOST_CALENDARS = 100
_IN_ALL = "All macros"
_DAYS = "Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"


def offer_rows(run: Run) -> dict[str, Any] | None:
    """Return the windows, largest first, and the one whose worst hour is worst."""
    if OFFERS not in run.parts[0]:
        return None
    offers = _offers(run).sort("mhz_hours", descending=True, maintain_order=True)
    rows = _with_worst_hours(offers, run).drop("week")
    worst = rows.sort(-pl.col("worst_hour_overload_share"), nulls_last=True, maintain_order=True)
    return {
        "rows": rows,
        "count": offers.height,
        "mhz_hours": _mhz_in_week(offers).sum(),
        "worst": worst.head(1).to_dicts(),
    } | {name: table.to_dicts() for name, table in run.areas.items()}


def calendar_of_offers(run: Run) -> tuple[Chart, pl.DataFrame]:
    """Draw the MHz on offer in each hour of the week: in all, or of the macro that is chosen."""
    weeks = {_IN_ALL: _mhz_in_week(offers := _offers(run))}
    weeks |= {x["macro"][0]: _mhz_in_week(x) for x in offers.partition_by("macro")}
    names = sorted(weeks, key=lambda name: -weeks[name].sum())[: 1 + MOST_CALENDARS]
    hours = np.tile(np.arange(WEEK_HOURS), len(names))
    mhz = np.concatenate([weeks[name] for name in names]).round(1)
    rows = pl.DataFrame({"cell": np.repeat(names, WEEK_HOURS), "hour": hours, "mhz": mhz})
    x = alt.X("time:O", title=f"From this hour ({run.timeline.zone})")
    y = alt.Y("day:O", title=None, sort=_DAYS)
    base = alt.Chart().encode(x.axis(labelAngle=0, labelOverlap=True), y)
    shade = alt.Color("mhz:Q", title="MHz").scale(range=[PALE, BLUE], zero=True, interpolate="rgb")
    shade = shade.legend(gradientLength=120, gradientThickness=10, titleOrient="left")
    tips = tooltips(day="Day", time="Hour", mhz="MHz")
    is_dark = "datum.mhz > 0.55 * datum.most"
    figures = base.transform_filter("datum.mhz > 0 && width > 700")
    figures = figures.mark_text(fontSize=11, color=alt.ExprRef(f"{is_dark} ? 'white' : 'black'"))
    layers = [
        base.mark_rect(stroke="white").encode(shade, tooltip=tips),
        figures.encode(text=alt.Text("mhz:Q", format=".3~s")),
    ]
    chart = with_choice(layers, names, 210).transform_joinaggregate(most="max(mhz)")
    day = f"{list(_DAYS)}[floor(datum.hour / 24)]"
    return chart.transform_calculate(day=day, time="format(datum.hour % 24, '02')"), rows


def _offers(run: Run) -> pl.DataFrame:
    """Add each window's `area`, `band` and `mhz`, and the hours of the `week` that it holds."""
    cells, weekend = run.cells.select("cell", "area", "band"), run.timeline.week.weekend
    offers = run.scan(OFFERS).collect().join(cells, "cell", maintain_order="left")
    times = offers.select("days", "from", "to").rows()
    weeks = [Window.between(d, int(a[:2]), int(b[:2]), weekend).in_week for d, a, b in times]
    week = np.array(weeks, np.bool_).reshape(-1, WEEK_HOURS)
    mhz = offers["resource_blocks"] * MHZ_A_BLOCK
    return offers.with_columns(mhz=mhz, week=week, mhz_hours=mhz * pl.Series(week.sum(axis=1)))


def _mhz_in_week(offers: pl.DataFrame) -> Floats:
    """Count a band once in each area, with its widest cell that sleeps."""
    bands: dict[object, Floats] = {}
    for area, band, mhz, week in offers.select("area", "band", "mhz", "week").rows():
        bands[area, band] = np.maximum(bands.get((area, band), 0), mhz * np.array(week))
    return sum(bands.values(), np.zeros(WEEK_HOURS))


def _with_worst_hours(offers: pl.DataFrame, run: Run) -> pl.DataFrame:
    """Add the hour of the day in which a window's macro was most often overloaded."""
    time, rows = pl.col("time").dt, offers.lazy().with_row_index()
    hour = 24 * (time.weekday().cast(pl.Int64) - 1) + time.hour()
    slots = run.scan("slots").drop_nulls("load_after").group_by("macro", hour=hour)
    counts = slots.agg(pl.len(), overloaded=(pl.col("status") == "overloaded").sum())
    held = rows.select("index", "macro", "week").explode("week")
    held = held.with_columns(hour=pl.int_range(pl.len()) % WEEK_HOURS).filter("week")
    hours = held.join(counts, ["macro", "hour"]).group_by("index", worst_hour=pl.col("hour") % 24)
    shares = hours.agg(share=pl.sum("overloaded") / pl.sum("len"))
    worst = shares.sort(-pl.col("share"), "worst_hour").unique("index", keep="first").drop("share")
    return rows.join(worst, "index", "left", maintain_order="left").drop("index").collect()
