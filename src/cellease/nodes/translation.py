"""Turn the rows of a sheet into a node's parameters, and back."""

from typing import Any, NoReturn

import polars as pl

from cellease.errors import InputError
from cellease.model import thresholds as sheets
from cellease.model.network import Network
from cellease.nodes.node_kind import Node, Parameter, Values
from cellease.phrases import quoted

_WAKE, _FROM_WAKE = "wake_above_macro_load", ("sleep_below_macro_load", sheets.COMBINED_LOAD)


def parameters_of(sheet: pl.DataFrame, node: Node, network: Network) -> Values:
    """Round a sheet to a node's units. A cell that never sleeps is only switched off."""
    offset, switch = sheets.utc_offset(network.timeline) // 60, node.parameters[0]
    never = sheet.filter(sleep_below_load=0)["cell"]
    values = {(cell, switch.name): str(switch.allowed[0]) for cell in never}
    for row in sheet.filter(pl.col("sleep_below_load") > 0).to_dicts():
        for column in sorted({"order", *sheets.OPTIONAL_NUMBERS, *_FROM_WAKE}):
            implied = 0 if column in sheets.MINIMUM_TIMES else None
            if node.form.tests_combined_load and column in _FROM_WAKE:
                implied = row[_WAKE]
            is_held = any(x.column == column for x in node.parameters)
            if not is_held and row.get(column) not in (None, implied):
                _refuse(row, column, f"uses {_WAKE} for it" if implied else "has no such setting")
        for x in node.parameters:
            new = _value(row, x, node, offset)
            if values.setdefault((row[x.stands_on], x.name), new) != new:
                _refuse(row, x.column, "has one value for all cells of a macro")
    return values


def sheet_of(values: Values, node: Node, network: Network) -> pl.DataFrame:
    """Return a row for each cell that is switched on. Of two delays, take the longer."""
    offset, switch = sheets.utc_offset(network.timeline) // 60, node.parameters[0]
    cells = network.cells.table.select("cell", "macro").drop_nulls().to_dicts()
    rows = [x for x in cells if values.get((x["cell"], switch.name)) == switch.allowed[1]]
    for row in rows:
        for x in (x for x in node.parameters if x.column):
            if (text := values.get((cell := row[x.stands_on], x.name))) is None:
                raise InputError(f"current: {quoted(cell)} has no value of {x.name}")
            if x.allowed:
                row[x.column] = max(row.get(x.column, 0), int(text) / x.units)
            else:
                row[x.column] = _later(text if ":" in text else "00:00", offset)
        row |= dict.fromkeys(_FROM_WAKE if node.form.tests_combined_load else (), row[_WAKE])
    return pl.DataFrame(rows, sheets.ALL_COLUMNS)


def _value(row: dict[str, Any], parameter: Parameter, node: Node, offset: int) -> str:
    name, allowed, column, units, _ = parameter
    if not allowed:
        is_all_day = row["from"] == _later(row["to"], 0)
        return node.all_day if is_all_day else _later(row[column], -offset)
    if row.get(column) is None:  # An empty delay is the shortest.
        return str(allowed[0 if column else -1])
    if (number := round(row[column] * units)) not in allowed:
        _refuse(row, column, f"takes {allowed[0]} to {allowed[-1]} in {name}, not {number}")
    return str(number)


def _later(clock: str, minutes: int) -> str:
    return sheets.clock_text((sheets.clock_minutes(clock) + minutes) % 1440)


def _refuse(row: dict[str, Any], column: str, cause: str) -> NoReturn:
    place, remedy = row.get("place", row["cell"]), "`tune --node` writes a sheet that it can hold"
    raise InputError(
        f"{place}: {column} is {row.get(column) or 0:g}, but the node {cause}; {remedy}"
    )
