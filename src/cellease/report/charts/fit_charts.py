"""Charts of a fit. Each reads some drawn readings from the dataset `rows`."""

import altair as alt

from cellease.report.charts.style import BLUE, GREY, INK, ORANGE, ROWS, SKY, VERMILION, Chart

DAYS = {"Fitted days": GREY, "Test days": BLUE}
STATES = {"Awake": SKY, "Partly asleep": GREY, "Asleep": ORANGE}

_WATTS = ",.4~r"


def _colour(colours: dict[str, str]) -> alt.Color:
    scale = alt.Scale(domain=list(colours), range=list(colours.values()))
    legend = alt.Legend(columns=3, symbolOpacity=1, symbolStrokeWidth=0)
    return alt.Color("series:N", title=None, scale=scale, legend=legend)


def prediction_chart(series: list[str], most_w: float) -> Chart:
    """Draw each reading's `metered_w` against its `predicted_w`, and the line where they agree."""
    axis = alt.Axis(tickCount=5, format=",~r")
    x = alt.X("predicted_w:Q", title="Predicted, W", axis=axis)
    y = alt.Y("metered_w:Q", title="Metered, W", axis=axis)
    tips = [
        alt.Tooltip("meter:N", title="Meter"),
        alt.Tooltip("time:N", title="From"),
        alt.Tooltip("metered_w:Q", title="Metered, W", format=_WATTS),
        alt.Tooltip("predicted_w:Q", title="Predicted, W", format=_WATTS),
    ]
    points = alt.Chart(ROWS).mark_circle(size=16, opacity=0.45, aria=False)
    colour = _colour({name: DAYS[name] for name in series})
    ends = alt.InlineData(values=[{"predicted_w": w, "metered_w": w} for w in (0, most_w)])
    line = alt.Chart(ends).mark_line(color=INK, strokeWidth=1).encode(x=x, y=y)
    return alt.LayerChart(
        layer=[points.encode(x=x, y=y, color=colour, tooltip=tips), line], height=340
    )


def power_chart(idle_w: float, load_w: float, sleep_w: float, sleep_label: str) -> Chart:
    """Draw each reading's `cell_w` against its `load`, with a type's line and its sleep level."""
    x = alt.X("load:Q", title="Load", axis=alt.Axis(format="%", tickCount=5))
    y = alt.Y("cell_w:Q", title="Power, W", axis=alt.Axis(tickCount=5, format=",~r"))
    colour = _colour({**STATES, "Fitted line": INK, sleep_label: VERMILION})
    tips = [
        alt.Tooltip("cell:N", title="Cell"),
        alt.Tooltip("time:N", title="From"),
        alt.Tooltip("load:Q", title="Load", format=".1%"),
        alt.Tooltip("cell_w:Q", title="Power, W", format=_WATTS),
    ]

    def line(name: str, start_w: float, end_w: float, dashes: list[int]) -> alt.Chart:
        ends = [{"series": name, "load": n, "cell_w": w} for n, w in enumerate((start_w, end_w))]
        mark = alt.MarkDef("line", strokeWidth=1.5, strokeDash=dashes)
        return alt.Chart(alt.InlineData(values=ends), mark=mark)

    layers = [
        alt.Chart(ROWS).mark_circle(size=16, opacity=0.6, aria=False).encode(tooltip=tips),
        line("Fitted line", idle_w, idle_w + load_w, []),
        line(sleep_label, sleep_w, sleep_w, [6, 3]),
    ]
    return alt.LayerChart(
        layer=[layer.encode(x=x, y=y, color=colour) for layer in layers], height=220
    )
