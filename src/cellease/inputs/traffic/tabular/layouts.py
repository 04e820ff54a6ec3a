"""Readings from a table: long, wide with a column a cell, or a pivot with a column a time."""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import permutations

import numpy as np
import polars as pl

from cellease.arrays import Flags, Integers
from cellease.errors import InputError
from cellease.inputs.traffic.column_contents import is_other_measure
from cellease.inputs.traffic.loads import BLANK, FULL_LOAD
from cellease.inputs.traffic.readings import Context, Readings
from cellease.inputs.traffic.tabular import load_columns, table_values
from cellease.inputs.traffic.tabular.cell_names import NameParts
from cellease.inputs.traffic.tabular.load_columns import Measure, find_measure, no_load_column
from cellease.phrases import counted, quoted
from cellease.settings.traffic_keys import TrafficFile
from cellease.settings.value_types import names_in
from cellease.tables.formats.frames import as_text
from cellease.tables.formats.sources import Source
from cellease.tables.headers import CELL, Header
from cellease.tables.names import clean_names
from cellease.tables.reader import Block, Table, is_note, open_table
from cellease.tables.times.time_columns import TimeColumns, find_times, has_times
from cellease.tables.times.time_headings import names_a_time

_CELL = (*CELL, "dn", "macro")
_UNIT = re.compile(r"\s*([(\[][^)\]]*[)\]]|%)$")

_TIME = re.compile(  # A workbook puts a date near 1900 before a time, and a range ends after it.
    r"(?i)(?:1(?:899|900)-\d\d-\d\d[ T])?(\d\d?[:h.]\d\d(?::\d\d)?(?: ?[ap]m)?)"
    r"(?:\s*[-\u2013~]\s*\d\d?[:h.]\d\d.*)?(?:\s*\(?%\)?)?"
)
_HOUR = re.compile(r"(?i)(?:h|he|hr|hour)?[ _]?(\d\d?)h?")
_KPI = "kpi", "kpi name", "counter", "counter name", "indicator", "measure", "metric", "variable"


def table_readings(source: Source, context: Context) -> Iterator[Readings]:
    """Yield the loads of the listed cells."""
    table = open_traffic_table(source, context)
    times = find_times(table, context.options, context.zone)
    cell_columns = _cell_columns(table, times, context)
    if not cell_columns:
        parts = _wide(table, times, context)
    elif is_pivot(table.header, context.options):
        parts = _pivot(table, times, cell_columns, context)
    else:
        parts = _long(table, times, cell_columns, context)
    yield from map(_without_last_blanks, parts) if _may_be_cut(source, context) else parts


def open_traffic_table(source: Source, context: Context) -> Table:
    """Find the header of a table of traffic."""
    return open_table(source, context.options, lambda h: _likeness(h, context), context.findings)


def without_unit(heading: str) -> str:
    """Return a wide table's heading without its unit. A note such as `(UL)` is no unit."""
    unit = _UNIT.search(heading)
    return heading[: unit.start()] if unit and not is_other_measure(unit[0]) else heading


def _may_be_cut(source: Source, context: Context) -> bool:
    """Say whether a live file ends inside a row, whose missing end would be read as sleep."""
    if not (context.findings.is_live and context.options.blank == "asleep"):
        return False
    ending = deque(source.chunks(1 << 20), 1) if source.kind == "text" else ()
    return any(not chunk.rstrip(b"\0").endswith((b"\n", b"\r")) for chunk in ending)


def _without_last_blanks(readings: Readings) -> Readings:
    loads = readings.loads.copy()
    last_row = loads[len(loads) - len(loads) // max(len(readings.rows), 1) :]
    last_row[last_row == BLANK] = np.nan
    return readings._replace(loads=loads)


def _likeness(header: Header, context: Context) -> int:
    options = context.options
    loads = [*names_in(options.load_column), *names_in(options.used_column), *load_columns.HEADINGS]
    roles = [*names_in(options.cell_column), *_CELL], loads
    named = has_times(header, options) + sum(bool(header.all(role)) for role in roles)
    return 4 * named + min(3, sum(_cell_of(name, context) >= 0 for name in header.names))


def _cell_of(heading: str, context: Context) -> int:
    """Return the cell that a wide table's heading names, unless it adds a note such as `(UL)`."""
    row = context.index.find(heading)
    return row if row >= 0 else context.index.find(without_unit(heading))


def _cell_columns(table: Table, times: TimeColumns, context: Context) -> NameParts:
    """Return the columns that name cells; none for a wide table."""
    header, options = table.header, context.options
    if options.cell_column:
        return NameParts.named(table, options.cell_column)
    has_cell_headings = any(_cell_of(name, context) >= 0 for name in header.names)
    if has_cell_headings and not (header.all(CELL) and find_measure(header, options)):
        return NameParts()

    def known(column: int) -> int:
        return len({context.index.find(name) for name in table.samples(column)} - {-1})

    candidates = [column for column in header.all(_CELL) if column not in times.columns]
    if not any(map(known, candidates)):
        unusual = load_columns.unusual_cell_columns(table, times.columns, by_values=True)
        candidates += filter(known, unusual)
    if not any(map(known, candidates)):
        _refuse_split_names(table, times, context)
    if candidates:
        return NameParts([max(candidates, key=known)])
    if find_measure(header, options):
        raise header.lacks("cell", "cell_column")
    return NameParts()


def _refuse_split_names(table: Table, times: TimeColumns, context: Context) -> None:
    """If two or three columns together name a listed cell, say how to join them."""
    for row in table.sample[:3]:
        columns = [c for c, text in enumerate(row[:12]) if text and c not in times.columns]
        for parts in (*permutations(columns, 2), *permutations(columns, 3)):
            if (name := "_".join(row[column].strip() for column in parts)) in context.index:
                names = ", ".join(f'"{table.header.names[column]}"' for column in parts)
                problem = f"no column names a listed cell, but several together name {quoted(name)}"
                advice = f"set cell_column = [{names}] under [traffic]"
                raise InputError(f"{table.header.place}: {problem}; {advice}")


def _require_loads_alone(table: Table, across: str, options: TrafficFile) -> None:
    if options.other_columns or options.uptime_column or options.unit == "histogram":
        raise InputError(
            f"{table.name}: has a column for each {across}, but histograms, asleep_column and the "
            "other columns beside the load need a row for each cell and slot"
        )


def _wide(table: Table, times: TimeColumns, context: Context) -> Iterator[Readings]:
    names, options = table.header.names, context.options
    rows = {c: _cell_of(name, context) for c, name in enumerate(names) if c not in times.columns}
    columns = sorted((column for column, row in rows.items() if row >= 0), key=rows.__getitem__)
    timed = {column for column, row in rows.items() if row < 0 and names_a_time(names[column])}
    context.unlisted |= {names[c]: None for c, row in rows.items() if row < 0 and c not in timed}
    table.findings.fact("layout", f"wide, with {counted(len(columns), 'column')} of loads")
    if not columns:
        return
    _require_loads_alone(table, "cell", options)
    cells = np.array([rows[column] for column in columns])
    # A per cent sign that is part of a cell's name is no unit.
    units = [names[c].replace(context.index.names[rows[c]], "") for c in columns]
    full_load = np.array([FULL_LOAD[load_columns.unit_of(unit, options)] for unit in units])
    for block in table.blocks([*times.columns, *columns]):
        block, stamps, _ = _stamped(block, times, context)
        loads = table_values.shares(block, columns, full_load[:, None], cells[:, None], context)
        by_row = stamps.repeat(len(cells)), np.tile(cells, len(stamps)), loads.T.ravel()
        yield Readings(table.name, block.rows, *by_row)


def _long(
    table: Table, times: TimeColumns, cell_columns: NameParts, context: Context
) -> Iterator[Readings]:
    header, options = table.header, context.options
    if (measure := find_measure(header, options)) is None:
        raise no_load_column(header)
    table.findings.fact("layout", _describe_long(header, cell_columns, measure))
    others = {n: header.named(column, f"{n}_column") for n, column in options.other_columns.items()}
    uptime = load_columns.named_columns(header, options, "uptime_column")
    flags = table_values.suspect_flags(table)
    values = [*measure.columns, *measure.available, *others.values(), *uptime, *flags]
    for block in table.blocks([*times.columns, *cell_columns.columns, *values]):
        names = cell_columns.joined(block)
        cells = context.cell_rows(names)
        if cells.min(initial=0) < 0:
            context.unlisted.pop("_".join(_headings(header, cell_columns)), None)
            _reject_nameless(block.keep(cells < 0), times, cell_columns, measure.columns[0])
            block, cells = block.keep(cells >= 0), cells[cells >= 0]
        block, stamps, kept = _stamped(block, times, context)
        cells = cells[kept]
        load_columns.check_values(block, measure, cells)
        trusted = ~table_values.is_suspect(block, flags)
        if trusted.all():
            loads = table_values.measured_loads(block, measure, cells, context)
        else:
            table.findings.fact("read as missing", "rows that are flagged as unreliable")
            loads, own = np.full(len(cells), np.nan), block.keep(trusted)
            loads[trusted] = table_values.measured_loads(own, measure, cells[trusted], context)
        series = {n: table_values.other_values(block, n, c, context) for n, c in others.items()}
        is_down = table_values.is_down(block, uptime[0]) if uptime else None
        yield Readings(table.name, block.rows, stamps, cells, loads, series, is_down)


def _headings(header: Header, parts: Iterable[int | str]) -> list[str]:
    return [header.names[part] if isinstance(part, int) else part for part in parts]


def _describe_long(header: Header, cell_columns: NameParts, measure: Measure) -> str:
    def named(columns: Iterable[int | str], join: str) -> str:
        return join.join(map(quoted, _headings(header, columns)))

    loads = named(measure.columns, " + ")
    if measure.available:
        loads += f" over {named(measure.available, ' + ')}"
    return f"long, with cells in {named(cell_columns, ' and ')} and loads in {loads}"


def _reject_nameless(
    block: Block, times: TimeColumns, cell_columns: NameParts, load_column: int
) -> None:
    def filled(column: pl.Series) -> pl.Series:
        return as_text(column).str.strip_chars().fill_null("") != ""

    is_nameless = ~filled(cell_columns.joined(block)) & filled(block[load_column])
    block = block.keep(is_nameless.to_numpy())
    stamps = as_text(times.stamps(block))
    dated = filled(stamps).to_numpy() & ~is_note(stamps, times.heading)
    block.reject(dated, lambda _: "a load is given, but no cell")


def _stamped(
    block: Block, times: TimeColumns, context: Context
) -> tuple[Block, Integers, Flags | slice]:
    """Leave out totals and notes. Return the other rows, their stamps, and a mask of those rows."""
    context.clocks.setdefault(times.clock, block.table.name)
    stamps = context.stamps.encode(times.stamps(block))
    first = int(stamps.min(initial=len(context.stamps)))
    notes = is_note(context.stamps.texts[first : stamps.max(initial=0) + 1], times.heading)
    if not notes.any():
        return block, stamps, slice(None)
    context.findings.fact("left out", "rows of totals or notes")
    data = ~notes[stamps - first]
    return block.keep(data), stamps[data], data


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
        return find_measure(header, options) is None
    except InputError:  # `load_column` may name a KPI, which is no heading.
        return True


def _pivot(
    table: Table, dates: TimeColumns, cell_columns: NameParts, context: Context
) -> Iterator[Readings]:
    """Read a row a cell and date. If a column names each row's KPI, only the load's are read."""
    times, options = times_across(table.header), context.options
    kpi = table.header.all(_KPI)[:1]
    heading = _load_name(table, kpi[0], context) if kpi else table.header.names[min(times)]
    _require_loads_alone(table, "time of day", options)
    ends = options.stamps == "end" if options.stamps else any(x[:2] == "24" for x in times.values())
    context.clocks.setdefault(replace(dates.clock, ends=ends), table.name)
    layout = f"a row a cell and date, with {counted(len(times), 'column')} of times"
    table.findings.fact("layout", layout + (f" and loads in {quoted(heading)}" if kpi else ""))
    full_load = np.array(FULL_LOAD[load_columns.unit_of(heading, options)])
    labels = pl.Series([*times.values()])
    for block in table.blocks([*dates.columns, *cell_columns.columns, *kpi, *times]):
        if kpi:
            block = block.keep(clean_names(as_text(block[kpi[0]])).eq_missing(heading).to_numpy())
        block = block.keep(~is_note(as_text(dates.stamps(block)), dates.heading))
        names = cell_columns.joined(block)
        cleaned = (clean_names(as_text(column)) for column in (dates.stamps(block), names))
        is_dated, is_named = (column.is_not_null().to_numpy() for column in cleaned)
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
    if (measure := find_measure(kpis, context.options)) is None:
        raise no_load_column(kpis)
    if measure.available:
        cause = "used and available blocks need a row for each cell and slot"
        raise InputError(f"{kpis.place}: {cause}")
    return str(names[measure.columns[0]])
