"""Bars that compare a few things, such as cell types or solvers, from the dataset `rows`."""

import altair as alt

from cellease.report.charts.style import ROWS, Chart, as_series


def bar_chart(
    by: str, series: dict[str, tuple[str, str]], unit: str, format: str = ",.4~r"
) -> Chart:
    """Draw a bar for each value of `by`, stacked from fields with their label and colour."""
    labels, colours = zip(*series.values(), strict=True)
    scale, legend = alt.Scale(domain=labels, range=colours), alt.Legend(symbolType="square")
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
