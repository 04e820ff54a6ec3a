"""Read back what `next` decided, as orders for the objects that the cell list names."""

import json
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import polars as pl

from cellease.disk.folder import LAST
from cellease.errors import InputError
from cellease.inputs.cells.objects import Objects, resolve_objects
from cellease.o1.orders import Order
from cellease.phrases import quoted
from cellease.results.files import OBJECTS
from cellease.settings.file_keys import TableFile
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import Source
from cellease.tables.reader import Block, open_table

_NAMES = ("cell", "macro", "dn", "energy_saving_dn")
OBJECT_COLUMNS = (*_NAMES, "takes_offload")


class SlotPlan(NamedTuple):
    """What is wanted in one slot."""

    start: datetime
    end: datetime
    orders: list[Order]
    objects: Objects
    state_id: str | None  # of the state that it was decided with; None in format 1


def read_slot_plan(folder: Path) -> SlotPlan:
    """Read a result of `next`."""
    try:
        summary = json.loads((folder / LAST).read_bytes())
        start, end = (datetime.fromisoformat(summary[key]) for key in ("start", "end"))
        tables = {Path(name).stem: folder / name for name in summary["files"]}
        listing, schedule = tables[OBJECTS], tables["schedule"]
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{folder}: holds no whole result of `cellease next`") from None
    objects = _read_objects(listing)
    block, (cell, macro, asleep) = _read(schedule, ("cell", "macro", "asleep"))
    names = block[cell]
    block.reject(block[asleep].is_null().to_numpy(), lambda _: "asleep is empty")
    block.reject(
        ~(names.is_in(list(objects.cells)) & names.is_first_distinct()).fill_null(False).to_numpy(),
        lambda p: f"{quoted(names[p])} comes twice, or is not a small cell of {listing.name}",
    )
    rows = zip(names, block[macro].fill_null(""), block.flags(asleep, False), strict=True)
    orders = [Order(name, under, sleeps, *objects.cells[name]) for name, under, sleeps in rows]
    return SlotPlan(start, end, orders, objects, summary.get("state_id"))


def _read_objects(path: Path) -> Objects:
    """Read the objects. Format 1 has no `takes_offload`, and one that is no number counts as 1."""
    block, columns = _read(path, _NAMES, optional=("takes_offload",))
    rows = pl.DataFrame({name: block[c] for name, c in zip(OBJECT_COLUMNS, columns, strict=False)})
    share = pl.col("takes_offload") if "takes_offload" in rows.columns else pl.lit(0)
    share = share.cast(pl.Float64, strict=False).fill_null(1.0)
    return resolve_objects(rows.with_columns(takes_offload=share, place=block.places()))


def _read(
    path: Path, names: tuple[str, ...], optional: tuple[str, ...] = ()
) -> tuple[Block, list[int]]:
    source, options = Source(str(path), path), TableFile(file=(str(path),))
    table = open_table(source, options, lambda header: len(header.all(names)), Findings(path.name))
    columns = [table.header.require([name]) for name in names] + table.header.all(optional)
    return table.read(columns), columns
