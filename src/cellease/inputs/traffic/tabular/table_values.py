"""Turn a block of a table's rows into loads, recorded sleep and uptime."""

from dataclasses import replace

import numpy as np
import polars as pl

from cellease.arrays import Flags, Floats, Integers
from cellease.errors import InputError
from cellease.inputs.traffic.loads import (
    BLANK,
    FULL_LOAD,
    LEAST_UPTIME,
    histogram_mean,
    impossible,
    ratio,
    why_impossible,
)
from cellease.inputs.traffic.readings import Context
from cellease.inputs.traffic.tabular.load_columns import Measure
from cellease.notes import Note, NoteKind
from cellease.phrases import quoted
from cellease.settings.traffic_keys import KPI, KPI_SHIFT
from cellease.tables.formats.frames import as_text
from cellease.tables.numbers import MISSING
from cellease.tables.reader import Block, Table

_DOUBT = "the header says per cent, but no load is above 1"
_SET_UNIT = 'set unit = "share" or "percent" under [traffic] to say which they are'
UNIT_IN_DOUBT = NoteKind(f"{{file}}: {_DOUBT}; they were read as per cent; {_SET_UNIT}")

_SUSPECT = {  # Each heading that flags a row, and its words for one that is not to be trusted.
    "reliability": ("unreliable", "不可靠", "false", "no", "0"),  # Huawei
    "suspect": ("true", "yes", "1"),  # 3GPP TS 32.435
    "suspectflag": ("true", "yes", "1"),
}


def measured_loads(block: Block, measure: Measure, cells: Integers, context: Context) -> Floats:
    """Return the load in each row of a long table."""
    if measure.unit in FULL_LOAD:
        full_load = np.array(FULL_LOAD[measure.unit])
        return shares(block, list(measure.columns), full_load, cells, context).ravel()
    is_listed = measure.unit == "histogram" and len(measure.columns) == 1
    loads, faulty = (_listed_histograms if is_listed else _from_several_columns)(block, measure)
    context.findings.fact("unit", "used over available" if measure.available else "histogram")
    context.findings.choice("unit", measure.unit)
    return _checked(block, loads, faulty, cells, measure.unit, context)


def shares(
    block: Block, columns: list[int], full_load: Floats, cells: Integers, context: Context
) -> Floats:
    """Turn columns of loads into shares from 0 to 1, as (columns, rows).

    `full_load` is the value that means 100% by the headings. It and `cells` broadcast to that
    shape.
    """
    numbers = block.numbers(*columns)
    loads: Floats = numbers.values.reshape(len(columns), -1)
    signed = numbers.percent.reshape(loads.shape)
    if (percent := full_load == 100).any() and not context.options.unit:
        highest = np.fmax.reduce(loads, axis=None, where=percent & ~signed, initial=0)
        if 0 < highest <= 1 and _holds_shares(block.table):
            full_load = np.array(1.0)
    if signed.any():
        full_load = np.where(signed, 100.0, full_load)
    if (full_load != 1).any():
        loads = loads / full_load
    units = {number: unit for unit, number in FULL_LOAD.items()}
    unit = units[full_load.max(initial=1)]
    context.findings.fact("unit", "share, 0 to 1" if unit == "share" else unit)
    context.findings.choice("unit", unit)
    faulty = (numbers.unreadable | numbers.ambiguous).reshape(loads.shape)
    return _checked(block, loads, faulty, cells, unit, context)


def suspect_flags(table: Table) -> dict[int, tuple[str, ...]]:
    """Return each column that flags rows, with its words for a row that is not to be trusted."""
    return {c: marks for name, marks in _SUSPECT.items() for c in table.header.all([name])}


def is_suspect(block: Block, flags: dict[int, tuple[str, ...]]) -> Flags:
    """Mark the rows that the exporter does not trust."""
    suspect = np.zeros(len(block.rows), np.bool_)
    for column, marks in flags.items():
        said = as_text(block[column]).str.strip_chars().str.to_lowercase()
        suspect |= said.is_in(marks).fill_null(False).to_numpy()
    return suspect


def other_values(block: Block, name: str, column: int, context: Context) -> Floats:
    """Return a series beside the load, in the file's own unit. A share asleep is made 0 to 1."""
    if name not in ("asleep", "users"):
        block = _without_infinities(block, column)
    numbers, heading = block.numbers(column), block.table.header.names[column]
    values = numbers.values
    if name == "asleep" and context.options.asleep_unit in (None, "share"):
        is_percent = numbers.percent | ("%" in heading and not context.options.asleep_unit)
        values = np.where(is_percent, values / 100, values)
        advice = (
            'a share is 0 to 1; else set asleep_unit = "percent", "minutes", "seconds" or '
            '"milliseconds" under [traffic], whichever the counter is in'
        )
        block.reject(values > 1 + 1e-9, lambda row: f"{heading} is {values[row]:g}, but {advice}")
        values = np.where(values > 1 + 1e-9, np.nan, values)
    least = -KPI_SHIFT if name.endswith(KPI) else 0
    block.reject(values < least, lambda row: f"{heading} is {values[row]:g}, below {least}")
    return np.where(values < least, np.nan, values)


def is_down(block: Block, column: int) -> Flags:
    """Mark the rows whose uptime is under 99%. If no uptime is above 1, they are read as shares."""
    numbers, heading = block.numbers(column), block.table.header.names[column]
    values = numbers.values
    wrong = (values < 0) | (values > 101)
    block.reject(wrong, lambda row: f"{heading} is {values[row]:g}; uptime is 0 to 100 per cent")
    is_percent = numbers.percent | (np.fmax.reduce(values, initial=0) > 1.01)
    return np.asarray(wrong | (np.where(is_percent, values / 100, values) < LEAST_UPTIME))


def _without_infinities(block: Block, column: int) -> Block:
    """Take as missing a rate that the exporter divided by no time at all."""
    values = block[column]
    if values.dtype.is_float():
        is_infinite = values.is_infinite()
    else:
        is_infinite = as_text(values).str.contains(r"^\s*[-+]?((?i:inf(inity)?)|∞)\s*$")
    if not is_infinite.any():
        return block
    block.table.findings.fact("read as missing", f"infinite {block.table.header.names[column]}")
    return replace(block, frame=block.frame.with_columns(values.set(is_infinite, None)))


def _from_several_columns(block: Block, measure: Measure) -> tuple[Floats, Flags]:
    """Divide two sums, or average a histogram's bins. Mark the rows that lack only some parts."""
    columns = (*measure.columns, *measure.available)
    numbers, shape = block.numbers(*columns), (len(columns), len(block.rows))
    parts, available = np.split(numbers.values.reshape(shape), [len(measure.columns)])
    if measure.available:
        loads = ratio(parts.sum(axis=0), available.sum(axis=0))
    else:
        loads = histogram_mean(parts.T)
    is_partial = np.isnan(loads) & (np.nansum(parts, axis=0) > 0)
    is_unreadable = (numbers.unreadable | numbers.ambiguous).reshape(shape).any(axis=0)
    return loads, is_partial | is_unreadable


def _listed_histograms(block: Block, measure: Measure) -> tuple[Floats, Flags]:
    """Average histograms that each stand in one field, such as `4,7,1`. Mark those that fail."""
    (column,) = measure.columns
    text = as_text(block[column]).str.strip_chars(" []")
    is_blank = text.str.to_lowercase().is_in(MISSING).fill_null(True).to_numpy()
    lists = text.str.extract_all(r"[^,;|\s]+").cast(pl.List(pl.Float64), strict=False)
    sizes, loads = lists.list.len().fill_null(0).to_numpy(), np.full(len(text), np.nan)
    faulty = ~is_blank & ((lists.list.drop_nulls().list.len().to_numpy() != sizes) | (sizes < 2))
    heading = block.table.header.names[column]
    block.reject(faulty, lambda row: f"{heading} is {quoted(text[row])}, not a list of counts")
    for size in np.unique(sizes[~(is_blank | faulty)]).tolist():
        rows = (sizes == size) & ~(is_blank | faulty)
        loads[rows] = histogram_mean(lists.filter(rows).list.to_array(size).to_numpy())
    return loads, faulty


def _holds_shares(table: Table) -> bool:
    """Say whether a column headed as per cent holds shares from 0 to 1 instead.

    It is asked only if no value is above 1. A spreadsheet stores a cell that shows 45% as 0.45.
    """
    source = table.reader.source
    if source.kind != "workbook":
        table.findings.warn(UNIT_IN_DOUBT(file=table.name))
        return False
    from cellease.tables.formats.workbook import shows_percent

    if not shows_percent(source):
        raise InputError(f"{table.name}: {_DOUBT}; {_SET_UNIT}")
    return True


def _checked(
    block: Block, loads: Floats, faulty: Flags, cells: Integers, unit: str, context: Context
) -> Floats:
    """Refuse impossible loads. They and the `faulty` ones become NaN, and the empty ones BLANK."""

    def fault(position: int, place: str) -> str | Note:
        cell = context.index.names[int(np.broadcast_to(cells, loads.shape).flat[position])]
        return why_impossible(place, loads.flat[position], cell, unit)

    wrong, empty = impossible(loads), np.isnan(loads)
    block.reject_with(wrong.ravel(), fault)
    if not (wrong.any() or empty.any()):
        return loads
    return np.where(wrong | faulty, np.nan, np.where(empty, BLANK, loads))
