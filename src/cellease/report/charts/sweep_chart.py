"""Lines through the runs of a sweep, from the dataset `rows`: an `x`, a `value` and a `series`."""

import math

import altair as alt
import polars as pl

from cellease.report.charts import style
from cellease.report.charts.style import BLUE, GREEN, ORANGE, PURPLE, ROWS, SKY, VERMILION, Chart

_WIDE = 100  # Values that span more than this factor get a logarithmic axis.


def sweep_chart(rows: pl.DataFrame, key: str, unit: str) -> Chart:
    """Draw a line a series. The rows decide the kind of each axis."""
    series, format = rows["series"].unique(maintain_order=True), "~%" if unit == "Share" else ",~r"
    if rows["x"].dtype.is_numeric():
        scale, axis = _axis(rows["x"], ",~r", zero=False)
        x = alt.X("x:Q", title=key, scale=scale, axis=axis)
    else:
        x = alt.X("x:N", title=key, sort=None, axis=alt.Axis(labelAngle=0))
    scale, axis = _axis(rows["value"], format, zero=True, may_stretch=len(series) > 1)
    value = style.tooltips(".1%" if unit == "Share" else ",.5~r", value=unit)
    lines: alt.Chart = alt.Chart(ROWS).mark_line(point=True, strokeWidth=1.8)
    y = alt.Y("value:Q", title=unit, scale=scale, axis=axis)
    colour = style.colour_by(line_colours(series), direction="vertical")
    tips = style.tooltips(x=key, series="Line") + value
    return lines.encode(x=x, y=y, color=colour, tooltip=tips).properties(height=240)


def line_colours(series: pl.Series) -> dict[str, str]:
    """Colour lines in their order, so that a line has one colour in all charts of a sweep."""
    colours = BLUE, GREEN, ORANGE, VERMILION, SKY, PURPLE
    return dict(zip(series.unique(maintain_order=True), colours, strict=False))


def _axis(
    values: pl.Series, format: str, zero: bool, may_stretch: bool = True
) -> tuple[alt.Scale, alt.Axis]:
    """Take powers of ten for a wide span, with a linear part if it reaches zero or below."""
    sizes = sorted(abs(value) for value in values if value)
    if not (may_stretch and sizes and sizes[-1] > _WIDE * sizes[0]):
        return alt.Scale(zero=zero), alt.Axis(format=format, tickCount=6)
    highest = math.ceil(math.log10(sizes[-1]))
    lowest = max(math.floor(math.log10(sizes[0])), highest - 8)
    ticks = [10.0**power for power in range(lowest, highest + 1)]
    if min(values) > 0:
        return alt.Scale(type="log", nice=False), alt.Axis(format=format, values=ticks)
    ticks = [*(-tick for tick in ticks[1:]), 0.0, *ticks[1:]]
    scale = alt.Scale(type="symlog", constant=10.0**lowest, nice=False)
    return scale, alt.Axis(format=format, values=ticks)
