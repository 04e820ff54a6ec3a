"""The data behind each sector's card, in packs that the page opens only when it needs them."""

import json
import zlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from cellease.arrays import Floats
from cellease.report import views
from cellease.report.curves import Curves, carriers_of, curves_of
from cellease.report.html import decimals_of_parts, packed
from cellease.results.overloads import OVERLOADS
from cellease.results.result_tables import THRESHOLDS
from cellease.results.run import Run
from cellease.solvers.threads import ThreadPool

_PACK_BYTES = 8_500_000  # A page of 10 MB also holds its scripts and the map.
_BYTES_A_STEP = 8  # Of one carrier, at most.
_MOST_STEPS = 6000  # Two months of quarter hours.
_MOST_THREADS = 4  # More would only wait for Python's lock.
_SERIES = {"asleep": 2, "load": 2, "before_mbps": 1, "after_mbps": 1}  # Of a carrier: decimals.


def sector_cards(run: Run, offers: pl.DataFrame | None) -> dict[str, Any]:
    """Pack a typical day of every sector, and the whole run of as many as fit, a part at a time."""
    timeline, steps = run.timeline, views.Steps.fitting(run.timeline, _MOST_STEPS)
    macros, hours = views.macro_rows(run), views.hours_of(run.timeline)

    def day(own: Curves, carriers: Curves) -> dict[str, Any]:
        return {
            "sectors": _pack(own.means(hours).figures, _SERIES),
            "carriers": _pack(carriers.means(hours, "asleep", "load").figures, _SERIES),
            "totals": _totals(run, carriers),
        }

    def whole(own: Curves, carriers: Curves) -> dict[str, Any]:
        carriers = carriers.means(steps.of_slots, *(x for x in _SERIES if x in carriers.figures))
        sectors = _pack(own.means(steps.of_slots).figures, _SERIES)
        return {"sectors": sectors, "carriers": _pack(carriers.figures, _SERIES)}

    index, days = _index(run, macros, offers), _by_part(run, macros, day)
    room = (_PACK_BYTES - len(index) - len(json.dumps(days))) / _BYTES_A_STEP
    carriers_before = (pl.col("cells") + 1).cum_sum().shift(fill_value=0)
    fitting = macros.filter(carriers_before <= max(room, 0) * steps.size / timeline.slots)
    return {
        "index": index,
        "days": days,
        "runs": _by_part(run, fitting, whole),
        "whole": fitting.height,
        "hours": np.unique(hours).tolist(),
        "edges": steps.edges.tolist(),
        "slot_minutes": timeline.slot_seconds / 60,
    }


def _by_part(
    run: Run, macros: pl.DataFrame, pack: Callable[[Curves, Curves], Any]
) -> dict[int, Any]:
    """Pack the curves of these macros. Each thread holds one part of the run at a time."""
    parts = dict(macros.group_by("part").agg("macro").sort("part").rows())

    def of_part(names: list[str]) -> Any:
        return pack(*curves_of(run, names))

    threads = ThreadPool(min(pl.thread_pool_size(), _MOST_THREADS))
    packs = threads.each([partial(of_part, names) for names in parts.values()])
    return dict(zip(parts, packs, strict=True))


def _index(run: Run, macros: pl.DataFrame, offers: pl.DataFrame | None) -> str:
    """Pack the tables of all sectors by column. Each macro lists its carriers, itself first."""
    carriers = carriers_of(run, macros["macro"].to_list())
    carriers = carriers.join(run.sites, on="cell", how="left", maintain_order="left")
    lists = carriers.group_by("macro").agg("cell", "site", "type", "awake_reason")
    tables = {THRESHOLDS: run.given_thresholds, "offers": offers}
    tables |= {x: run.scan(x).collect() for x in (THRESHOLDS, OVERLOADS) if x in run.parts[0]}
    tables["macros"] = macros.join(lists, on="macro", maintain_order="left")
    number, times = pl.col(pl.Float64), pl.selectors.datetime().dt.strftime("%Y-%m-%d %H:%M")
    short = pl.when(number.abs() < 10).then(number.round_sig_figs(4)).otherwise(number.round(2))
    columns = {
        name: table.with_columns(short, times).select(pl.all().implode()).to_struct()
        for name, table in tables.items()
        if table is not None
    }
    return packed(pl.DataFrame(columns).write_ndjson())


def _totals(run: Run, carriers: Curves) -> dict[str, Any]:
    """Pack each carrier's figures over the whole run, with the decimals that the card shows."""
    sums = "energy_saved_kwh", "energy_revenue", "lease_revenue"
    decimals = {name: decimals_of_parts(getattr(run.summary, name)) for name in sums}
    decimals |= {"switches": 0, "sleeps": 0, "load_asleep": 2, "load_awake": 2}
    table = carriers.cells.select(*sums, "switches", "limit", "^asleep.*$")
    table = table.with_columns(sleeps=pl.col("asleep") > 0).cast(pl.Float64)
    return _pack(carriers.totals().figures | {x.name: x.to_numpy() for x in table}, decimals)


def _pack(figures: dict[str, Floats], decimals: dict[str, int]) -> dict[str, Any]:
    """Pack figures as whole numbers, or as their changes if that is shorter. Most have 3 decimals.

    The codes 0, 1, 2, 3 and so on mean unknown, 0, -1 and 1. All their lowest bytes come first,
    then all the next bytes, since like bytes compress well together.
    """
    packs = {}
    for name, values in figures.items():
        scale, is_known, choices = 10 ** decimals.get(name, 3), np.isfinite(values.ravel()), []
        whole = np.rint(values.ravel()[is_known] * scale).astype(np.int64)
        for are_changes, numbers in enumerate((whole, np.diff(whole, prepend=0))):
            codes = np.zeros(values.size, "<u8")
            codes[is_known] = 2 * np.abs(numbers) + (numbers >= 0)
            width = max(1, -(-int(codes.max()).bit_length() // 8))
            data = codes.view(np.uint8).reshape(-1, 8).T[:width].tobytes()
            choices.append((packed(data, zlib.Z_RLE), width, scale, are_changes))
        packs[name] = min(choices, key=lambda choice: len(choice[0]))
    return packs
