"""Read a schedule that was made elsewhere: rows of `time`, `cell` and `asleep`."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from cellease.arrays import Integers
from cellease.errors import InputError
from cellease.inputs.cell_settings import GivenTable
from cellease.inputs.cells.index import CellIndex
from cellease.model.network import Network
from cellease.model.timeline import Timeline
from cellease.model.traffic import SCHEDULED, JoinedTraffic, TrafficInMemory
from cellease.phrases import quoted, suggestion
from cellease.settings.file_keys import TimedFile
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import Source
from cellease.tables.headers import CELL, likeness_to
from cellease.tables.labels import Labels
from cellease.tables.reader import Block, open_table
from cellease.tables.times.parser import parse_times
from cellease.tables.times.time_columns import TimeColumns, find_times

_REQUIRED = {"cell": CELL, "asleep": ("asleep",)}
_OF_A_RESULT = (
    *("macro", "load", "load_after", "load_recorded", "leased_rb"),
    *("energy_saved_kwh", "energy_revenue", "lease_revenue"),
)


def with_schedule(network: Network, schedule: Any) -> Network:
    """Add a file or a frame to the traffic as `SCHEDULED`. A cell with no row is awake."""
    index, timeline = CellIndex.of(network.cells), network.timeline
    given = GivenTable.read(schedule, "schedule", partial(_read_file, index, timeline))
    slot, row, asleep = (given.table[name].to_numpy() for name in ("slot", "row", "asleep"))
    scheduled: Any = np.zeros((timeline.slots, len(index.names)), np.bool_)
    scheduled[slot[asleep], row[asleep]] = True
    if len(awake := np.flatnonzero(scheduled[slot, row] & ~asleep)):
        first = int(awake[0])
        other = int(np.argmax(asleep & (slot == slot[first]) & (row == row[first])))
        places = given.table["file", "line"]
        here, there = ("{}, row {}".format(*places.row(n)) for n in (first, other))
        problem = f"{quoted(index.names[row[first]])} is awake at {timeline.describe(slot[first])}"
        raise InputError(f"{here}: {problem}, but asleep in {there}; keep one of the two rows")
    traffic = JoinedTraffic(network.traffic, TrafficInMemory({SCHEDULED: scheduled}))
    return replace(given.noted_in(network), traffic=traffic)


def _read_file(
    index: CellIndex, timeline: Timeline, source: Source, findings: Findings
) -> pl.DataFrame:
    options = TimedFile.model_construct(file=())
    table = open_table(source, options, likeness_to(_REQUIRED | {"time": ("time",)}), findings)
    columns, times = table.require(_REQUIRED), find_times(table, options, timeline.zone)
    used = [*columns.values(), *times.columns]
    table.warn_of_unused([*used, *table.header.all(_OF_A_RESULT)])
    block = table.read(used)
    names = block[columns["cell"]]
    # A row with a name and a time is data, even if the name reads like a note, as `max-1` does.
    is_data = names.is_not_null() & block[times.columns[0]].str.contains(r"\d").fill_null(False)
    block = block.without_notes((index.find_all(names) < 0) & ~is_data.to_numpy(), used)
    names = block[columns["cell"]]
    rows = index.find_all(names)
    block.reject(names.is_null().to_numpy(), lambda _: "the cell has no name")
    block.reject(
        rows < 0,
        lambda p: f"unknown cell {quoted(names[p])}; {suggestion(names[p], index.names[:5000])}",
    )
    block.reject(block[columns["asleep"]].is_null().to_numpy(), lambda _: "asleep has no value")
    asleep = block.flags(columns["asleep"], False)
    is_sleeping_macro = asleep.to_numpy() & (index.roles.macro_row[rows] == rows)
    block.reject(is_sleeping_macro, lambda p: f"{quoted(names[p])} is a macro, which never sleeps")
    return pl.DataFrame(
        {"slot": _slots(block, times, timeline), "row": rows, "asleep": asleep, "line": block.rows}
    ).with_columns(file=pl.lit(table.name, pl.Categorical))


def _slots(block: Block, times: TimeColumns, timeline: Timeline) -> Integers:
    """Return each row's slot. Of two ways to read a date, take the one that lies in the traffic."""
    if not len(block.rows):
        return np.zeros(0, np.int64)
    numbers = (labels := Labels()).encode(times.stamps(block))
    readings = []
    for day_first in (True, False):
        parsed = parse_times(labels.texts, replace(times.clock, day_first=day_first))
        slots, late = np.divmod(parsed.early - timeline.start, timeline.slot_seconds)
        slots -= times.clock.ends
        readings.append((parsed, slots, (late == 0) & (slots >= 0) & (slots < timeline.slots)))
    parsed, slots, is_slot = max(readings, key=lambda reading: reading[2].sum())

    def stamp(position: int) -> str:
        return quoted(labels.texts[int(numbers[position])])

    block.reject(~parsed.usable[numbers], lambda p: parsed.faults[int(numbers[p])])
    twice = f"comes twice in {times.clock.zone}; write it with its offset"
    block.reject((parsed.early != parsed.late)[numbers], lambda p: f"{stamp(p)} {twice}")
    block.reject(
        ~is_slot[numbers],
        lambda p: (
            f"{stamp(p)} is no slot of the traffic, whose slots of {timeline.slot_seconds / 60:g} "
            f"minutes start from {timeline.describe(0)} to {timeline.describe(timeline.slots - 1)}"
        ),
    )
    if all(fits.all() for *_, fits in readings):
        unclear = "may have the day or the month first; write it like 2025-03-31"
        block.reject((readings[0][1] != readings[1][1])[numbers], lambda p: f"{stamp(p)} {unclear}")
    return np.asarray(slots[numbers])
