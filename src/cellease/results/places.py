"""The cells that have places, with their figures: for the map, and as GeoJSON."""

import json
from pathlib import Path

import numpy as np
import polars as pl

from cellease.results.run import Run

GEOJSON = "cells.geojson"
WEDGE_DEGREES = 60
_MACRO_METRES = 200
_METRES_A_DEGREE = 111_195
_ARC_POINTS, _CIRCLE_POINTS = 5, 16


def placed_cells(run: Run) -> pl.DataFrame:
    """Return each cell that has coordinates, with each macro before its small cells.

    `reach` nests a sector's wedges: it is 1 for the macro, and less for each further carrier.
    """
    sector = pl.coalesce("macro", "cell")
    saved = run.cells.group_by("macro").agg(pl.sum("energy_saved_kwh"))
    gain_kwh = pl.col("energy_saved_kwh") - pl.col("saved_today_kwh")
    gains = saved.join(run.macros, on="macro").select(sector="macro", sector_gain_kwh=gain_kwh)
    figures = run.cells.select(
        "cell",
        "energy_saved_kwh",
        asleep_share="asleep",
        as_operated_asleep_share="asleep_today",
        revenue=pl.col("energy_revenue") + pl.col("lease_revenue"),
    )
    together = sector, "latitude", "longitude"
    return (
        run.places.with_columns(sector=sector)
        .with_columns(reach=1 - 0.8 * (pl.int_range(pl.len()) / pl.len()).over(*together))
        .join(figures, on="cell", how="left", maintain_order="left")
        .join(gains, on="sector", how="left", maintain_order="left")
        .drop("sector")
    )


def write_geojson(run: Run, folder: Path) -> None:
    """Write a wedge for each cell, or a circle for one without an azimuth (RFC 7946)."""
    features = []
    for cell in placed_cells(run).iter_rows(named=True):
        geometry = {"type": "Polygon", "coordinates": [_ring(cell.pop("reach"), cell)]}
        feature = {"type": "Feature", "properties": cell, "geometry": geometry}
        features.append(json.dumps(feature, ensure_ascii=False, separators=(",", ":")))
    text = '{"type":"FeatureCollection","features":[\n' + ",\n".join(features) + "\n]}\n"
    (folder / GEOJSON).write_text(text, encoding="utf-8")


def _ring(reach: float, cell: dict[str, float]) -> list[list[float]]:
    """Return a closed ring that runs anticlockwise, which is towards lower azimuths."""
    azimuth, centre = cell["azimuth"], np.array([cell["longitude"], cell["latitude"]])
    if azimuth is None:
        angles = np.linspace(360, 0, _CIRCLE_POINTS, endpoint=False)
    else:
        angles = azimuth + np.linspace(WEDGE_DEGREES / 2, -WEDGE_DEGREES / 2, _ARC_POINTS)
    east = np.sin(np.radians(angles)) / max(np.cos(np.radians(centre[1])), 0.01)
    offsets = np.column_stack([east, np.cos(np.radians(angles))])
    points = centre + offsets * (reach * _MACRO_METRES / _METRES_A_DEGREE)
    points = points.clip([-180, -90], [180, 90]).round(6)  # No shape may cross the antimeridian.
    ring = points.tolist() if azimuth is None else [centre.tolist(), *points.tolist()]
    return [*ring, ring[0]]
