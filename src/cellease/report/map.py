"""The map of a run's cells. Wedges keep their size as it is zoomed."""

import math

import altair as alt
import numpy as np
import polars as pl

from cellease.report.charts.style import BLUE, GREY, ROWS, VERMILION, Chart
from cellease.results.places import WEDGE_DEGREES, placed_cells
from cellease.results.run import Run

ASPECT = 0.6
"""The height over the width."""
_LIGHTEST = "#dcebf5"

MOST_MAPPED_CELLS = 50_000
_EARTH_METRES = 6_371_000
_APART_METRES = 50
_LEAST_METRES = 1000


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
    half = 0.6 * max(across, along / ASPECT, _LEAST_METRES) * np.array([1, ASPECT])
    east, north = zip((middle - half).tolist(), (middle + half).tolist(), strict=True)
    radius = float(np.clip(200 / np.sqrt(rows.select("x", "y").n_unique()), 9, 36))
    most_gain = max(rows["gain"].to_numpy().max(), 0.0)
    return map_chart(east, north, radius, float(most_gain)), rows


def map_chart(
    east: tuple[float, float], north: tuple[float, float], radius: float, most_gain: float
) -> Chart:
    """Draw a wedge at each `x` and `y`, and a line from there to a macro that stands elsewhere."""
    x = alt.X("x:Q", axis=None, scale=alt.Scale(domain=east, nice=False))
    y = alt.Y("y:Q", axis=None, scale=alt.Scale(domain=north, nice=False))
    choices = ["Time asleep", "The sector's gain over today"]
    radio = alt.binding_radio(options=[False, True], labels=choices, name="Colour by ")
    by_gain = alt.param("by_gain", value=False, bind=radio)
    across, along = (f(math.radians(WEDGE_DEGREES / 2)) for f in (math.sin, math.cos))
    wedge = f"M0,0L{-across:.3f},{-along:.3f}A1,1 0 0 1 {across:.3f},{-along:.3f}Z"
    legend = alt.Legend(
        format="%", gradientLength=120, gradientThickness=10, titleOrient="left", values=[0, 1]
    )
    title = alt.ExprRef(
        f"by_gain ? 'Share of the largest gain, {most_gain:,.4g} kWh' : 'Time asleep'"
    )
    shade = alt.Color(
        "shade:Q",
        title=title,
        legend=legend,
        scale=alt.Scale(domain=[0, 1], range=[_LIGHTEST, BLUE]),
    )
    cells = (
        alt.Chart()
        .transform_calculate(
            shade=f"by_gain ? max(datum.gain, 0) / {most_gain or 1} : datum.asleep",
            area=f"pow({2 * radius} * datum.reach, 2)",
            outline=f"isValid(datum.azimuth) ? '{wedge}' : 'circle'",
            angle="datum.azimuth || 0",
        )
        .mark_point(
            filled=True,
            opacity=1,
            stroke=GREY,
            strokeWidth=0.4,
            clip=True,
            aria=False,
            invalid=None,
        )
        .encode(
            x=x,
            y=y,
            fill=alt.when("!by_gain && !isValid(datum.asleep)")
            .then(alt.value("white"))
            .otherwise(shade),
            shape=alt.Shape("outline:N", scale=None),
            size=alt.Size("area:Q", scale=None),
            angle=alt.Angle("angle:Q", scale=None),
            tooltip=[
                alt.Tooltip("cell:N", title="Cell"),
                alt.Tooltip("asleep:Q", title="Asleep", format=".0%"),
                alt.Tooltip("gain:Q", title="The sector's gain, kWh", format=",.3~r"),
            ],
        )
        .add_params(by_gain, alt.selection_interval("zoom", bind="scales"))
    )
    links = (
        alt.Chart()
        .transform_filter("isValid(datum.dx)")
        .transform_calculate(x2="datum.x + datum.dx", y2="datum.y + datum.dy")
        .mark_rule(color=VERMILION, strokeWidth=1, clip=True, aria=False)
        .encode(x=x, y=y, x2="x2", y2="y2")
    )
    return alt.LayerChart(data=ROWS, layer=[links, cells], height=round(720 * ASPECT))
