"""Charts of a fit. Each reads some drawn readings from the dataset `rows`."""

from typing import Any

import altair as alt

from cellease.report.charts import style
from cellease.report.charts.style import BLUE, GREY, INK, ORANGE, ROWS, SKY, VERMILION, Chart

DAYS = {"Fitted days": GREY, "Test days": BLUE}
STATES = {"Awake": SKY, "Partly asleep": GREY, "Asleep": ORANGE}

_WATTS = ",.4~r"
_LEGEND: dict[str, Any] = {"columns": 3, "symbolOpacity": 1, "symbolStrokeWidth": 0}


def prediction_chart(series: list[str], most_w: float) -> Chart:
    """Draw each reading's `metered_w` against its `predicted_w`, and the line where they agree."""
    axis = alt.Axis(tickCount=5, format=",~r")
    x = alt.X("predicted_w:Q", title="Predicted, W", axis=axis)
    y = alt.Y("metered_w:Q", title="Metered, W", axis=axis)
    tips = style.tooltips(meter="Meter", time="From")
    tips += style.tooltips(_WATTS, metered_w="Metered, W", predicted_w="Predicted, W")
    points = alt.Chart(ROWS).mark_circle(size=16, opacity=0.45, aria=False)
    colour = style.colour_by({name: DAYS[name] for name in series}, **_LEGEND)
    ends = alt.InlineData(values=[{"predicted_w": w, "metered_w": w} for w in (0, most_w)])
    line = alt.Chart(ends).mark_line(color=INK, strokeWidth=1).encode(x=x, y=y)
    return alt.LayerChart(layer=[points.encode(x, y, colour, tooltip=tips), line], height=340)


def power_chart(idle_w: float, load_w: float, sleep_w: float, sleep_label: str) -> Chart:
    """Draw each reading's `cell_w` against its `load`, with a type's line and its sleep level."""
    x = alt.X("load:Q", title="Load", axis=alt.Axis(format="%", tickCount=5))
    y = alt.Y("cell_w:Q", title="Power, W", axis=alt.Axis(tickCount=5, format=",~r"))
    colour = style.colour_by({**STATES, "Fitted line": INK, sleep_label: VERMILION}, **_LEGEND)
    tips = style.tooltips(cell="Cell", time="From") + style.tooltips(".1%", load="Load")
    tips += style.tooltips(_WATTS, cell_w="Power, W")

    def line(name: str, start_w: float, end_w: float, dashes: list[int]) -> alt.Chart:
        ends = [{"series": name, "load": n, "cell_w": w} for n, w in enumerate((start_w, end_w))]
        mark = alt.MarkDef("line", strokeWidth=1.5, strokeDash=dashes)
        return alt.Chart(alt.InlineData(values=ends), mark=mark)

    layers = [
        alt.Chart(ROWS).mark_circle(size=16, opacity=0.6, aria=False).encode(tooltip=tips),
        line("Fitted line", idle_w, idle_w + load_w, []),
        line(sleep_label, sleep_w, sleep_w, [6, 3]),
    ]
    return alt.LayerChart(layer=[layer.encode(x, y, colour) for layer in layers], height=220)
