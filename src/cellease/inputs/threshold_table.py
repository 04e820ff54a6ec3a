"""Read a table of the thresholds that base stations sleep by."""

from functools import partial
from typing import Any

import numpy as np
import polars as pl

from cellease.arrays import Floats
from cellease.errors import InputError
from cellease.inputs.cell_settings import GivenTable, read_cell_rows, read_hours, read_names
from cellease.inputs.cells.index import CellIndex
from cellease.model.cells import Cells
from cellease.model.thresholds import ALL_COLUMNS, COMBINED_LOAD, OPTIONAL_NUMBERS
from cellease.notes import NoteKind
from cellease.phrases import quoted
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import Source
from cellease.tables.headers import CELL
from cellease.tables.reader import Block

_SHARED = "sleep_below_macro_load", "wake_above_macro_load"
_LOADS = "sleep_below_load", *_SHARED, COMBINED_LOAD
_NUMBERS = "order", "sleep_below_load", *_SHARED, "sleep_after_minutes"
_REQUIRED = {"cell": CELL, **{name: (name,) for name in _NUMBERS}}
_OPTIONAL = "macro", "from", "to", "profile", *OPTIONAL_NUMBERS
_MOST_MINUTES = 10_080
_LAST_ORDER = 10**9

CELLS_WITHOUT_THRESHOLDS = NoteKind(
    "{file}: has no row for {cells:counted small cell}, which will never sleep: {cells:listed}"
)


def read_thresholds(
    thresholds: Any, cells: Cells, zone: str, is_for_all: bool = True
) -> GivenTable:
    """Read and check a table of thresholds."""
    index = CellIndex.of(cells)
    given = GivenTable.read(thresholds, "thresholds", partial(_read_file, index, zone))
    if (rows := given.table).is_empty():
        raise InputError(f"{given.name}: lists no cell")
    _check_rows_agree(rows)
    named = set(rows["cell"])
    may_sleep = [name for name, may in zip(cells.names, index.roles.may_sleep, strict=True) if may]
    if is_for_all and (absent := [name for name in may_sleep if name not in named]):
        given.findings.warn(CELLS_WITHOUT_THRESHOLDS(file=given.name, cells=absent))
    return given


def _read_file(index: CellIndex, zone: str, source: Source, findings: Findings) -> pl.DataFrame:
    block, columns = read_cell_rows(source, _REQUIRED, _OPTIONAL, index, findings)
    names = read_names(block, columns, index)
    numbers = {name: np.full(len(block.rows), np.nan) for name in OPTIONAL_NUMBERS}
    numbers |= {x: _numbers(block, columns[x], x) for x in (*_NUMBERS, *numbers) if x in columns}
    sleep, wake = (numbers[name] for name in _SHARED)
    block.reject(
        sleep > wake,
        lambda row: (
            f"sleep_below_macro_load is {sleep[row]:g}, which is above wake_above_macro_load, "
            f"{wake[row]:g}; a cell would wake as soon as it sleeps"
        ),
    )
    fields: dict[str, Any] = {**names, **numbers, **read_hours(block, columns, zone)}
    typed = [pl.Series(x, fields[x], nan_to_null=True).cast(to) for x, to in ALL_COLUMNS.items()]
    profile = block[columns["profile"]] if "profile" in columns else pl.lit(None, pl.String)
    return pl.DataFrame(typed).with_columns(profile=profile, place=block.places())


def _numbers(block: Block, column: int, name: str) -> Floats:
    numbers = block.numbers(column)
    values = numbers.values
    if name not in ("order", *OPTIONAL_NUMBERS):
        block.reject(np.isnan(values), lambda _: f"{name} has no value")
    if name in _LOADS:
        values = block.shares(column, numbers)
        wrong, rule = values > 1, "a share from 0 to 1, such as 0.35 or 35%"
    elif name == "order":
        wrong = numbers.percent | (values > _LAST_ORDER) | (values % 1 > 0)
        rule = f"a whole number from 0 to {_LAST_ORDER:,}"
    else:
        wrong = numbers.percent | (values > _MOST_MINUTES)
        rule = f"from 0 to a week's {_MOST_MINUTES:,}"
    invalid = wrong | (values < 0)
    block.reject(invalid, lambda row: f"{name} is {quoted(block[column][row])}; it must be {rule}")
    return values


def _check_rows_agree(rows: pl.DataFrame) -> None:
    """Refuse a cell that is listed twice, and a macro whose cells disagree."""
    cells: dict[str, str] = {}
    orders: dict[tuple[str, int], str] = {}
    firsts: dict[str, dict[str, Any]] = {}
    for row in rows.iter_rows(named=True):
        place, macro, first = row["place"], row["macro"], firsts.setdefault(row["macro"], row)
        if (other := cells.setdefault(row["cell"], place)) != place:
            raise InputError(f"{place}: {quoted(row['cell'])} is listed twice; see {other}")
        if (row["order"] is None) != (first["order"] is None):
            advice = f"give it for all cells of macro {quoted(macro)}, or for none"
            raise InputError(f"{place}: order is empty here or in {first['place']}; {advice}")
        if row["order"] is None:  # Each cell then decides by itself.
            continue
        for name in _SHARED:
            if abs(row[name] - first[name]) > 1e-12:
                problem = f"{name} is {row[name]:g}, but {first[name]:g} in {first['place']}"
                rule = f"the cells of macro {quoted(macro)} must agree on it"
                raise InputError(f"{place}: {problem}; {rule}")
        if (other := orders.setdefault((macro, row["order"]), place)) != place:
            rule = f"each cell of macro {quoted(macro)} needs its own place in the order"
            raise InputError(f"{place}: order is {row['order']}, as in {other}; {rule}")
