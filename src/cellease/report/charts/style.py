"""What all charts share. The colours are Okabe and Ito's, which the colour-blind can tell apart."""

from typing import Any, TypeVar, cast

import altair as alt

BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE = "#56B4E9", "#CC79A7"
INK, GREY, PALE = "#1f2933", "#7b8794", "#eef1f4"

ROWS = alt.NamedData("rows")
SQUARES: dict[str, Any] = {"symbolType": "square", "symbolStrokeWidth": 0}

Chart = alt.Chart | alt.LayerChart
Drawing = TypeVar("Drawing", bound=alt.TopLevelMixin)

_TEXT = {"labelColor": "#52606d", "labelFontSize": 12, "titleColor": INK, "titleFontSize": 12}
_CONFIG: dict[str, Any] = {
    "font": "Helvetica, Arial, Liberation Sans, sans-serif",
    "view": {"stroke": None},
    "title": {"anchor": "start", "color": INK, "fontSize": 14, "subtitleColor": "#52606d"},
    "axis": {
        **_TEXT,
        "titleFontWeight": 400,
        "gridColor": PALE,
        "domainColor": "#cbd2d9",
        "tickColor": "#cbd2d9",
    },
    "axisY": {"domain": False, "ticks": False, "labelPadding": 6},
    "legend": {**_TEXT, "titleFontWeight": 400, "orient": "top", "offset": 8, "labelLimit": 260},
    "range": {"category": [BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE]},
}


def styled(chart: Drawing) -> Drawing:
    """Give a finished chart the project's look, without touching Altair's global theme."""
    return cast(Drawing, chart.configure(**_CONFIG))


def colour_by(colours: dict[str, str], field: str = "series", **legend: Any) -> alt.Color:
    """Give each value of a field its colour, in this order. One colour alone needs no legend."""
    scale = alt.Scale(domain=list(colours), range=list(colours.values()))
    shown = alt.Legend(**legend) if len(colours) > 1 else None
    return alt.Color(f"{field}:N", title=None, scale=scale, legend=shown)


def tooltips(format: str | None = None, **titles: str) -> list[alt.Tooltip]:
    """Show fields under their titles: as numbers in this format, or else as text."""
    if format is None:
        return [alt.Tooltip(f"{field}:N", title=title) for field, title in titles.items()]
    return [alt.Tooltip(f"{x}:Q", title=title, format=format) for x, title in titles.items()]


def as_series(chart: alt.Chart, labels: dict[str, str]) -> alt.Chart:
    """Turn fields into rows of `series`, which holds the field's label, and `value`."""
    choice = "".join(f"datum.key == '{field}' ? '{label}' : " for field, label in labels.items())
    return chart.transform_fold(list(labels)).transform_calculate(series=f"{choice}''")


def with_choice(layers: list[alt.Chart], names: list[str], height: int = 240) -> alt.LayerChart:
    """Show only the rows of one `cell`, which the reader chooses among these names."""
    choice = alt.param("chosen", names[0], alt.binding_select(options=names, name="Show "))
    chart = alt.LayerChart(data=ROWS, layer=layers, height=height)
    return chart.add_params(choice).transform_filter("datum.cell == chosen")
