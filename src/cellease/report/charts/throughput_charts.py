"""Charts of users' throughput. Each reads the dataset `rows`."""

import altair as alt

from cellease.model.throughput import LEAST_FREE_SHARE
from cellease.report.charts import style
from cellease.report.charts.style import BLUE, GREY, INK, ROWS, SKY, VERMILION, Chart

_AXIS = alt.Axis(tickCount=5)


def throughput_by_hour(names: list[str], floor_mbps: float) -> Chart:
    """Draw a cell's mean throughput in each `hour` of the day, `before` and `after` offloading."""
    labels = {"before": "All awake", "after": "With this sleep"}
    colours = dict(zip(labels.values(), (GREY, BLUE), strict=True))
    colour = style.colour_by(colours | ({"Floor": VERMILION} if floor_mbps else {}))
    y = alt.Y("value:Q", title="Mbps, modelled", axis=_AXIS)
    hours = alt.Axis(values=list(range(0, 24, 3)), labelExpr="format(datum.value, '02') + ':00'")
    x = alt.X("hour:Q", title="Hour of the day", axis=hours).scale(domain=[0, 23], nice=False)
    lines = style.as_series(alt.Chart(), labels).mark_line(point=True, strokeWidth=1.8)
    tips = style.tooltips(hour="Hour", series="Line", value="Mbps")
    lines = lines.encode(x, y, colour, tooltip=tips)
    by_cell = alt.Chart().transform_aggregate(groupby=["cell"])
    floor = by_cell.transform_calculate(value=f"{floor_mbps}", series="'Floor'")
    rule = floor.mark_rule(strokeDash=[6, 3], strokeWidth=1.5).encode(y=y, color=colour)
    return style.with_choice([lines, rule] if floor_mbps else [lines], names)


def throughput_against_load(names: list[str]) -> Chart:
    """Draw a cell's measured `throughput` against its `load`, and the line of the model."""
    x = alt.X("load:Q", title="Load", axis=alt.Axis(format="%", tickCount=5))
    y = alt.Y("throughput:Q", title="Mbps", axis=_AXIS)
    colour = style.colour_by({"Measured": SKY, "Model": INK})
    points = alt.Chart().transform_calculate(series="'Measured'").mark_circle(size=22, aria=False)
    modelled = f"datum.throughput_mbps * max(1 - datum.load, {LEAST_FREE_SHARE})"
    line = (
        alt.Chart()
        .transform_aggregate(groupby=["throughput_mbps"])
        .transform_calculate(load=f"[0, {1 - LEAST_FREE_SHARE}, 1]", series="'Model'")
        .transform_flatten(["load"])
        .transform_calculate(throughput=modelled)
        .mark_line(strokeWidth=1.5)
    )
    layers = [part.encode(x=x, y=y, color=colour) for part in (points, line)]
    return style.with_choice(layers, names)


def energy_against_throughput(key: str, colours: dict[str, str]) -> Chart:
    """Draw each run's `kwh` saved against its users' `mbps`, with its `label`, and today's."""
    x = alt.X("mbps:Q", title="Users' throughput, Mbps, modelled", axis=_AXIS)
    y = alt.Y("kwh:Q", title="Energy saved, kWh", axis=_AXIS, scale=alt.Scale(padding=14))
    base = alt.Chart(ROWS).encode(x.scale(zero=False, padding=24), y)
    tips = style.tooltips(label=key) + style.tooltips(",.4~r", kwh="kWh", mbps="Mbps")
    colour = style.colour_by(colours, direction="vertical")
    layers = [
        base.mark_line(strokeWidth=1.8).encode(color=colour, order="mbps:Q"),
        base.mark_point(filled=True, size=60, opacity=1).encode(color=colour, tooltip=tips),
        base.mark_text(dx=7, dy=-8, align="left", color=INK).encode(text="label:N"),
    ]
    return alt.LayerChart(layer=layers, height=300)
