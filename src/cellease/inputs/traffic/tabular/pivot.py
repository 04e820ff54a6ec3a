"""Readings from a table with a row for each cell and date, and a column for each time of day."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from cellease.errors import InputError
from cellease.inputs.traffic.loads import FULL_LOAD
from cellease.inputs.traffic.readings import Context, Readings
from cellease.inputs.traffic.tabular import table_values
from cellease.inputs.traffic.tabular.cell_names import NameParts, columns_in, joined_names
from cellease.inputs.traffic.tabular.load_columns import find_measure, no_load_column, unit_of
from cellease.phrases import counted, quoted
from cellease.settings.traffic_keys import TrafficFile
from cellease.tables.formats.frames import as_text
from cellease.tables.headers import Header
from cellease.tables.names import clean_names
from cellease.tables.reader import Table, is_note
from cellease.tables.times.stamps import TimeColumns

_TIME = re.compile(  # A workbook puts a date near 1900 before a time, and a range ends after it.
    r"(?i)(?:1(?:899|900)-\d\d-\d\d[ T])?(\d\d?[:h.]\d\d(?::\d\d)?(?: ?[ap]m)?)"
    r"(?:\s*[-\u2013~]\s*\d\d?[:h.]\d\d.*)?(?:\s*\(?%\)?)?"
)
_HOUR = re.compile(r"(?i)(?:h|he|hr|hour)?[ _]?(\d\d?)h?")
_KPI = "kpi", "kpi name", "counter", "counter name", "indicator", "measure", "metric", "variable"


def times_across(header: Header) -> dict[int, str]:
    """Return the columns that are headed by a time of day, each with that time; else nothing."""
    names = dict(enumerate(name.strip() for name in header.names))
    times = {c: x[1] for c, name in names.items() if (x := _TIME.fullmatch(name))}
    if len(times) > 1:
        return {column: re.sub("[hH.]", ":", time) for column, time in times.items()}
    hours = {c: int(x[1]) for c, name in names.items() if (x := _HOUR.fullmatch(name))}
    is_a_day = sorted(hours.values()) in (list(range(24)), list(range(1, 25)))
    return {column: f"{hour}:00" for column, hour in hours.items() if is_a_day}


def is_pivot(header: Header, options: TrafficFile) -> bool:
    """Say whether the loads stand under times of day. Bins or percentiles can look like those."""
    if not times_across(header):
        return False
    try:
        measure = find_measure(header, options)
    except InputError:  # `load_column` may name a KPI, which is no heading.
        return True
    return measure is None


def pivot_readings(
    table: Table, dates: TimeColumns, cell_columns: NameParts, context: Context
) -> Iterator[Readings]:
    """Yield the loads. If a column names each row's KPI, only the rows of the load are read."""
    times, options = times_across(table.header), context.options
    kpi = table.header.all(_KPI)[:1]
    heading = _load_name(table, kpi[0], context) if kpi else table.header.names[min(times)]
    if options.other_columns or options.uptime_column or options.unit == "histogram":
        raise InputError(
            f"{table.name}: has a column for each time of day, but histograms, asleep_column and "
            "the other columns beside the load need a row for each cell and slot"
        )
    ends = options.stamps == "end" if options.stamps else any(x[:2] == "24" for x in times.values())
    context.clocks.setdefault(replace(dates.clock, ends=ends), table.name)
    layout = f"a row a cell and date, with {counted(len(times), 'column')} of times"
    table.findings.fact("layout", layout + (f" and loads in {quoted(heading)}" if kpi else ""))
    full_load, labels = np.array(FULL_LOAD[unit_of(heading, options)]), pl.Series([*times.values()])
    for block in table.blocks([*dates.columns, *columns_in(cell_columns), *kpi, *times]):
        if kpi:
            block = block.keep(clean_names(as_text(block[kpi[0]])).eq_missing(heading).to_numpy())
        block = block.keep(~is_note(as_text(dates.stamps(block)), dates.heading))
        names = joined_names(block, cell_columns)
        is_dated, is_named = (
            clean_names(as_text(x)).is_not_null().to_numpy() for x in (dates.stamps(block), names)
        )
        block.reject(is_dated & ~is_named, lambda _: "a date is given, but no cell")
        cells = context.cell_rows(names)
        block, cells = block.keep(cells >= 0), cells[cells >= 0]
        if not len(cells):
            continue
        days = as_text(dates.stamps(block)).str.strip_chars().fill_null("")
        days = days.str.replace(r"[T ]0?0:00(:00(\.0+)?)?$", "")
        rows, columns = np.divmod(np.arange(len(cells) * len(times)), len(times))
        stamps = context.stamps.encode(days.gather(rows) + " " + labels.gather(columns))
        loads = table_values.shares(block, list(times), full_load, cells, context)
        yield Readings(table.name, block.rows, stamps, cells[rows], loads.T.ravel())


def _load_name(table: Table, column: int, context: Context) -> str:
    """Choose the load among the names of the KPIs, as if they were headings."""
    names = table.read([column])[column].drop_nulls().unique(maintain_order=True).to_list()
    kpis = Header(names, f"{table.name}, column {quoted(table.header.names[column])}")
    measure = find_measure(kpis, context.options)
    if measure is None:
        raise no_load_column(kpis)
    if measure.available:
        raise InputError(
            f"{kpis.place}: used and available blocks need a row for each cell and slot"
        )
    return str(names[measure.columns[0]])
