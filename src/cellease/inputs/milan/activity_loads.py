"""Turn the activity of squares into the loads of cells, a few hours at a time."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import polars as pl

from cellease.arrays import Floats, Integers
from cellease.errors import InputError
from cellease.inputs.milan.layout import SLOT_SECONDS, ZONE
from cellease.inputs.milan.square_coverage import Coverage
from cellease.inputs.milan.store import PART_SLOTS, Store
from cellease.model.timeline import Timeline, iso


def cell_activity(
    store: Store, coverage: Coverage, timeline: Timeline, squares: Integers, cells: pl.DataFrame
) -> Iterator[tuple[Integers, Floats]]:
    """Yield some slots and their activity, as (slots, cells): NaN where a square has no row."""
    widths = 1 + cells["macro"].is_null().to_numpy()
    slots = timeline.starts // SLOT_SECONDS
    for part in np.unique(slots // PART_SLOTS).tolist():
        own = slots[slots // PART_SLOTS == part]
        activity = store.sums(part, squares)[own % PART_SLOTS]
        activity[~coverage.has_rows(own, squares)] = np.nan
        yield own, np.add.reduceat(activity, np.cumsum(widths) - widths, axis=1)


def write_loads(
    parts: Iterable[tuple[Integers, Floats]], names: list[str], scratch: Path, path: Path
) -> None:
    """Write each cell's activity as a share of its peak. Parts wait on disk until that is known."""
    peaks, waiting = np.zeros(len(names)), []
    for slots, activity in parts:
        peaks = np.fmax(peaks, np.fmax.reduce(activity))
        waiting.append((slots, scratch / f"{slots[0]}.npy"))
        np.save(waiting[-1][1], activity)
    if not peaks.all():
        raise InputError(
            f"--squares: the two squares of {names[peaks.argmin()]} have no activity in any slot "
            "that both have a row in; name others"
        )
    with path.open("wb") as stream:
        for slots, part in waiting:
            times = pl.Series("time", [iso(slot * SLOT_SECONDS, ZONE) for slot in slots])
            loads = pl.DataFrame(np.load(part) / peaks, names, orient="row", nan_to_null=True)
            loads.insert_column(0, times).write_csv(stream, include_header=part == waiting[0][1])
