"""Read a table of firm offers, and hold it to the scenario's rules."""

import re
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
import polars as pl

from cellease.arrays import Flags
from cellease.errors import InputError
from cellease.inputs.cell_settings import GivenTable, read_cell_rows, read_hours, read_names
from cellease.inputs.cells.cell_policy import under_slow_macros
from cellease.inputs.cells.index import CellIndex
from cellease.model.network import Network
from cellease.model.offers import DAYS, Window, at_least_a_week, kept_awake_in_week
from cellease.model.timeline import Timeline, Week
from cellease.phrases import quoted
from cellease.settings.calendar_keys import SHORT_DAY_NAMES
from cellease.settings.policy import Policy
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import Source
from cellease.tables.headers import CELL, COLUMNS_NOT_USED
from cellease.tables.reader import Block

_REQUIRED = {"cell": CELL, "from": ("from",), "to": ("to",)}
_OPTIONAL = "macro", "days", "weekend", "resource_blocks"
_OTHER_WORDS = {"": "all", "daily": "all", "weekday": "weekdays", "weekend": "weekends"}


def read_offers(offers: Any, network: Network, scored: Timeline) -> GivenTable:
    """Read and check the windows. A table with no rows offers nothing."""
    cells, scored = network.cells, at_least_a_week(scored)
    index, is_slow = CellIndex.of(cells), under_slow_macros(cells, network.settings.policy)
    given = GivenTable.read(offers, "offers", partial(_read_file, index, network))
    earlier: dict[str, list[tuple[str, Window]]] = {}
    for name, place, days, start, hours in given.table.iter_rows():
        row, window = index.find(name), Window(days, start, hours, scored.week.weekend)
        if cells.table["protected"][row]:
            cause = "is protected, so it never sleeps"
        elif is_slow[row]:
            cause = "never sleeps, since its macro cannot meet policy.min_throughput_mbps"
        elif (
            kept_awake_in_week(network.kept_awake(row - 1, 1, scored), scored)[:, 0]
            & window.in_week
        ).any():
            cause = "is held awake by policy.keep_awake in some of these hours"
        else:
            cause = _fault_of_times(window, earlier.setdefault(name, []), network.settings.policy)
        if cause:
            raise InputError(f"{place}: {quoted(name)} {cause}")
        earlier[name].append((place, window))
    return given


def windows_by_cell(offers: pl.DataFrame, scored: Timeline) -> dict[str, list[Window]]:
    """Group the rows that `read_offers` gives."""
    windows: dict[str, list[Window]] = {}
    for name, _, days, start, hours in offers.iter_rows():
        windows.setdefault(name, []).append(Window(days, start, hours, scored.week.weekend))
    return windows


def _read_file(
    index: CellIndex, network: Network, source: Source, findings: Findings
) -> pl.DataFrame:
    block, columns = read_cell_rows(source, _REQUIRED, _OPTIONAL, index, findings)
    week, zone = network.timeline.week, network.timeline.zone
    if "weekend" in columns:
        _refuse_other_weekend(block, block[columns["weekend"]], week)
    rows = []
    names, hours = read_names(block, columns, index)["cell"], read_hours(block, columns, zone)
    if (column := columns.get("resource_blocks")) is not None:  # A window frees the whole cell.
        whole = network.cells.table["resource_blocks"].to_numpy()[list(map(index.find, names))]
        if (abs(block.numbers(column).values - whole) > 1e-6).any():
            findings.warn(COLUMNS_NOT_USED(place=block.table.name, columns=["resource_blocks"]))
    for position, (name, start, end) in enumerate(zip(names, *hours.values(), strict=True)):
        place = block.place(position)
        stated = block[columns["days"]][position] if "days" in columns else None
        days = (stated or "").lower()
        if (days := _OTHER_WORDS.get(days, days)) not in DAYS:
            raise InputError(
                f"{place}: days is {quoted(stated)}; it must be all, weekdays or weekends"
            )
        if block[columns["from"]][position] is None or start[3:] + end[3:] != "0000":
            raise InputError(f"{place}: from and to must be whole hours, such as 23:00 and 06:00")
        rows.append(
            (name, place, *Window.between(days, int(start[:2]), int(end[:2]), week.weekend)[:3])
        )
    schema = {
        **dict.fromkeys(("cell", "place", "days"), pl.String()),
        **dict.fromkeys(("start", "hours"), pl.Int64()),
    }
    return pl.DataFrame(rows, schema, orient="row")


def _refuse_other_weekend(block: Block, stated: pl.Series, week: Week) -> None:
    ours = [SHORT_DAY_NAMES[day] for day in week.weekend]
    is_other = [
        bool(text) and {day[:3] for day in re.findall(r"\w+", text.lower())} != set(ours)
        for text in stated
    ]
    block.reject(
        np.array(is_other, np.bool_),
        lambda row: (
            f"the weekend is {quoted(stated[row])}, but the scenario's is "
            f"{quoted(' '.join(ours))}; set calendar.weekend"
        ),
    )


def _fault_of_times(window: Window, earlier: list[tuple[str, Window]], policy: Policy) -> str:
    """Say what is wrong with a window beside the `earlier` ones of its cell, if anything is."""
    week = window.in_week
    for place, other in earlier:
        if (week & other.in_week).any():
            return f"has two windows that overlap; see {place}"
        if set(window.start_days) & set(other.start_days):
            return f"has two windows on one day, and may have only one; see {place}"
        week = week | other.in_week
    if window.hours < 24 and 60 * window.hours < policy.min_sleep_minutes:
        return (
            f"would sleep {window.hours} h, but min_sleep_minutes is {policy.min_sleep_minutes:g}"
        )
    if 60 * (awake := _shortest_spell(~week)) < policy.min_awake_minutes:
        return (
            f"would be awake for {awake} h, but min_awake_minutes is {policy.min_awake_minutes:g}"
        )
    return ""


def _shortest_spell(week: Flags) -> float:
    """Return the length of the shortest run of marked hours. A run may go on into the next week."""
    turned = np.roll(week, -int(week.argmin())).tolist()
    return min(
        (len(list(spell)) for is_marked, spell in groupby(turned) if is_marked), default=np.inf
    )
