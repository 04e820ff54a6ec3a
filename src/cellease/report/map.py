"""The map of a run's cells. Wedges keep their size as it is zoomed."""

import math
from typing import Any

import altair as alt
import numpy as np
import polars as pl

from cellease.report.charts.style import BLUE, GREEN, GREY, INK, ROWS, VERMILION, Chart, tooltips
from cellease.results.places import WEDGE_DEGREES, placed_cells
from cellease.results.run import Run

ASPECT = 0.6
"""The height over the width."""
_LIGHTEST = "#dcebf5"
_TOP = {"top": 60, "left": 20}  # Room for the legend.
MOST_MAPPED_CELLS = 50_000
_EARTH_METRES = 6_371_000
_APART_METRES = 50
_LEAST_METRES = 1000
_Range = tuple[float, float]


def map_of(run: Run) -> tuple[Chart, pl.DataFrame]:
    """Return the chart and its rows, in metres on Mercator's projection, which keeps azimuths."""
    latitude = pl.col("latitude").clip(-85, 85).radians()
    scale = _EARTH_METRES * latitude.mean().cos()
    east_of_first = (pl.col("longitude") - pl.first("longitude") + 180) % 360 - 180
    x, y = scale * east_of_first.radians(), scale * latitude.tan().arcsinh()
    cells = placed_cells(run).head(MOST_MAPPED_CELLS)
    cells = cells.with_columns(x=(x - x.median()).cast(pl.Int64), y=(y - y.median()).cast(pl.Int64))
    macros = cells.select(macro="cell", macro_x="x", macro_y="y")
    dx, dy = pl.col("macro_x") - pl.col("x"), pl.col("macro_y") - pl.col("y")
    is_apart = dx**2 + dy**2 > _APART_METRES**2
    rows = cells.join(macros, on="macro", how="left", maintain_order="left").select(
        "cell",
        "x",
        "y",
        pl.col("azimuth").round().cast(pl.Int64),
        pl.col("reach").round(2),
        asleep=pl.col("asleep_share").round(2),
        gain=pl.col("sector_gain_kwh").fill_null(0).round_sig_figs(3),
        dx=pl.when(is_apart).then(dx),
        dy=pl.when(is_apart).then(dy),
    )
    points = rows.select("x", "y").to_numpy()
    middle, (across, along) = (points.min(axis=0) + points.max(axis=0)) / 2, np.ptp(points, axis=0)
    # Names stand beside their wedges, and need room at the sides.
    half = 0.6 * max(1.25 * across, along / ASPECT, _LEAST_METRES) * np.array([1, ASPECT])
    east, north = zip((middle - half).tolist(), (middle + half).tolist(), strict=True)
    radius = float(np.clip(200 / np.sqrt(rows.select("x", "y").n_unique()), 9, 36))
    return map_chart(east, north, radius, float(np.abs(rows["gain"].to_numpy()).max()) or 1), rows


def map_chart(east: _Range, north: _Range, radius: float, most_gain: float) -> Chart:
    """Draw a wedge at each `x` and `y`, and a line from there to a macro that stands elsewhere."""
    x = alt.X("x:Q", axis=None, scale=alt.Scale(domain=east, nice=False))
    y = alt.Y("y:Q", axis=None, scale=alt.Scale(domain=north, nice=False))
    choices = ["Time asleep", "The sector's gain over today"]
    radio = alt.binding_radio(options=[False, True], labels=choices, name="Colour by ")
    by_gain = alt.param("by_gain", value=False, bind=radio)
    across, along = (f(math.radians(WEDGE_DEGREES / 2)) for f in (math.sin, math.cos))
    wedge = f"M0,0L{-across:.3f},{-along:.3f}A1,1 0 0 1 {across:.3f},{-along:.3f}Z"
    zoom = alt.selection_interval("zoom", bind="scales")
    tips = tooltips(cell="Cell", sleep="Asleep") + tooltips(",.3~r", gain="The sector's gain, kWh")
    shape = alt.Shape("outline:N", scale=None)
    size, angle = alt.Size("area:Q", scale=None), alt.Angle("angle:Q", scale=None)
    cells = (
        alt.Chart()
        .transform_calculate(
            area=f"pow({2 * radius} * datum.reach, 2)",
            outline=f"isValid(datum.azimuth) ? '{wedge}' : 'circle'",
            angle="datum.azimuth || 0",
            sleep="isValid(datum.asleep) ? format(datum.asleep, '.0%') : 'Never: it is a macro'",
        )
        .mark_point(opacity=1, stroke=GREY, strokeWidth=0.4, clip=True, aria=False, invalid=None)
        .encode(x=x, y=y, shape=shape, size=size, angle=angle, tooltip=tips)
    )
    sleep = _fill("asleep", "Time asleep, % of the run", "!by_gain", "%")
    sleep = sleep.scale(domain=[0, 1], range=[_LIGHTEST, BLUE])
    gain = _fill("gain", "The sector's gain over today, kWh", "by_gain", ",~r")
    gain = gain.scale(domain=[-most_gain, 0, most_gain], range=[VERMILION, "white", GREEN])
    white_macros = alt.when("!isValid(datum.asleep)").then(alt.value("white")).otherwise(sleep)
    sleeping = cells.transform_filter("!by_gain").encode(fill=white_macros).add_params(zoom)
    gaining = cells.transform_filter("by_gain").encode(fill=gain)
    east_of, north_of = (f"{f}((datum.azimuth || 0) * PI / 180)" for f in ("sin", "cos"))
    labels = (  # Of the macros, and of the cells that stand elsewhere, once few are in view.
        alt.Chart()
        .transform_filter("!isValid(datum.asleep) || isValid(datum.dx)")
        .transform_filter(zoom)
        .transform_joinaggregate(in_view="count()")
        .transform_filter("datum.in_view <= width / 30")
        .mark_text(
            dx=alt.ExprRef(f"{radius + 3} * {east_of}"),
            dy=alt.ExprRef(f"{-radius - 8} * {north_of}"),
            align=alt.ExprRef(f"{east_of} > 0.3 ? 'left' : {east_of} < -0.3 ? 'right' : 'center'"),
            color=INK,
            clip=True,
        )
        .encode(x=x, y=y, text="cell:N")
    )
    apart = alt.Chart().transform_filter("isValid(datum.dx)")
    links = apart.transform_calculate(x2="datum.x + datum.dx", y2="datum.y + datum.dy")
    links = links.mark_rule(color=VERMILION, strokeWidth=1, clip=True, aria=False)
    links = links.encode(x=x, y=y, x2="x2", y2="y2")
    layers = [links, sleeping, gaining, labels]
    chart = alt.LayerChart(data=ROWS, layer=layers, height=round(720 * ASPECT))
    whole: Chart = chart.add_params(by_gain).resolve_scale(fill="independent")
    return whole.properties(padding=_TOP)


def _fill(field: str, title: str, is_chosen: str, format: str) -> alt.Fill:
    """Colour by a field. The legends share one place, and only the chosen one can be seen."""
    seen = alt.ExprRef(f"{is_chosen} ? 1 : 0")
    parts = "titleOpacity", "labelOpacity", "gradientOpacity"
    opacities: dict[str, Any] = dict.fromkeys(parts, seen)
    return alt.Fill(f"{field}:Q", title=title).legend(
        orient="none",
        direction="horizontal",
        legendY=4 - _TOP["top"],
        titleLimit=0,
        format=format,
        **opacities,
    )
