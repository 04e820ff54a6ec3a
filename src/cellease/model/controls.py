"""The 3GPP objects that put cells to sleep (TS 28.541), and what is wanted of them."""

from typing import Literal, NamedTuple

from cellease.model.phrases import quoted

Condition = Literal["awake", "asleep", "locked", "unknown"]
"""`locked` is by someone else. `unknown` follows an edit whose outcome was not seen."""

LOCK = ("ManagedElement", "GNBDUFunction", "NRCellDU")
ENERGY_SAVING = ("ManagedElement", "GNBCUCPFunction", "NRCellCU", "CESManagementFunction")


class Control(NamedTuple):
    """One object on one node."""

    node: str  # the id of its MeContext, or else of its ManagedElement
    classes: tuple[str, ...]
    ids: tuple[str, ...]

    @property
    def is_lock(self) -> bool:
        """Whether the cell is put to sleep by locking it."""
        return self.classes == LOCK

    @property
    def dn(self) -> str:
        """Its distinguished name, in one spelling."""
        parts = [f"{name}={id}" for name, id in zip(self.classes, self.ids, strict=True)]
        return ",".join([f"MeContext={self.node}"] * (self.node != self.ids[0]) + parts)


class Order(NamedTuple):
    """What is wanted of one small cell."""

    cell: str
    macro: str
    asleep: bool
    control: Control | None  # None if the cell list names no object

    def as_record(self) -> dict[str, str]:
        """Return the order as JSON values."""
        wanted, dn = "asleep" if self.asleep else "awake", self.control.dn if self.control else ""
        return {"cell": self.cell, "macro": self.macro, "wanted": wanted, "dn": dn}


class Outcome(NamedTuple):
    """What came of an order."""

    order: Order
    condition: Condition
    changed: bool
    fault: str  # why the cell is not known to be as wanted; empty if it is

    def as_record(self) -> dict[str, str | bool]:
        """Return the outcome as JSON values."""
        order = self.order.as_record()
        return {**order, "state": self.condition, "changed": self.changed, "error": self.fault}


def parse_dn(dn: str, *wanted: tuple[str, ...]) -> Control:
    """Read a distinguished name of one of the `wanted` kinds, or of either."""
    parts = [tuple(map(str.strip, part.partition("=")[::2])) for part in dn.split(",")]
    names, ids = [name.lower() for name, _ in parts], [id for _, id in parts]
    kinds = wanted or (LOCK, ENERGY_SAVING)
    for classes in kinds:
        own = tuple(ids[-len(classes) :])
        fits = names[-len(classes) :] == [name.lower() for name in classes]
        if fits and all(ids) and "".join(ids).isprintable():
            node = ids[names.index("mecontext")] if "mecontext" in names else own[0]
            return Control(node, classes, own)
    raise ValueError(f"{quoted(dn)} does not end like {','.join(f'{c}=ID' for c in kinds[0])}")
