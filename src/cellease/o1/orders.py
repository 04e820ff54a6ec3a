"""The orders for small cells that a result of `next` holds, and the results of those orders."""

import json
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import polars as pl

from cellease.disk.folder import LAST
from cellease.errors import InputError
from cellease.inputs.cells.objects import Objects, resolve_objects
from cellease.model.managed_objects import Condition, Control, parse_dn
from cellease.notes import Note, NoteKind
from cellease.phrases import quoted
from cellease.results.files import OBJECTS
from cellease.results.state import State
from cellease.settings.file_keys import TableFile
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import Source
from cellease.tables.reader import Block, open_table

NO_DN = NoteKind("the cell list gives no dn")

_NAMES = ("cell", "macro", "dn", "energy_saving_dn")
OBJECT_COLUMNS = (*_NAMES, "takes_offload")


class Order(NamedTuple):
    """What is wanted of one small cell."""

    cell: str
    macro: str
    asleep: bool
    control: Control | None  # None if the cell list names no object that can be used
    flaw: Note | None = None  # why the object that it names cannot be used
    lock: Control | None = None  # its `dn`, if it sleeps by energy-saving control
    takes_offload: bool = False  # while it is awake, the plan counts on its spare capacity
    tenant: str | None = None  # to whom its sleep is promised
    why_awake: Note | None = None  # in a dry run: why it is awake, though the plan has it asleep

    def as_record(self) -> dict[str, str]:
        """Return the order as JSON values."""
        wanted, dn = "asleep" if self.asleep else "awake", self.control.dn if self.control else ""
        return {"cell": self.cell, "macro": self.macro, "wanted": wanted, "dn": dn}


class OrderResult(NamedTuple):
    """The result of one order."""

    order: Order
    condition: Condition
    changed: bool
    fault: Note | None  # why the cell is not known to be as wanted; None if it is
    warning: Note | None = None

    def as_record(self) -> dict[str, str | bool]:
        """Return the order and its result as JSON values."""
        notes = {"error": str(self.fault or ""), "warning": str(self.warning or "")}
        return {**self.order.as_record(), "state": self.condition, "changed": self.changed, **notes}


def wake_orders(state: State) -> list[Order]:
    """Return an order to wake each cell that `state` records as put to sleep by us."""
    return [Order(own.cell, own.macro, False, parse_dn(dn)) for dn, own in state.owned.items()]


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
    objects, tenants = _read_objects(listing)
    block, (cell, macro, asleep) = _read(schedule, ("cell", "macro", "asleep"))
    names = block[cell]
    block.reject(block[asleep].is_null().to_numpy(), lambda _: "asleep is empty")
    block.reject(
        ~(names.is_in(list(objects.cells)) & names.is_first_distinct()).fill_null(False).to_numpy(),
        lambda p: f"{quoted(names[p])} comes twice, or is not a small cell of {listing.name}",
    )
    rows = zip(names, block[macro].fill_null(""), block.flags(asleep, False), strict=True)
    orders = [Order._make([*x, *objects.cells[x[0]], tenants.get(x[0]), None]) for x in rows]
    return SlotPlan(start, end, orders, objects, summary.get("state_id"))


def _read_objects(path: Path) -> tuple[Objects, dict[str, str | None]]:
    """Read the objects. Format 1 has no `takes_offload`, and one that is no number counts as 1."""
    block, columns = _read(path, _NAMES, optional=("takes_offload", "tenant"))
    rows = pl.DataFrame({block.table.header.names[c]: block[c] for c in columns})
    tenants = dict(rows["cell", "tenant"].iter_rows()) if "tenant" in rows.columns else {}
    share = pl.col("takes_offload") if "takes_offload" in rows.columns else pl.lit(0)
    share = share.cast(pl.Float64, strict=False).fill_null(1.0)
    return resolve_objects(rows.with_columns(takes_offload=share, place=block.places())), tenants


def _read(
    path: Path, names: tuple[str, ...], optional: tuple[str, ...] = ()
) -> tuple[Block, list[int]]:
    source, options = Source(str(path), path), TableFile(file=(str(path),))
    table = open_table(source, options, lambda header: len(header.all(names)), Findings(path.name))
    columns = [table.header.require([name]) for name in names] + table.header.all(optional)
    return table.read(columns), columns
