"""Readings from a table: long, with a row a cell and slot, or wide, with a column a cell."""

import re
from collections.abc import Iterator

import numpy as np
import polars as pl

from cellease.errors import InputError
from cellease.files.frames import as_text
from cellease.files.headers import CELL, Header
from cellease.files.sources import Source
from cellease.files.tables import Block, Table, is_note, open_table
from cellease.files.time_columns import TimeColumns, find_times, has_times
from cellease.files.traffic.columns import (
    LOAD,
    find_measure,
    impossible,
    is_percent,
    ratio,
    why_impossible,
)
from cellease.files.traffic.readings import Context, Readings
from cellease.model.arrays import Floats, Integers
from cellease.model.phrases import counted, quoted

_CELL = (*CELL, "dn", "macro")
_UNIT = re.compile(r"\s*([(\[][^)\]]*[)\]]|%)$")


def table_readings(source: Source, context: Context) -> Iterator[Readings]:
    """Yield the loads of the listed cells."""
    table = open_table(source, context.options, lambda h: _likeness(h, context), context.findings)
    times = find_times(table, context.options, context.zone)
    context.clocks.setdefault(times.clock, table.name)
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
    others = [c for c in range(len(names)) if c not in times.columns]
    rows = {column: _cell_of(names[column], context) for column in others}
    columns = [column for column, row in rows.items() if row >= 0]
    context.strangers |= {names[column]: None for column, row in rows.items() if row < 0}
    table.findings.fact("layout", f"wide, with {counted(len(columns), 'column')} of loads")
    if not columns:
        return
    cells = np.array([rows[column] for column in columns])
    # A per cent sign that is part of a cell's name is no unit.
    units = [names[c].replace(context.index.names[rows[c]], "") for c in columns]
    percent = np.array([is_percent(unit, context.options) for unit in units])
    for block in table.blocks([*times.columns, *columns]):
        block, stamps = _stamped(block, times, context)
        height = len(block.rows)
        loads = _loads(block, columns, percent.repeat(height), cells.repeat(height), context)
        yield Readings(
            table.name, block.rows, np.tile(stamps, len(cells)), cells.repeat(height), loads
        )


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
        all_rows = block.rows
        block, stamps = _stamped(block, times, context)
        if len(block.rows) < len(all_rows):
            cells = cells[np.isin(all_rows, block.rows)]
        if len(measure.columns) == 1:
            loads = _loads(block, list(measure.columns), np.array(measure.percent), cells, context)
        else:
            loads = _ratios(block, measure.columns, cells, context)
        yield Readings(table.name, block.rows, stamps, cells, loads)
    context.strangers.pop(table.header.names[cell_column], None)


def _reject_nameless(block: Block, times: TimeColumns, cell_column: int, load_column: int) -> None:
    def filled(column: pl.Series) -> pl.Series:
        return as_text(column).str.strip_chars().fill_null("") != ""

    block = block.keep((~filled(block[cell_column]) & filled(block[load_column])).to_numpy())
    stamps = as_text(times.stamps(block))
    dated = filled(stamps).to_numpy() & ~is_note(stamps, times.heading)
    block.reject(dated, lambda _: "a load is given, but no cell")


def _stamped(block: Block, times: TimeColumns, context: Context) -> tuple[Block, Integers]:
    """Leave out rows of totals and notes, and return the others with their stamps."""
    stamps = context.stamps.encode(times.stamps(block))
    first = int(stamps.min(initial=len(context.stamps)))
    notes = is_note(context.stamps.texts[first : stamps.max(initial=0) + 1], times.heading)
    if not notes.any():
        return block, stamps
    context.findings.fact("left out", "rows of totals or notes")
    data = ~notes[stamps - first]
    return block.keep(data), stamps[data]


def _loads(
    block: Block, columns: list[int], percent: np.ndarray, cells: Integers, context: Context
) -> Floats:
    numbers = block.numbers(*columns)
    loads, source = numbers.values, block.table.reader.source
    if percent.any() and not context.options.unit and len(loads):
        bare = percent & ~numbers.percent
        if bare.any() and 0 < np.fmax.reduce(loads, where=bare, initial=0) <= 1:
            _doubt_percentages(block.table, source.kind == "workbook")
    percent = percent | numbers.percent
    if percent.any():
        loads = loads / np.where(percent, 100.0, 1.0)
    context.findings.fact("unit", "percent" if percent.any() else "share, 0 to 1")
    return _checked(block, loads, cells, percent, context)


def _doubt_percentages(table: Table, in_workbook: bool) -> None:
    """Speak up when no percentage passes 1: a sheet holds what it shows as 45% as 0.45."""
    doubt = (
        f"{table.name}: the header says per cent, but no load is above 1; "
        'set unit = "share" or "percent" under [traffic] to say which they are'
    )
    if in_workbook:
        raise InputError(doubt)
    table.findings.warn(doubt + " (they were read as per cent)")


def _ratios(block: Block, columns: tuple[int, ...], cells: Integers, context: Context) -> Floats:
    loads = ratio(*block.numbers(*columns).values.reshape(2, -1))
    context.findings.fact("unit", "used over available")
    return _checked(block, loads, cells, None, context)


def _checked(
    block: Block, loads: Floats, cells: Integers, percent: np.ndarray | None, context: Context
) -> Floats:
    def cause(position: int) -> str:
        cell = quoted(context.index.names[cells[position]])
        in_percent = percent is not None and bool(percent[position])
        return why_impossible(loads[position], cell, in_percent, percent is None)

    wrong = impossible(loads)
    block.reject(wrong, cause)
    return np.where(wrong, np.nan, loads) if wrong.any() else loads
