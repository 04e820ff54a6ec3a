"""Charts along the time axis. Each reads the dataset `rows`, with a `start` and an `end`."""

import altair as alt

from cellease.report.charts import style
from cellease.report.charts.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALE,
    ROWS,
    SKY,
    VERMILION,
    Chart,
)

_Labelled = dict[str, tuple[str, str]]  # Each field's label and colour.
SOURCES = {
    "energy_revenue": ("Energy saved", GREEN),
    "lease_revenue": ("Leasing", ORANGE),
    "switching": ("Switching", GREY),
}

# One margin for all lines their times up. A phone has no room for it.
_MARGIN = alt.ExprRef("containerSize()[0] < 560 ? 0 : 104")
# A typical day is drawn as the first day of 1970, and has no date.
_TICK = (
    "utcFormat(datum.value, datum.value % 864e5 || datum.value <= 864e5 ? '%H:%M' : '%a %-d %b')"
)
_WHEN = (
    "utcFormat(datum.start, datum.start < 864e5 ? '%H:%M' : '%a %-d %b %Y, %H:%M') + ' to ' + "
    "utcFormat(datum.end, datum.end - datum.start < 864e5 ? '%H:%M' : '%-d %b, %H:%M')"
)


def _time(zone: str, field: str = "start") -> alt.X:
    """Ticks are few enough that none is dropped, so that a run of several days shows its dates."""
    ticks = alt.ExprRef("ceil(width / 130)")
    axis = alt.Axis(
        labelExpr=_TICK, tickCount=ticks, grid=False, labelOverlap=True, labelFlush=True
    )
    return alt.X(f"{field}:T", title=f"Local time ({zone})", scale=alt.Scale(type="utc"), axis=axis)


def _layered(zone: str, layers: list[alt.Chart], tips: list[alt.Tooltip], height: int) -> Chart:
    """Stack the layers, and cover each step with an unseen band that carries its tooltip."""
    bands = alt.Chart().transform_calculate(Time=_WHEN).mark_rect(opacity=0, aria=False)
    bands = bands.encode(x=_time(zone), x2="end", tooltip=[alt.Tooltip("Time:N"), *tips])
    return alt.LayerChart(data=ROWS, layer=[*layers, bands], height=height)


def _stepped(zone: str, labels: dict[str, str]) -> alt.Chart:
    """Give each field a series with a point at both ends of each step, so gaps stay gaps."""
    edges = alt.Chart().transform_calculate(edge="[datum.start, datum.end - 1]")
    return style.as_series(edges.transform_flatten(["edge"]), labels).encode(x=_time(zone, "edge"))


def sleep_chart(zone: str, field: str = "asleep", label: str = "Time asleep") -> Chart:
    """Show which `cell` is `asleep` when, or another share of it."""
    colours = [PALE, BLUE if field == "asleep" else VERMILION]
    shade = alt.Scale(domain=[0, 1], range=colours, interpolate="rgb", clamp=True)
    legend = alt.Legend(
        format="%", gradientLength=120, gradientThickness=10, titleOrient="left", values=[0, 1]
    )
    names = alt.Axis(labelLimit=0, minExtent=_MARGIN)
    spells: alt.Chart = alt.Chart(ROWS).transform_calculate(Time=_WHEN).mark_rect(aria=False)
    y = alt.Y("cell:N", title=None, sort=None, axis=names, scale=alt.Scale(paddingInner=0.14))
    colour = alt.Color(f"{field}:Q", title=label, scale=shade, legend=legend)
    tips = style.tooltips(cell="Cell", Time="Time") + style.tooltips(".0%", **{field: label})
    spells = spells.encode(x=_time(zone), x2="end", y=y, color=colour, tooltip=tips)
    return spells.properties(height=alt.Step(20))


def load_chart(zone: str, is_restored: bool) -> Chart:
    """Show a macro's load `before` and `after` offloading, its `peak`, and as it was `recorded`."""
    areas = {"after": ("With offload", SKY), "before": ("Own load", BLUE)}
    lines = {"peak": ("Peak", INK)}
    if is_restored:
        areas["before"], lines["recorded"] = ("Own load, restored", BLUE), ("Recorded", ORANGE)
    return _load_layers(zone, areas, lines)


def forecast_chart(zone: str) -> Chart:
    """Show a macro's `load_forecast` against the outcome: its load `after` offloading."""
    return _load_layers(zone, {"after": ("Outcome", SKY)}, {"load_forecast": ("Forecast", INK)})


def _load_layers(zone: str, areas: _Labelled, lines: _Labelled) -> Chart:
    """Draw areas, lines over them, and the `limit`, on an axis that reaches a full load."""
    series = dict(reversed(areas.items())) | lines
    colours = style.colour_by(dict(series.values()) | {"Limit": VERMILION}, **style.SQUARES)
    axis = alt.Axis(format="%", tickCount=5, minExtent=_MARGIN)
    y = alt.Y("value:Q", title="Macro load", stack=None, scale=alt.Scale(nice=False), axis=axis)
    line = alt.Chart().transform_aggregate(value="max(limit)").transform_calculate(series="'Limit'")
    full = alt.Chart(alt.InlineData(values=[{"value": 1}])).mark_rule(opacity=0, aria=False)
    layers = [
        *(_stepped(zone, {key: areas[key][0]}).mark_area(aria=False) for key in areas),
        *(_stepped(zone, {key: lines[key][0]}).mark_line(strokeWidth=0.9) for key in lines),
        line.mark_rule(strokeDash=[6, 3], strokeWidth=1.5),
    ]
    tips = style.tooltips(".1%", **{key: label for key, (label, _) in series.items()})
    return _layered(zone, [full.encode(y), *(x.encode(y, colours) for x in layers)], tips, 200)


def revenue_chart(zone: str, currency: str, sources: list[str]) -> Chart:
    """Stack the revenue per hour of these `SOURCES`. What is lost hangs below zero."""
    labels = {key: SOURCES[key][0] for key in sources}
    y = alt.Y("low:Q", title=f"{currency} per hour").axis(tickCount=5, minExtent=_MARGIN)
    colour = style.colour_by(dict(SOURCES[key] for key in sources), **style.SQUARES)
    series = style.as_series(alt.Chart(), labels)
    stacked = series.transform_stack(stack="value", groupby=["start", "end"], as_=["low", "high"])
    bars = stacked.mark_rect(aria=False).encode(_time(zone), y, x2="end", y2="high").encode(colour)
    tips = style.tooltips(",.4~r", **{key: f"{label}, per hour" for key, label in labels.items()})
    return _layered(zone, [bars], tips, 200)


def price_chart(zone: str, field: str, unit: str, label: str) -> Chart:
    """Show the electricity or the spectrum price, or the carbon intensity."""
    colour = {"electricity_price": GREEN, "spectrum_price": ORANGE}.get(field, GREY)
    price = alt.Y("value:Q", title=unit, axis=alt.Axis(tickCount=3, minExtent=_MARGIN))
    line = _stepped(zone, {field: label}).mark_line(color=colour, strokeWidth=1.5).encode(y=price)
    return _layered(zone, [line], style.tooltips(",.4~r", **{field: label}), 100)
