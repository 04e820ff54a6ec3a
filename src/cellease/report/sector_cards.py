"""The data behind each sector's card, in packs that the page opens only when it needs them."""

from typing import Any

import numpy as np
import polars as pl

from cellease.model.timeline import wall_clock
from cellease.report import views
from cellease.report.html import packed
from cellease.results.overloads import OVERLOADS
from cellease.results.result_tables import THRESHOLDS
from cellease.results.run import Run

_PACK_BYTES = 8_000_000  # A page of 10 MB also holds its scripts and the map.
_BYTES_A_STEP = 8  # Of one carrier, at most.
_MOST_STEPS = 6000  # Two months of quarter hours.
_DECIMALS = {"asleep": 2, "load": 2, "before_mbps": 1, "after_mbps": 1}  # Other series have 3.


def sector_cards(run: Run, offers: pl.DataFrame | None) -> dict[str, Any]:
    """Pack a typical day of every sector, and the whole run of as many as fit, a part at a time."""
    timeline, steps = run.timeline, views.Steps.fitting(run.timeline, _MOST_STEPS)
    macros, hour = views.macro_rows(run), pl.col("time").dt.hour()
    tables = {"macros": macros, "cells": run.cells.select("cell", "macro"), "sites": run.sites}
    tables |= {x: run.scan(x).collect() for x in (THRESHOLDS, OVERLOADS) if x in run.parts[0]}
    given = {THRESHOLDS: run.given_thresholds, "offers": offers}
    index, days, runs = _pack(tables | {k: x for k, x in given.items() if x is not None}), {}, {}
    for part, names in macros.group_by("part").agg("macro").sort("part").rows():
        own, carriers = views.slots_of(run, names)
        series = _series(own, carriers.drop("^.*_mbps$"), hour)
        days[part] = _pack(series | {"figures": _cell_figures(run, carriers)})
    room = (_PACK_BYTES - len(index) - sum(map(len, days.values()))) / _BYTES_A_STEP
    carriers_before = (pl.col("cells") + 1).cum_sum().shift(fill_value=0)
    fitting = macros.filter(carriers_before <= max(room, 0) * steps.size / timeline.slots)
    for part, names in fitting.group_by("part").agg("macro").sort("part").rows():
        runs[part] = _pack(_series(*views.slots_of(run, names), steps.of_time))
    return {
        "index": index,
        "days": days,
        "runs": runs,
        "whole": fitting.height,
        "decimals": _DECIMALS,
        "hours": np.unique(wall_clock(timeline.starts, timeline.zone) // 3600 % 24).tolist(),
        "edges": steps.edges.tolist(),
        "slot_minutes": timeline.slot_seconds / 60,
    }


def _series(own: pl.DataFrame, carriers: pl.DataFrame, step: pl.Expr) -> dict[str, pl.DataFrame]:
    """Return each macro's and each carrier's means by step."""
    sectors = own.group_by(cell="macro", step=step).agg(
        *views.LOAD_MEANS, pl.col("^.*_mbps$").mean().name.replace("throughput_", "")
    )
    cells = carriers.group_by("cell", step=step).agg(pl.mean("asleep", "load", "^.*_mbps$"))
    return {"sectors": _as_changes(sectors), "carriers": _as_changes(cells)}


def _as_changes(means: pl.DataFrame) -> pl.DataFrame:
    """Give each `cell` lists of whole changes from the last known step, which pack well."""
    names = means.drop("cell", "step").columns
    whole = [(pl.col(x) * 10 ** _DECIMALS.get(x, 3)).round().cast(pl.Int64) for x in names]
    rows = means.sort("cell", "step").with_columns(whole)
    is_first, values = pl.col("cell").is_first_distinct(), pl.col(names)
    last = pl.when(is_first).then(values.fill_null(0)).otherwise(values).forward_fill().shift()
    changes = pl.when(is_first).then(values).otherwise(values - last)
    return rows.with_columns(changes).group_by("cell", maintain_order=True).agg(names)


def _cell_figures(run: Run, carriers: pl.DataFrame) -> pl.DataFrame:
    """Return each carrier's totals, its mean and peak loads, and its load asleep and awake."""
    loads, load, is_asleep = pl.col("^load.*$"), pl.col("load"), pl.col("asleep")
    rows = carriers.group_by("cell", maintain_order=True).agg(
        loads.mean().round(3),
        loads.max().round(3).name.prefix("peak_"),
        load_asleep=pl.when(is_asleep).then(load).mean().round(2),
        load_awake=pl.when(~is_asleep).then(load).mean().round(2),
    )
    totals = run.cells.drop("macro", "offload_factor", "throughput_mbps")
    return rows.join(totals, on="cell", how="left", maintain_order="left")


def _pack(tables: dict[str, pl.DataFrame]) -> str:
    """Write tables by column, with no more digits than the page shows."""
    number, times = pl.col(pl.Float64), pl.selectors.datetime().dt.strftime("%Y-%m-%d %H:%M")
    short = pl.when(number.abs() < 10).then(number.round_sig_figs(4)).otherwise(number.round(2))
    columns = {
        name: table.with_columns(short, times).select(pl.all().implode()).to_struct()
        for name, table in tables.items()
    }
    return packed(pl.DataFrame(columns).write_ndjson())
