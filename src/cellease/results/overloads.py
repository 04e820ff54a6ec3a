"""The unbroken overloads of one macro, and its longest sleep."""

from datetime import UTC, datetime

import numpy as np
import polars as pl

from cellease.arrays import Flags, Integers
from cellease.results.macro_result import STATUSES, MacroResult, Rows

OVERLOADS = "overloads"


def overload_rows(result: MacroResult) -> Rows:
    """Return a row for each unbroken overload."""
    timeline = result.macro.timeline
    moment, number = pl.Datetime("us", timeline.zone), pl.Float64()
    schema = {"macro": pl.String(), "start": moment, "end": moment, "peak_load": number}
    schema |= {"cells_asleep": pl.Int64(), "unserved_rb_hours": number}
    rows = []
    for first, end in _spells(result.status == STATUSES.index("overloaded")).tolist():
        seconds = (timeline.start + slot * timeline.slot_seconds for slot in (first, end))
        times = (datetime.fromtimestamp(x, UTC) for x in seconds)
        peak, cells = result.load_after[first:end].max(), result.asleep[first:end].any(axis=0).sum()
        row = result.macro.name, *times, peak, cells, result.unserved_rb_hours[first:end].sum()
        rows.append(dict(zip(schema, row, strict=True)))
    return Rows(rows, schema)


def longest_sleep_hours(result: MacroResult) -> float:
    """Return the longest time for which a cell sleeps without a break."""
    one_after_another = np.vstack([result.asleep, np.zeros(result.asleep.shape[1], np.bool_)])
    firsts, ends = _spells(one_after_another.T.ravel()).T
    return int((ends - firsts).max(initial=0)) * result.macro.timeline.slot_hours


def _spells(flags: Flags) -> Integers:
    """Return where each unbroken run of marks starts and ends: (runs, 2)."""
    closed = np.concatenate([[False], flags, [False]])
    return np.flatnonzero(closed[1:] != closed[:-1]).reshape(-1, 2)
