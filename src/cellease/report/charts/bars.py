"""Bars that compare a few things, such as cell types or solvers, from the dataset `rows`."""

from typing import Any

import altair as alt

from cellease.report.charts import style
from cellease.report.charts.style import BLUE, GREY, ORANGE, ROWS, VERMILION, Chart


def bar_chart(
    by: str, series: dict[str, tuple[str, str]], unit: str, format: str = ",.4~r"
) -> Chart:
    """Draw a bar for each value of `by`, stacked from fields with their label and colour."""
    labels = {field: label for field, (label, _) in series.items()}
    axis = alt.Axis(tickCount=4, format="~%" if "%" in format else alt.Undefined)
    x = alt.X("value:Q", title=unit, axis=axis)
    y = alt.Y(f"{by}:N", title=None, sort=None, scale=alt.Scale(paddingInner=0.3))
    colour = style.colour_by(dict(series.values()), **style.SQUARES)
    tips = style.tooltips(**{by: by.capitalize()}, series="Figure")
    tips += style.tooltips(format, value="Value")
    bars: alt.Chart = style.as_series(alt.Chart(ROWS), labels).mark_bar()
    return bars.encode(y=y, x=x, color=colour, tooltip=tips).properties(height=alt.Step(30))


def carrier_chart(is_restored: bool) -> Chart:
    """Draw each `cell`'s `mean` load as a bar and its `peak` as a tick, and its `limit`."""
    fills = {"Before": GREY, "After": BLUE}
    if is_restored:
        fills = {"Recorded": ORANGE, "Restored": GREY, "After": BLUE}
    series, colour = list(fills), style.colour_by(fills | {"Limit": VERMILION}, **style.SQUARES)
    axis = alt.Axis(format="%", tickCount=5)

    def load(field: str) -> alt.X:
        return alt.X(f"{field}:Q", title="Load: mean (bar) and peak (tick)", axis=axis)

    names = alt.Y("cell:N", title=None, sort=None, scale=alt.Scale(paddingInner=0.25))
    tips = style.tooltips(cell="Cell", series="Load")
    tips += style.tooltips(".1%", mean="Mean", peak="Peak")
    offset = alt.YOffset("series:N").scale(domain=series)
    cells = alt.Chart().encode(names, colour, offset, tooltip=tips)
    limits = alt.Chart().transform_calculate(series="'Limit'").encode(y=names, color=colour)
    full = alt.Chart(alt.InlineData(values=[{"full": 1}])).mark_rule(opacity=0, aria=False)
    layers = [
        cells.mark_bar().encode(x=load("mean")),
        limits.mark_tick(thickness=2, size=11 * len(series), opacity=1).encode(x=load("limit")),
        cells.mark_tick(thickness=3, size=10, opacity=1).encode(x=load("peak")),
        full.encode(x=load("full")),  # Stretches the axis to a full load.
    ]
    height: dict[str, Any] = {"step": 14 * len(series), "for": "position"}
    return alt.LayerChart(data=ROWS, layer=layers, height=alt.Step(**height))
