"""Read back what `next` decided, as orders for the objects that the cell list names."""

import json
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import polars as pl

from cellease.errors import InputError
from cellease.files.findings import Findings
from cellease.files.folder import LAST
from cellease.files.results import OBJECTS
from cellease.files.sources import Source
from cellease.files.tables import Block, open_table
from cellease.model.controls import ENERGY_SAVING, LOCK, Control, Order, parse_dn
from cellease.model.phrases import quoted
from cellease.model.settings import TableFile

OBJECT_COLUMNS = ("cell", "macro", "dn", "energy_saving_dn")


class SlotPlan(NamedTuple):
    """What is wanted in one slot."""

    start: datetime
    end: datetime
    orders: list[Order]
    macro_objects: set[Control]


def read_slot_plan(folder: Path) -> SlotPlan:
    """Read a result of `next`."""
    try:
        summary = json.loads((folder / LAST).read_bytes())
        start, end = (datetime.fromisoformat(summary[key]) for key in ("start", "end"))
        tables = {Path(name).stem: folder / name for name in summary["files"]}
        objects, schedule = tables[OBJECTS], tables["schedule"]
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{folder}: holds no whole result of `cellease next`") from None
    controls, macro_objects = _controls(objects)
    block, (cell, macro, asleep) = _read(schedule, ("cell", "macro", "asleep"))
    names = block[cell]
    block.reject(block[asleep].is_null().to_numpy(), lambda _: "asleep is empty")
    block.reject(
        ~(names.is_in(list(controls)) & names.is_first_distinct()).fill_null(False).to_numpy(),
        lambda p: f"{quoted(names[p])} comes twice, or is not a small cell of {objects.name}",
    )
    rows = zip(names, block[macro].fill_null(""), block.flags(asleep, False), strict=True)
    orders = [Order(*row, controls[row[0]]) for row in rows]
    if not any(order.control for order in orders):
        raise InputError(
            f"{objects}: no small cell has a dn or an energy_saving_dn; add them to the cell list"
        )
    return SlotPlan(start, end, orders, macro_objects)


def _read(path: Path, names: tuple[str, ...]) -> tuple[Block, list[int]]:
    source, options = Source(str(path), path), TableFile(file=(str(path),))
    table = open_table(source, options, lambda header: len(header.all(names)), Findings(path.name))
    columns = [table.header.require([name]) for name in names]
    return table.read(columns), columns


def _controls(path: Path) -> tuple[dict[str, Control | None], set[Control]]:
    """Return each small cell's object, and the macros'. No two cells may name the same."""
    block, _ = _read(path, OBJECT_COLUMNS)
    controls: dict[str, Control | None] = {}
    users: dict[Control, str] = {}
    rows = block.frame.with_columns(place=block.places()).sort(pl.nth(1).is_not_null())
    for cell, macro, dn, energy_saving_dn, place in rows.iter_rows():
        control = None
        for name, kind in ((dn, LOCK), (energy_saving_dn, ENERGY_SAVING)):
            try:
                control = parse_dn(name or "", kind)
            except ValueError as error:
                if macro and name and name == (energy_saving_dn or dn):
                    raise InputError(f"{place}: cell {quoted(cell)}: {error}") from None
                continue
            if (other := users.setdefault(control, cell)) != cell and macro:
                raise InputError(
                    f"{place}: cell {quoted(cell)} names {control.dn}, which is {quoted(other)}; "
                    "correct the cell list"
                )
        if macro:
            controls[cell] = control
    return controls, {control for control, cell in users.items() if cell not in controls}
