"""Bars that compare a few things, such as cell types or solvers, from the dataset `rows`."""

from typing import Any

import altair as alt

from cellease.report.charts.style import BLUE, GREY, ORANGE, ROWS, VERMILION, Chart, as_series


def bar_chart(
    by: str, series: dict[str, tuple[str, str]], unit: str, format: str = ",.4~r"
) -> Chart:
    """Draw a bar for each value of `by`, stacked from fields with their label and colour."""
    labels, colours = zip(*series.values(), strict=True)
    scale = alt.Scale(domain=labels, range=colours)
    legend = alt.Legend(symbolType="square") if len(labels) > 1 else None
    chart: Chart = (
        as_series(alt.Chart(ROWS), dict(zip(series, labels, strict=True)))
        .mark_bar()
        .encode(
            y=alt.Y(f"{by}:N", title=None, sort=None, scale=alt.Scale(paddingInner=0.3)),
            x=alt.X(
                "value:Q",
                title=unit,
                axis=alt.Axis(tickCount=4, format="~%" if "%" in format else alt.Undefined),
            ),
            color=alt.Color("series:N", title=None, scale=scale, legend=legend),
            tooltip=[
                alt.Tooltip(f"{by}:N", title=by.capitalize()),
                alt.Tooltip("series:N", title="Figure"),
                alt.Tooltip("value:Q", title="Value", format=format),
            ],
        )
        .properties(height=alt.Step(30))
    )
    return chart


def carrier_chart(is_restored: bool) -> Chart:
    """Draw each `cell`'s `mean` load as a bar and its `peak` as a tick, and its `limit`."""
    fills = {"Before": GREY, "After": BLUE}
    if is_restored:
        fills = {"Recorded": ORANGE, "Restored": GREY, "After": BLUE}
    series = list(fills)
    colours = alt.Scale(domain=[*series, "Limit"], range=[*fills.values(), VERMILION])
    legend = alt.Legend(symbolType="square", symbolStrokeWidth=0)
    colour = alt.Color("series:N", title=None, scale=colours, legend=legend)
    axis = alt.Axis(format="%", tickCount=5)

    def load(field: str) -> alt.X:
        title = "Load: mean (bar) and peak (tick)"
        return alt.X(f"{field}:Q", title=title, axis=axis)

    names = alt.Y("cell:N", title=None, sort=None, scale=alt.Scale(paddingInner=0.25))
    cells = alt.Chart().encode(
        y=names,
        yOffset=alt.YOffset("series:N", scale=alt.Scale(domain=series)),
        color=colour,
        tooltip=[
            alt.Tooltip("cell:N", title="Cell"),
            alt.Tooltip("series:N", title="Load"),
            alt.Tooltip("mean:Q", title="Mean", format=".1%"),
            alt.Tooltip("peak:Q", title="Peak", format=".1%"),
        ],
    )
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
