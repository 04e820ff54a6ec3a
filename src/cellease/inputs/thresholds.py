"""Read a table of the thresholds that base stations sleep by."""

import os
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from cellease.arrays import Floats
from cellease.errors import InputError
from cellease.inputs.cells.index import CellIndex
from cellease.model.cells import Cells
from cellease.model.thresholds import COLUMNS, clock_text
from cellease.phrases import counted, listed, quoted, suggestion
from cellease.settings.scenario import TableFile
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import Source, find_sources, name_of
from cellease.tables.headers import CELL, likeness_to
from cellease.tables.reader import Block, open_table
from cellease.tables.times.parser import seconds_of_day

_SHARED = "sleep_below_macro_load", "wake_above_macro_load"
_LOADS = "sleep_below_load", *_SHARED
_NUMBERS = "order", *_LOADS, "sleep_after_minutes"
_REQUIRED = {"cell": CELL, **{name: (name,) for name in _NUMBERS}}
_OPTIONAL = "macro", "from", "to"
_MOST_MINUTES = 10_080
_LAST_ORDER = 10**9
_SHEET_DATE = re.compile(r"^(1899-12-3[01]|190[04]-01-0[12])[ T]?")  # Before a sheet's bare time.
_ADVICE_ON_A_KEY = re.compile(
    r'\b(name|set) [^;:]* beside the file(, such as \w+ = "\w+")?|choose one with sheet'
)
_ADVICE = "save the table as CSV in UTF-8, with a header, decimal points and no grouped digits"


class ThresholdTable(NamedTuple):
    """The checked rows, with the cell list's own names."""

    table: pl.DataFrame
    paths: tuple[Path, ...]
    warnings: tuple[str, ...]


def read_thresholds(given: Any, cells: Cells) -> ThresholdTable:
    """Read a file, the files that a pattern matches, or a frame."""
    given = os.fspath(given) if isinstance(given, os.PathLike) else given
    sources, findings = find_sources([given], Path(), "thresholds"), Findings("Thresholds")
    index = CellIndex.of(cells)
    try:
        rows = pl.concat([_read_file(source, index, findings) for source in sources])
    except InputError as error:
        raise InputError(_without_settings(str(error))) from None
    if rows.is_empty():
        raise InputError(f"{name_of(sources)}: lists no cell")
    _check_rows_agree(rows)
    named = set(rows["cell"])
    may_sleep = [name for name, may in zip(cells.names, index.roles.may_sleep, strict=True) if may]
    if absent := [name for name in may_sleep if name not in named]:
        findings.warn(
            f"{name_of(sources)}: has no row for {counted(len(absent), 'small cell')}, "
            f"which will never sleep: {listed(absent)}"
        )
    paths = tuple(source.path for source in sources if source.path)
    return ThresholdTable(
        rows.select(COLUMNS.names()), paths, tuple(map(_without_settings, findings.warnings))
    )


def _without_settings(message: str) -> str:
    """Replace advice to set a key, since no scenario names this file."""
    return _ADVICE_ON_A_KEY.sub(_ADVICE, message)


def _read_file(source: Source, index: CellIndex, findings: Findings) -> pl.DataFrame:
    table = open_table(source, TableFile.model_construct(file=()), likeness_to(_REQUIRED), findings)
    header, columns = table.header, table.require(_REQUIRED)
    columns |= {name: c for name in _OPTIONAL if (c := header.find([name])) is not None}
    if ("from" in columns) != ("to" in columns):
        raise header.lacks("to" if "from" in columns else "from", None)
    header.note_unused(set(columns.values()), set(_OPTIONAL) - set(columns), findings)
    block = _only_cells(table.read(list(columns.values())), columns, index)

    names = _names(block, columns, index)
    numbers = {name: _numbers(block, columns[name], name) for name in _NUMBERS}
    sleep, wake = (numbers[name] for name in _SHARED)
    block.reject(
        sleep > wake,
        lambda row: (
            f"sleep_below_macro_load is {sleep[row]:g}, which is above wake_above_macro_load, "
            f"{wake[row]:g}; a cell would wake as soon as it sleeps"
        ),
    )
    fields: dict[str, Any] = {**names, **numbers, **_hours(block, columns)}
    typed = (pl.Series(name, fields[name]).cast(kind) for name, kind in COLUMNS.items())
    return pl.DataFrame(list(typed)).with_columns(place=block.places())


def _only_cells(block: Block, columns: dict[str, int], index: CellIndex) -> Block:
    """Leave out totals and notes. A row with a known macro is a cell, even one called `max-1`."""
    names = zip(
        *(block[columns[role]] for role in ("cell", "macro") if role in columns), strict=True
    )
    is_unknown = [all(index.find(name or "") < 0 for name in row) for row in names]
    return block.without_notes(np.array(is_unknown, np.bool_))


def _names(block: Block, columns: dict[str, int], index: CellIndex) -> dict[str, list[str]]:
    """Return each row's cell and macro, as the cell list spells them."""
    cells, macros = [], []
    stated = block[columns["macro"]] if "macro" in columns else [None] * len(block.rows)
    for position, (name, macro) in enumerate(zip(block[columns["cell"]], stated, strict=True)):
        place = block.place(position)
        if name is None:
            raise InputError(f"{place}: the cell has no name")
        if (row := index.find(name)) < 0:
            hint = suggestion(name, index.names[:5000])
            raise InputError(f"{place}: unknown cell {quoted(name)}; {hint}")
        own = int(index.roles.macro_row[row])
        if own == row:
            raise InputError(f"{place}: {quoted(name)} is a macro, which never sleeps")
        if macro is not None and index.find(macro) != own:
            raise InputError(
                f"{place}: {quoted(name)} is under {quoted(index.names[own])} in the cell list, "
                f"not under {quoted(macro)}"
            )
        cells.append(index.names[row])
        macros.append(index.names[own])
    return {"cell": cells, "macro": macros}


def _numbers(block: Block, column: int, name: str) -> Floats:
    numbers = block.numbers(column)
    values = numbers.values
    block.reject(np.isnan(values), lambda _: f"{name} has no value")
    if name in _LOADS:
        is_percent = numbers.percent | ("%" in block.table.header.names[column])
        values = np.where(is_percent, values / 100, values)
        wrong, rule = values > 1, "a share from 0 to 1, such as 0.35 or 35%"
    elif name == "order":
        wrong = numbers.percent | (values > _LAST_ORDER) | (values % 1 != 0)
        rule = f"a whole number from 0 to {_LAST_ORDER:,}"
    else:
        wrong = numbers.percent | (values > _MOST_MINUTES)
        rule = f"from 0 to a week's {_MOST_MINUTES:,}"
    block.reject(
        wrong | (values < 0),
        lambda row: f"{name} is {quoted(block[column][row])}; it must be {rule}",
    )
    return values


def _hours(block: Block, columns: dict[str, int]) -> dict[str, list[str]]:
    """Return `from` and `to`. With neither, a cell may sleep all day."""
    blank = [None] * len(block.rows)
    given = [block[columns[name]] if name in columns else blank for name in ("from", "to")]
    hours: dict[str, list[str]] = {"from": [], "to": []}
    for position, pair in enumerate(zip(*given, strict=True)):
        for name, text in zip(hours, pair if any(pair) else ("00:00", "24:00"), strict=True):
            if text is None:
                raise InputError(
                    f"{block.place(position)}: {name} is empty; give both from and to, or neither"
                )
            seconds = seconds_of_day(_SHEET_DATE.sub("", text))
            if seconds is None or seconds % 60:
                raise InputError(
                    f"{block.place(position)}: {name} is {quoted(text)}; it must be a time of day "
                    "in whole minutes, such as 07:30"
                )
            minutes = int(seconds) // 60
            hours[name].append(clock_text(minutes % 1440 if name == "from" else minutes))
    return hours


def _check_rows_agree(rows: pl.DataFrame) -> None:
    """Refuse a cell that is listed twice, and a macro whose cells disagree."""
    cells: dict[str, str] = {}
    orders: dict[tuple[str, int], str] = {}
    firsts: dict[str, dict[str, Any]] = {}
    for row in rows.iter_rows(named=True):
        place, macro, first = row["place"], row["macro"], firsts.setdefault(row["macro"], row)
        if (other := cells.setdefault(row["cell"], place)) != place:
            raise InputError(f"{place}: {quoted(row['cell'])} is listed twice; see {other}")
        for name in _SHARED:
            if abs(row[name] - first[name]) > 1e-12:
                raise InputError(
                    f"{place}: {name} is {row[name]:g}, but {first[name]:g} in {first['place']}; "
                    f"the cells of macro {quoted(macro)} must agree on it"
                )
        if (other := orders.setdefault((macro, row["order"]), place)) != place:
            raise InputError(
                f"{place}: order is {row['order']}, as in {other}; each cell of macro "
                f"{quoted(macro)} needs its own place in the order"
            )
