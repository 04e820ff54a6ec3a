"""Read today's parameters of a node: a row a cell, a column a parameter."""

from dataclasses import replace

import numpy as np
import polars as pl

from cellease.inputs.cell_settings import read_cell_rows, read_hours, read_names
from cellease.inputs.cells.index import CellIndex
from cellease.nodes.node_kind import Node, Parameter
from cellease.phrases import quoted
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import Source
from cellease.tables.headers import CELL
from cellease.tables.reader import Block


def read_current(node: Node, index: CellIndex, source: Source, findings: Findings) -> pl.DataFrame:
    """Return a row for each cell and parameter, with the value as a change request spells it."""
    names = [x.name for x in node.parameters]
    block, columns = read_cell_rows(source, {"cell": CELL}, names, index, findings)
    if len(columns) == 1:
        raise block.table.header.lacks(names[0], None)
    cells = pl.Series(read_names(block, columns, index, takes_macros=True)["cell"], dtype=pl.String)
    block.reject(~cells.is_first_distinct().to_numpy(), lambda n: f"{quoted(cells[n])} is repeated")
    given = [x for x in node.parameters if x.name in columns]
    fields = {x.name: _values(block, columns[x.name], x) for x in given if x.allowed}
    if len(times := [x.name for edge in ("from", "to") for x in given if x.column == edge]) == 2:
        block = replace(block, frame=block.frame.select(pl.all().replace("none", None)))
        hours = pl.DataFrame(read_hours(block, columns, "UTC", times))
        hours = hours.select(pl.all().cast(pl.String).replace("24:00", "00:00"))
        is_all_day = hours[times[0]] == hours[times[1]]
        fields |= {name: hours[name].set(is_all_day, node.all_day) for name in times}
    return pl.DataFrame({"cell": cells, **fields}).unpivot(index="cell").cast(pl.String)


def _values(block: Block, column: int, parameter: Parameter) -> pl.Series:
    texts, allowed = block[column], parameter.allowed
    if isinstance(allowed, range):
        read, rule = block.numbers(column), f"a whole number from {allowed[0]} to {allowed[-1]}"
        fits = np.isin(read.values, allowed) & ~(read.percent & (parameter.units != 100))
        values = pl.Series(np.where(fits, read.values, np.nan)).cast(pl.Int64, strict=False)
    else:
        words, rule = {word.lower(): word for word in allowed}, " or ".join(allowed)
        values = texts.str.to_lowercase().replace_strict(words, default=None)
    wrong = (texts.is_not_null() & values.is_null()).to_numpy()
    block.reject(wrong, lambda n: f"{parameter.name} is {quoted(texts[n])}; it must be {rule}")
    return values.cast(pl.String)
