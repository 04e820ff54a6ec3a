"""A day of loads for the small cells, which the paper does not give: generated, or borrowed."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from itertools import islice
from pathlib import Path
from statistics import median_low
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

import cellease
from cellease.arrays import Floats
from cellease.errors import InputError
from cellease.model.network import Network
from cellease.model.slot_means import step_means
from cellease.model.timeline import DAY_SECONDS, Timeline
from cellease.paper.published import SLOTS_AN_HOUR, hourly_loads
from cellease.paper.setting import DEMAND_SHARE, SLOTS, SMALL_CELLS, small_cell_types
from cellease.phrases import counted, listed
from cellease.planning.plan_job import check_seed

# These two are fitted to the published figures, as docs/explanations/paper.md says.
_LEVELS = (  # The cells' loads relative to each other, for rrh, micro, pico and femto.
    (0.9, 0.65, 1.05, 1.25),
    (0.5, 0.4, 0.55, 0.65),
    (1.05, 0.95, 1.65, 1.7),
)
_NOISE = 0.05  # The spread of the logarithm of a load, from slot to slot.
_SCALING_ROUNDS = 12
_LONGEST_SLOT_MINUTES = 60


class SmallCells(NamedTuple):
    """A day of loads, and where they are from."""

    loads: Floats  # (slots, cells)
    names: list[str]
    origin: str
    inputs: tuple[Path, ...] = ()


def generate(count: int, seed: int) -> SmallCells:
    """Generate `count` cells around the published mean: usual, quiet and busy ones of each type."""
    check_seed(seed)
    noise = np.random.default_rng(seed).lognormal(0, _NOISE, (SLOTS, count))
    loads, mean = np.resize(_LEVELS, count) * noise, _published_mean()[:, None]
    for _ in range(_SCALING_ROUNDS):  # Each round shares out what the full cells could not take.
        loads = np.minimum(loads * mean / loads.mean(axis=1, keepdims=True), 1.0)
    names = [f"generated-{cell + 1}" for cell in range(count)]
    origin = f"generated with seed {seed}, from constants fitted to the published figures"
    return SmallCells(loads, names, origin)


def _published_mean() -> Floats:
    """Return the mean load behind the published delayed demand, moved to peak with the macro."""
    macro_load, demand = hourly_loads().select("macro_load", "demand").to_numpy().T
    undelayed = np.roll(demand, macro_load.argmax() - demand.argmax())
    return np.asarray(undelayed.repeat(SLOTS_AN_HOUR) / DEMAND_SHARE)


def borrow(path: Path) -> SmallCells:
    """Take twelve small cells of a scenario on their median day, each scaled to its peak then.

    Whole days are ranked by the cells' mean load. Of two in the middle, the quieter is taken.
    """
    network = cellease.load(path)._network
    minutes = network.timeline.slot_seconds / 60
    if minutes > _LONGEST_SLOT_MINUTES:
        raise InputError(
            f"{path}: has slots of {minutes:g} minutes, but the paper's figures are by the hour; "
            f"slots may be {_LONGEST_SLOT_MINUTES} minutes at most"
        )
    rows = _choose_rows(network, path)
    names = [network.cells.names[row] for row in rows]
    loads = np.hstack([_load(network, row) for row in rows])
    days = dict(_whole_days(loads, network.timeline))
    if not days:
        raise InputError(
            f"{path}: there is no day, from midnight to midnight in {network.timeline.zone}, on "
            f"which each of the small cells {listed(names)} has every load, and one above 0"
        )
    _, day = median_low((load.mean(), day) for day, load in days.items())
    origin = f"from {path.name} on {day}, the median of {counted(len(days), 'whole day')}"
    return SmallCells(days[day] / days[day].max(axis=0), names, origin, network.inputs)


def _load(network: Network, row: int) -> Floats:
    return network.traffic.series(row, row + 1)["load"]


def _choose_rows(network: Network, path: Path) -> list[int]:
    """Return the first cells that have traffic, three of each type. Others fill what is lacking."""
    small = network.cells.table.with_row_index().drop_nulls("macro")
    small = small.with_columns(pl.col("type").str.to_lowercase())

    def with_traffic(cells: pl.DataFrame) -> Iterator[int]:
        return (row for row in cells["index"] if (_load(network, row) > 0).any())

    types = small_cell_types(SMALL_CELLS)
    of_type = {kind: with_traffic(small.filter(type=kind)) for kind in types}
    matches = [next(of_type[kind], None) for kind in types]
    others = (row for row in with_traffic(small) if row not in matches)
    spare = list(islice(others, matches.count(None)))
    if lacking := matches.count(None) - len(spare):
        raise InputError(
            f"{path}: has {counted(SMALL_CELLS - lacking, 'small cell')} with traffic, but the "
            f"paper's figures are for {SMALL_CELLS}; `cellease compare` takes any number"
        )
    return [spare.pop(0) if row is None else row for row in matches]


def _whole_days(loads: Floats, timeline: Timeline) -> Iterator[tuple[date, Floats]]:
    """Yield each local day of 24 hours that has every load, as means over the paper's slots."""
    zone = ZoneInfo(timeline.zone)
    for day in timeline.times.dt.date().unique():
        start = int(datetime.combine(day, time(), zone).timestamp())
        end = int(datetime.combine(day + timedelta(days=1), time(), zone).timestamp())
        if start < timeline.start or end > timeline.end or end - start != DAY_SECONDS:
            continue
        slots = Timeline(start, DAY_SECONDS // SLOTS, SLOTS, timeline.zone)
        means = np.column_stack([step_means(slots, timeline.starts, load) for load in loads.T])
        if (means.max(axis=0) > 0).all():  # A missing load makes the maximum NaN.
            yield day, means
