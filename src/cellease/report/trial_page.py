"""The report of a trial."""

import altair as alt
import polars as pl

from cellease.report.charts.style import INK, ROWS
from cellease.report.figures import ReportFigure
from cellease.report.html import render


def trial_page(summary: object, by_day: pl.DataFrame) -> str:
    """Return the page, with both groups' mean site by day in each measure."""
    x, figures = alt.X("day:Q", title="Days from the change", axis=alt.Axis(tickMinStep=1)), {}
    change = alt.Chart(alt.InlineData(values=[{"day": -0.5}])).mark_rule(color=INK).encode(x)
    for number, rows in enumerate(by_day.partition_by("measure")):
        y = alt.Y("value:Q", title=rows["unit"][0], scale=alt.Scale(zero=False))
        lines = alt.Chart(ROWS).mark_line(point=True).encode(x, y, alt.Color("group:N", title=None))
        chart = alt.LayerChart(layer=[lines, change], height=200)
        figures[str(number)] = ReportFigure(f"{rows[0, 'measure']} of the mean site", chart, rows)
    return render("trial.html", summary=summary, figures=figures)
