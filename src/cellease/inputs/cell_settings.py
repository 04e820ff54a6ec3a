"""What the tables of thresholds and of offers share: rows that name a small cell and some hours."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from cellease.errors import InputError
from cellease.inputs.cells.index import CellIndex
from cellease.model.network import Network
from cellease.model.thresholds import clock_text
from cellease.phrases import quoted, suggestion
from cellease.settings.file_keys import TableFile
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import Source, find_sources, name_of
from cellease.tables.headers import likeness_to
from cellease.tables.reader import Block, open_table
from cellease.tables.times.parser import seconds_of_day
from cellease.tables.times.zones import zone_in

# What `tune` and `offer` write beside their settings.
_RESULTS = "cautious", "profile", "overload_share", "worst_hour_overload_share", "break_even_price"
_SHEET_DATE = re.compile(r"^(1899-12-3[01]|190[04]-01-0[12])[ T]?")  # Before a sheet's bare time.


class GivenTable(NamedTuple):
    """The rows of a user's table, with the cell list's own names, and each with its `place`."""

    table: pl.DataFrame
    name: str
    paths: tuple[Path, ...]
    findings: Findings

    @classmethod
    def read(
        cls, given: Any, role: str, read_file: Callable[[Source, Findings], pl.DataFrame]
    ) -> "GivenTable":
        """Read a file, the files that a pattern matches, or a frame."""
        given = os.fspath(given) if isinstance(given, os.PathLike) else given
        sources, findings = find_sources([given], Path(), role), Findings(role, has_keys=False)
        rows = pl.concat([read_file(source, findings) for source in sources])
        paths = tuple(source.path for source in sources if source.path)
        return cls(rows, name_of(sources), paths, findings)

    def noted_in(self, network: Network) -> Network:
        """Add the table's files and warnings to those of a network."""
        warnings = *network.warnings, *self.findings.warnings
        return replace(network, inputs=(*network.inputs, *self.paths), warnings=warnings)


def read_cell_rows(
    source: Source,
    required: dict[str, tuple[str, ...]],
    optional: Sequence[str],
    index: CellIndex,
    findings: Findings,
    options: TableFile | None = None,
) -> tuple[Block, dict[str, int]]:
    """Return a table's rows that name a cell, and the column of each role that it has."""
    options = options or TableFile.model_construct(file=())
    table = open_table(source, options, likeness_to(required), findings)
    header, columns = table.header, table.require(required)
    columns |= {name: c for name in optional if (c := header.find([name])) is not None}
    if ("from" in columns) != ("to" in columns):
        raise header.lacks("to" if "from" in columns else "from", None)
    table.warn_of_unused([*columns.values(), *header.all(_RESULTS)], set(optional) - set(columns))
    block = table.read(list(columns.values()))
    # Totals and notes are left out. A row with a known macro is a cell, even one called `max-1`.
    names = zip(*(block[columns[x]] for x in ("cell", "macro") if x in columns), strict=True)
    is_unknown = [all(index.find(name or "") < 0 for name in row) for row in names]
    return block.without_notes(np.array(is_unknown, bool), [columns[x] for x in required]), columns


def read_names(
    block: Block, columns: dict[str, int], index: CellIndex, takes_macros: bool = False
) -> dict[str, list[str]]:
    """Return each row's cell and macro, as the cell list spells them."""
    cells, macros = [], []
    stated = block[columns["macro"]] if "macro" in columns else [None] * len(block.rows)
    for place, name, macro in zip(block.places(), block[columns["cell"]], stated, strict=True):
        if name is None:
            raise InputError(f"{place}: the cell has no name")
        if (row := index.find(name)) < 0:
            hint = suggestion(name, index.names[:5000])
            raise InputError(f"{place}: unknown cell {quoted(name)}; {hint}")
        own = int(index.roles.macro_row[row])
        if own == row and not takes_macros:
            raise InputError(f"{place}: {quoted(name)} is a macro, which never sleeps")
        if macro is not None and index.find(macro) != own:
            problem = f"{quoted(name)} is under {quoted(index.names[own])} in the cell list"
            raise InputError(f"{place}: {problem}, not under {quoted(macro)}")
        cells.append(index.names[row])
        macros.append(index.names[own])
    return {"cell": cells, "macro": macros}


def read_hours(
    block: Block, columns: dict[str, int], zone: str, edges: Sequence[str] = ("from", "to")
) -> dict[str, list[str]]:
    """Return the start and the end, which `edges` names. With neither, they are the whole day."""
    header, blank, both = block.table.header, [None] * len(block.rows), " and ".join(edges)
    for heading in (header.names[columns[name]] for name in edges if name in columns):
        if zone_in(heading, zone, header.place) != zone:
            raise InputError(f"{header.place}: {quoted(heading)} must be in local time, {zone}")
    given = [block[columns[name]] if name in columns else blank for name in edges]
    hours: dict[str, list[str]] = {name: [] for name in edges}
    for place, *pair in zip(block.places(), *given, strict=True):
        for name, text in zip(hours, pair if any(pair) else ("00:00", "24:00"), strict=True):
            if text is None:
                raise InputError(f"{place}: {name} is empty; give both {both}, or neither")
            seconds = seconds_of_day(_SHEET_DATE.sub("", text))
            if seconds is None or seconds % 60:
                rule = "it must be a time of day in whole minutes, such as 07:30"
                raise InputError(f"{place}: {name} is {quoted(text)}; {rule}")
            minutes = int(seconds) // 60
            hours[name].append(clock_text(minutes % 1440 if name == edges[0] else minutes))
    return hours
