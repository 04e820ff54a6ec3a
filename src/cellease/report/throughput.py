"""What the users of one sector, and of each of its cells, get through the day."""

import polars as pl

from cellease.model.throughput import LEAST_FREE_SHARE
from cellease.report.views import MOST_CELLS
from cellease.results.run import Run

_SECTOR = "The whole sector"


def throughput_rows(run: Run, macro: str) -> pl.DataFrame:
    """Return the means by hour of the day. A sleeping cell has no users, and so no throughput."""
    slots = run.rows_of(macro, "slots").collect()
    figures = pl.concat(
        [
            run.macros.filter(macro=macro).select("throughput_mbps", cell="macro"),
            run.cells.filter(macro=macro).select("throughput_mbps", "cell").head(MOST_CELLS),
        ]
    )
    own = slots.select(
        "time", cell="macro", load="load_before", load_after="load_after", asleep=False
    )
    loads = pl.concat([own, run.rows_of(macro, "schedule").select(own.columns).collect()])

    def mbps(load: str) -> pl.Expr:
        return pl.col("throughput_mbps") * (1 - pl.col(load)).clip(LEAST_FREE_SHARE)

    cells = loads.join(figures.drop_nulls(), on="cell", maintain_order="left").select(
        "time",
        "cell",
        before=mbps("load"),
        after=pl.when(~pl.col("asleep")).then(mbps("load_after")),
    )
    sector = slots.select(
        "time", cell=pl.lit(_SECTOR), before="throughput_before_mbps", after="throughput_after_mbps"
    )
    hours = pl.concat([sector, cells]).group_by(
        "cell", hour=pl.col("time").dt.hour(), maintain_order=True
    )
    return hours.agg(pl.mean("before", "after").round(1))
