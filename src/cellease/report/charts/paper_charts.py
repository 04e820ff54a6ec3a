"""Charts that set our numbers beside published ones."""

import altair as alt
import polars as pl

from cellease.report.charts import style
from cellease.report.charts.style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY, VERMILION

_COLOURS = {
    **{"exhaustive": BLUE, "annealing": ORANGE, "d-type": GREEN, "a-type": PURPLE},
    **{"optimal": VERMILION, "electricity": GREEN, "spectrum": ORANGE},
    **{"macro load": INK, "demand": VERMILION},
}
_WIDTH = 620

HOUR_OF_DAY = alt.X(
    "hour:Q",
    title="Hour of the day",
    scale=alt.Scale(domain=[0, 24], nice=False),
    axis=alt.Axis(values=list(range(0, 25, 3)), grid=False),
)


def lines_and_rings(
    table: pl.DataFrame, by: str, x: alt.X, y: alt.Y, height: int = 300
) -> alt.LayerChart:
    """Draw ours as lines and the published as rings, in a colour for each value of `by`."""
    colours = {name: _COLOURS[name] for name in table[by]}
    colour = style.colour_by(colours, by, symbolType="stroke", symbolStrokeWidth=3)
    base = _by_source(table).encode(x=x, y=y, color=colour)
    # Annealing would hide the optimum, which it all but meets.
    dashes = alt.when(alt.datum[by] == "annealing").then(alt.value([5, 5])).otherwise(alt.value([]))
    ours = base.transform_filter("datum.source == 'ours'")
    lines = ours.mark_line(strokeWidth=1.6).encode(strokeDash=dashes)
    rings = base.transform_filter("datum.source == 'published'").mark_point(size=34, opacity=1)
    return alt.LayerChart(layer=[lines, rings], width=_WIDTH, height=height)


def paired_bars(table: pl.DataFrame, by: str, title: str, format: str) -> alt.LayerChart:
    """Draw a labelled bar for ours and one for the published, for each value of `by`."""
    base = _by_source(table).encode(
        y=alt.Y(f"{by}:N", title=None, sort=None, axis=alt.Axis(labelLimit=240)),
        yOffset=alt.YOffset("source:N"),
        x=alt.X("value:Q", title=title, axis=alt.Axis(tickCount=5)),
    )
    bars = base.mark_bar().encode(style.colour_by({"ours": BLUE, "published": GREY}, "source"))
    labels = base.mark_text(align="left", dx=4).encode(text=alt.Text("value:Q", format=format))
    return alt.LayerChart(layer=[bars, labels], width=_WIDTH - 140, height=150)


def carried_bars(table: pl.DataFrame, title: str) -> alt.LayerChart:
    """Draw the `total` of each `label` as a bar, split into the `macro`'s part and the rest."""
    y = alt.Y("label:N", title=None, sort=None)
    base = alt.Chart(alt.InlineData(values=table.to_dicts())).encode(y=y)
    parts = base.transform_calculate(**{"small cells": "datum.total - datum.macro"})
    bars = parts.transform_fold(["macro", "small cells"]).mark_bar()
    x = alt.X("value:Q", title=title, axis=alt.Axis(tickCount=5))
    colour = alt.Color("key:N", title=None, scale=alt.Scale(range=[BLUE, SKY]))
    bars = bars.encode(x=x, color=colour)
    text = alt.Text("total:Q", format=",.1f")
    totals = base.mark_text(align="left", dx=4).encode(x="total:Q", text=text)
    return alt.LayerChart(layer=[bars, totals], width=_WIDTH - 100, height=110)


def _by_source(table: pl.DataFrame) -> alt.Chart:
    sources = ["ours", "published"]
    rows = table.unpivot(sources, index=pl.selectors.exclude(sources), variable_name="source")
    return alt.Chart(alt.InlineData(values=rows.drop_nulls("value").to_dicts()))
