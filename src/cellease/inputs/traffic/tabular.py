"""Readings from a table: long, with a row a cell and slot, or wide, with a column a cell."""

import re
from collections.abc import Iterator

import numpy as np
import polars as pl

from cellease.arrays import Flags, Floats, Integers
from cellease.errors import InputError
from cellease.inputs.traffic.columns import LOAD, find_measure, is_percent
from cellease.inputs.traffic.loads import impossible, ratio, why_impossible
from cellease.inputs.traffic.readings import Context, Readings
from cellease.phrases import counted, quoted
from cellease.tables.formats.frames import as_text
from cellease.tables.formats.sources import Source
from cellease.tables.headers import CELL, Header
from cellease.tables.reader import Block, Table, is_note, open_table
from cellease.tables.times.columns import find_times, has_times
from cellease.tables.times.headings import names_a_time
from cellease.tables.times.stamps import TimeColumns

_CELL = (*CELL, "dn", "macro")
_UNIT = re.compile(r"\s*([(\[][^)\]]*[)\]]|%)$")


def table_readings(source: Source, context: Context) -> Iterator[Readings]:
    """Yield the loads of the listed cells."""
    table = open_table(source, context.options, lambda h: _likeness(h, context), context.findings)
    times = find_times(table, context.options, context.zone)
    cell_column = _cell_column(table, times, context)
    if cell_column is None:
        yield from _wide(table, times, context)
    else:
        yield from _long(table, times, cell_column, context)


def _likeness(header: Header, context: Context) -> int:
    options = context.options
    roles = (
        [options.cell_column or "", *_CELL],
        [options.load_column or "", options.used_column or "", *LOAD],
    )
    named = has_times(header, options) + sum(bool(header.all(filter(None, role))) for role in roles)
    return 4 * named + min(3, sum(_cell_of(name, context) >= 0 for name in header.names))


def _cell_of(heading: str, context: Context) -> int:
    row = context.index.find(heading)
    return row if row >= 0 else context.index.find(_UNIT.sub("", heading))


def _cell_column(table: Table, times: TimeColumns, context: Context) -> int | None:
    """Return the column that names cells: of several, the one that names cells that we know."""
    header, options = table.header, context.options
    if options.cell_column:
        return header.named(options.cell_column, "cell_column")
    has_cell_headings = any(_cell_of(name, context) >= 0 for name in header.names)
    if has_cell_headings and not (header.all(CELL) and find_measure(header, options)):
        return None

    def known(column: int) -> int:
        return len({context.index.find(name) for name in table.samples(column)} - {-1})

    if candidates := [c for c in header.all(_CELL) if c not in times.columns]:
        return max(candidates, key=known)
    if find_measure(header, options):
        raise header.lacks("cell", "cell_column")
    return None


def _wide(table: Table, times: TimeColumns, context: Context) -> Iterator[Readings]:
    names = table.header.names
    rows = {c: _cell_of(name, context) for c, name in enumerate(names) if c not in times.columns}
    columns = sorted((column for column, row in rows.items() if row >= 0), key=rows.__getitem__)
    timed = {column for column, row in rows.items() if row < 0 and names_a_time(names[column])}
    context.strangers |= {names[c]: None for c, row in rows.items() if row < 0 and c not in timed}
    table.findings.fact("layout", f"wide, with {counted(len(columns), 'column')} of loads")
    if not columns:
        return
    cells = np.array([rows[column] for column in columns])
    # A per cent sign that is part of a cell's name is no unit.
    units = [names[c].replace(context.index.names[rows[c]], "") for c in columns]
    percent = np.array([is_percent(unit, context.options) for unit in units])
    for block in table.blocks([*times.columns, *columns]):
        block, stamps, _ = _stamped(block, times, context)
        loads = _loads(block, columns, percent[:, None], cells[:, None], context)
        by_row = stamps.repeat(len(cells)), np.tile(cells, len(stamps)), loads.T.ravel()
        yield Readings(table.name, block.rows, *by_row)


def _long(
    table: Table, times: TimeColumns, cell_column: int, context: Context
) -> Iterator[Readings]:
    measure = find_measure(table.header, context.options)
    if measure is None:
        raise table.header.lacks("load", "load_column, or used_column and available_column")
    names = [quoted(table.header.names[column]) for column in (cell_column, *measure.columns)]
    table.findings.fact(
        "layout", f"long, with cells in {names[0]} and loads in {' over '.join(names[1:])}"
    )
    for block in table.blocks([*times.columns, cell_column, *measure.columns]):
        cells = context.cell_rows(block[cell_column])
        if cells.min(initial=0) < 0:
            _reject_nameless(block.keep(cells < 0), times, cell_column, measure.columns[0])
            block, cells = block.keep(cells >= 0), cells[cells >= 0]
        block, stamps, kept = _stamped(block, times, context)
        cells = cells[kept]
        if len(measure.columns) == 1:
            loads = _loads(block, list(measure.columns), np.array(measure.percent), cells, context)
        else:
            loads = _ratios(block, measure.columns, cells, context)
        yield Readings(table.name, block.rows, stamps, cells, loads.ravel())
    context.strangers.pop(table.header.names[cell_column], None)


def _reject_nameless(block: Block, times: TimeColumns, cell_column: int, load_column: int) -> None:
    def filled(column: pl.Series) -> pl.Series:
        return as_text(column).str.strip_chars().fill_null("") != ""

    block = block.keep((~filled(block[cell_column]) & filled(block[load_column])).to_numpy())
    stamps = as_text(times.stamps(block))
    dated = filled(stamps).to_numpy() & ~is_note(stamps, times.heading)
    block.reject(dated, lambda _: "a load is given, but no cell")


def _stamped(
    block: Block, times: TimeColumns, context: Context
) -> tuple[Block, Integers, Flags | slice]:
    """Leave out rows of totals and notes. Return the others, their stamps, and which they are."""
    context.clocks.setdefault(times.clock, block.table.name)
    stamps = context.stamps.encode(times.stamps(block))
    first = int(stamps.min(initial=len(context.stamps)))
    notes = is_note(context.stamps.texts[first : stamps.max(initial=0) + 1], times.heading)
    if not notes.any():
        return block, stamps, slice(None)
    context.findings.fact("left out", "rows of totals or notes")
    data = ~notes[stamps - first]
    return block.keep(data), stamps[data], data


def _loads(
    block: Block, columns: list[int], percent: Flags, cells: Integers, context: Context
) -> Floats:
    """Return (columns, rows) shares. `percent`, from the headings, and `cells` broadcast to it."""
    numbers = block.numbers(*columns)
    loads: Floats = numbers.values.reshape(len(columns), -1)
    signed = numbers.percent.reshape(loads.shape)
    if percent.any() and not context.options.unit:
        highest = np.fmax.reduce(loads, axis=None, where=percent & ~signed, initial=0)
        if 0 < highest <= 1 and _holds_shares(block.table):
            percent = np.array(False)
    if signed.any():
        percent = percent | signed
    if percent.any():
        loads = loads / np.where(percent, 100.0, 1.0)
    context.findings.fact("unit", "percent" if percent.any() else "share, 0 to 1")
    return _checked(block, loads, cells, percent, context)


def _holds_shares(table: Table) -> bool:
    """Decide on percentages of which none passes 1: a sheet holds what it shows as 45% as 0.45."""
    source = table.reader.source
    doubt = f"{table.name}: the header says per cent, but no load is above 1"
    remedy = 'set unit = "share" or "percent" under [traffic] to say which they are'
    if source.kind != "workbook":
        table.findings.warn(f"{doubt}; they were read as per cent; {remedy}")
        return False
    from cellease.tables.formats.workbook import shows_percent

    if not shows_percent(source):
        raise InputError(f"{doubt}; {remedy}")
    return True


def _ratios(block: Block, columns: tuple[int, ...], cells: Integers, context: Context) -> Floats:
    loads = ratio(*block.numbers(*columns).values.reshape(2, -1))
    context.findings.fact("unit", "used over available")
    return _checked(block, loads, cells, None, context)


def _checked(
    block: Block, loads: Floats, cells: Integers, percent: Flags | None, context: Context
) -> Floats:
    def cause(position: int) -> str:
        cell = quoted(context.index.names[int(np.broadcast_to(cells, loads.shape).flat[position])])
        in_percent = percent is not None and np.broadcast_to(percent, loads.shape).flat[position]
        return why_impossible(
            loads.flat[position],
            cell,
            "ratio" if percent is None else "percent" if in_percent else "share",
        )

    wrong = impossible(loads)
    block.reject(wrong.ravel(), cause)
    return np.where(wrong, np.nan, loads) if wrong.any() else loads
