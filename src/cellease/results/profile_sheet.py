"""The profiles of a tuned run, each with its macros and its result on the scored days."""

import polars as pl

from cellease.model.thresholds import COLUMNS
from cellease.results.result_tables import THRESHOLDS
from cellease.results.run import ProfileSheet, Run


def profile_sheet(run: Run, worth_by_count: dict[int, float]) -> ProfileSheet:
    """Sum up a run whose thresholds have the column `profile`."""
    settings = COLUMNS.names()[3:]
    rows = run.scan(THRESHOLDS).drop_nulls("profile").collect()
    cells = rows.join(run.cells.select("cell", "asleep", "energy_saved_kwh"), on="cell")
    # The hours of a profile are those that most of its cells keep; `keep_awake` may cut others'.
    cells = cells.sort(pl.len().over("profile", "from", "to"), descending=True, maintain_order=True)
    by_cell = cells.group_by("profile").agg(
        pl.first(*settings),
        pl.n_unique("macro").alias("macros"),
        pl.len().alias("cells"),
        pl.mean("asleep").alias("asleep_share"),
        pl.col("energy_saved_kwh").sort().sum(),
    )
    macros = rows.select("profile", "macro").unique(maintain_order=True)
    by_macro = macros.join(run.macros, on="macro", maintain_order="left").group_by("profile")
    overload_share = pl.sum("overloaded") / pl.sum("slots").clip(1)
    table = by_cell.join(by_macro.agg(pl.sum("revenue"), overload_share=overload_share), "profile")
    return ProfileSheet(table.sort("profile"), macros, worth_by_count)
