"""Find the 3GPP object of each cell in a cell list, or say why it cannot be used."""

from dataclasses import dataclass, field
from typing import NamedTuple

import polars as pl

from cellease.model.managed_objects import ENERGY_SAVING, LOCK, Control, NodeName, parse_dn
from cellease.notes import Note, NoteKind
from cellease.tables.findings import SHOWN_A_CAUSE

UNUSABLE_DN = NoteKind("{place}: cell {cell:quoted}: {error}")
DN_SHARED = NoteKind("{place}: cell {cell:quoted} names {dn}, which is {other:quoted}")
CANNOT_SLEEP = NoteKind("{flaw}; apply cannot put this cell to sleep")
MORE_CANNOT_SLEEP = NoteKind("nor can it put {count:,} more cells to sleep")
OUTAGE_UNSEEN = NoteKind(
    "apply cannot see an outage of {macros:counted macro} ({macros:listed}): {cause}"
)
_OTHER_KIND_OF_DN = NoteKind("the dn does not end like {ending}")
TAKERS_UNSEEN = NoteKind(
    "{cells:counted cell} with takes_offload ({cells:listed}) cannot be seen to be awake, so "
    "apply keeps the other cells under the same macro awake; give each a dn that can be used, or "
    "set its takes_offload to 0"
)
NODE_ID_SHARED = NoteKind(
    "more than one SubNetwork has a node with the id {ids:listed}; "
    "apply needs a table for each in its targets file"
)


class CellObjects(NamedTuple):
    """A small cell's objects, as `Order` holds them."""

    control: Control | None
    flaw: Note | None = None
    lock: Control | None = None
    takes_offload: bool = False


@dataclass
class Objects:
    """The objects that a cell list names."""

    cells: dict[str, CellObjects] = field(default_factory=dict)
    macros: dict[str, Control] = field(default_factory=dict)
    unsupported_macros: list[str] = field(default_factory=list)  # their dn is of another kind
    conflicts: list[Note] = field(default_factory=list)  # two cells name one object
    unseen_takers: list[str] = field(default_factory=list)  # no object, though a sibling has one

    @property
    def nodes(self) -> set[NodeName]:
        """Every node that is named."""
        controls = [control for own in self.cells.values() for control in (own.control, own.lock)]
        return {control.node for control in [*controls, *self.macros.values()] if control}

    def macro_warnings(self) -> list[Note]:
        """Say which macros have a dn whose state cannot be read."""
        if not self.unsupported_macros:
            return []
        cause = _OTHER_KIND_OF_DN(ending=",".join(f"{name}=ID" for name in LOCK))
        return [OUTAGE_UNSEEN(macros=self.unsupported_macros, cause=cause)]

    def foreseen_warnings(self) -> list[Note]:
        """Say all that `apply` will object to, as far as the cell list alone shows it."""
        flaws = [own.flaw for own in self.cells.values() if own.flaw]
        warnings = [CANNOT_SLEEP(flaw=flaw) for flaw in flaws[:SHOWN_A_CAUSE]]
        if len(flaws) > SHOWN_A_CAUSE:
            warnings.append(MORE_CANNOT_SLEEP(count=len(flaws) - SHOWN_A_CAUSE))
        warnings += self.macro_warnings()
        if self.unseen_takers:
            warnings.append(TAKERS_UNSEEN(cells=self.unseen_takers))
        fullest: dict[str, NodeName] = {}
        nodes = sorted(self.nodes, key=lambda node: -len(node.subnetworks))
        if ids := {node.id for node in nodes if not fullest.setdefault(node.id, node).may_be(node)}:
            warnings.append(NODE_ID_SHARED(ids=sorted(ids)))
        return warnings


def resolve_objects(rows: pl.DataFrame) -> Objects:
    """Read the columns `cell`, `macro`, `dn`, `energy_saving_dn`, `takes_offload` and `place`."""
    objects = Objects()
    users: dict[Control, list[tuple[NodeName, str]]] = {}
    names = rows.select("cell", "macro", "dn", "energy_saving_dn", "place")
    macros_first = names.sort(pl.col("macro").is_not_null(), maintain_order=True)
    for cell, macro, dn, energy_saving_dn, place in macros_first.iter_rows():
        lock, lock_error = _parsed(dn, LOCK)
        saver, saver_error = _parsed(energy_saving_dn, ENERGY_SAVING)
        if macro:
            control, error = (saver, saver_error) if energy_saving_dn else (lock, lock_error)
            flaw = UNUSABLE_DN(place=place, cell=cell, error=error) if error else None
            objects.cells[cell] = CellObjects(control, flaw, lock if saver else None)
        elif lock:
            objects.macros[cell] = lock
        elif dn:
            objects.unsupported_macros.append(cell)
        for named in filter(None, (lock, saver)):
            earlier = users.setdefault(named.without_subnetworks(), [])
            other = next((user for node, user in earlier if node.may_be(named.node)), None)
            earlier.append((named.node, cell))
            if macro and other:
                conflict = DN_SHARED(place=place, cell=cell, dn=named.dn, other=other)
                objects.conflicts.append(conflict)
                for name in {cell, other} & objects.cells.keys():
                    objects.cells[name] = CellObjects(None, conflict)
    _mark_takers(objects, rows.filter(pl.col("macro") != ""))
    return objects


def _mark_takers(objects: Objects, small_cells: pl.DataFrame) -> None:
    cells = objects.cells
    rows = small_cells.select("cell", "macro")
    served = {macro for cell, macro in rows.iter_rows() if cells[cell].control}
    for cell, macro in rows.filter(small_cells["takes_offload"] > 0).iter_rows():
        cells[cell] = cells[cell]._replace(takes_offload=True)
        if macro in served and not cells[cell].control:
            objects.unseen_takers.append(cell)


def _parsed(dn: str | None, kind: tuple[str, ...]) -> tuple[Control | None, str]:
    try:
        return parse_dn(dn, kind) if dn else None, ""
    except ValueError as error:
        return None, str(error)
