"""Orders to put a small cell to sleep or to wake it, and their results."""

from typing import NamedTuple

from cellease.model.managed_objects import Condition, Control, parse_dn
from cellease.notes import Note, NoteKind
from cellease.results.state import State

NO_DN = NoteKind("the cell list gives no dn")


class Order(NamedTuple):
    """What is wanted of one small cell."""

    cell: str
    macro: str
    asleep: bool
    control: Control | None  # None if the cell list names no object that can be used
    flaw: Note | None = None  # why the object that it names cannot be used
    lock: Control | None = None  # its `dn`, if it sleeps by energy-saving control
    takes_offload: bool = False  # while it is awake, the plan counts on its spare capacity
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
        result: dict[str, str | bool] = {
            "state": self.condition,
            "changed": self.changed,
            "error": str(self.fault or ""),
        }
        return {**self.order.as_record(), **result, "warning": str(self.warning or "")}


def wake_orders(state: State) -> list[Order]:
    """Return an order to wake each cell that `state` records as put to sleep by us."""
    return [Order(own.cell, own.macro, False, parse_dn(dn)) for dn, own in state.owned.items()]
