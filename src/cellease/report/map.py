"""The map of a run's cells."""

import numpy as np
import polars as pl

from cellease.report.charts.map import ASPECT, map_chart
from cellease.report.charts.style import Chart
from cellease.results.places import placed_cells
from cellease.results.run import Run

MOST_MAPPED_CELLS = 50_000
_EARTH_METRES = 6_371_000
_APART_METRES = 50
_LEAST_METRES = 1000


def map_of(run: Run) -> tuple[Chart, pl.DataFrame]:
    """Return the chart and its rows, in metres on Mercator's projection, which keeps azimuths."""
    latitude = pl.col("latitude").clip(-85, 85).radians()
    scale = _EARTH_METRES * latitude.mean().cos()
    x, y = scale * pl.col("longitude").radians(), scale * latitude.tan().arcsinh()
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
