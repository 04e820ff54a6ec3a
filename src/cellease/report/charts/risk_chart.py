"""What each way of deciding earns, against how often it overloads a macro."""

import altair as alt

from cellease.report.charts import style
from cellease.report.charts.style import BLUE, GREEN, GREY, INK, ORANGE, ROWS, Chart

_COLOURS = {"Forecast": BLUE, "Tuned thresholds": ORANGE, "Hindsight": GREY, "Today": INK}
_TICKS = [0, 0.001, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1]


def risk_chart(score_title: str, names: list[str]) -> Chart:
    """Join each controller's points in order of risk, and draw a line at hindsight's score."""
    colours = {name: _COLOURS.get(name, GREEN) for name in names}
    colour = style.colour_by(
        colours, "controller", symbolType="stroke", symbolStrokeWidth=3, columns=2
    )
    y = alt.Y("score:Q", title=score_title, axis=alt.Axis(tickCount=5), scale=alt.Scale(zero=False))
    base = alt.Chart(ROWS).encode(y, colour)
    hindsight = base.transform_filter("datum.controller == 'Hindsight'")
    hindsight = hindsight.mark_rule(strokeDash=[6, 3], strokeWidth=1.5)
    axis = alt.Axis(format=".2~%", values=_TICKS, labelOverlap="greedy")
    scale = alt.Scale(type="sqrt")  # A reckless controller must not squeeze the others.
    x = alt.X("overload_share:Q", title="Overloaded slots", axis=axis, scale=scale)
    blind = base.transform_filter("datum.controller != 'Hindsight'").encode(x=x)
    tips = style.tooltips(controller="Decided by") + style.tooltips(".4~%", risk="Risk asked for")
    tips += style.tooltips(".2%", overload_share="Overloaded slots")
    tips += style.tooltips(",.4~r", score=score_title)
    lines = blind.mark_line(strokeWidth=2).encode(order="risk:Q")
    points = blind.mark_point(filled=True, size=70, opacity=1).encode(tooltip=tips)
    return alt.LayerChart(layer=[hindsight, lines, points], height=280)
