"""One visit to a node: read its cells, change those that differ, and read them back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from cellease.model.controls import Condition, Control, Order
from cellease.model.targets import Target
from cellease.o1.node import Node, NodeError, RefusedError, connected
from cellease.o1.payloads import spellings

Log = Callable[[dict[str, Any]], None]


@dataclass
class Errand:
    """An order, and what has come of it so far."""

    order: Order
    control: Control
    is_ours: bool  # we put the cell to sleep
    condition: Condition | None = None  # as last seen
    word: str = ""  # the control's value, as last seen
    changed: bool = False
    fault: str = ""

    def see(self, word: str | None) -> None:
        """Take in the control's value."""
        awake, asleep = zip(*spellings(self.control), strict=True)
        self.word = word or ""
        if word is None:
            self.condition, self.fault = None, f"the node has no {self.control.dn}"
        elif word in awake or not (word or self.control.is_lock):
            self.condition, self.is_ours = "awake", False
        elif word in asleep and (self.is_ours or not self.control.is_lock):
            self.condition = "asleep"
        elif self.control.is_lock:
            self.condition, self.is_ours = "locked", False
        else:
            self.condition, self.fault = None, f"its control has the unknown value {word!r}"

    @property
    def differs(self) -> bool:
        """Whether the cell needs an edit that we may make."""
        return not self.fault and self.condition == ("awake" if self.order.asleep else "asleep")


def visit(target: Target, errands: Sequence[Errand], asleep: bool, log: Log) -> None:
    """Read every cell, and edit those that are wanted `asleep`, or those wanted awake."""
    unsettled = errands
    try:
        with connected(target) as node:
            _look(node, errands)
            if unsettled := [e for e in errands if e.differs and e.order.asleep == asleep]:
                with node.locked():
                    _look(node, unsettled)  # Someone may have come between.
                    edited = [e for e in unsettled if e.differs and _edit(node, e, log)]
                    _look(node, edited)
                for errand in edited:
                    errand.changed = errand.condition == ("awake", "asleep")[errand.order.asleep]
                    if not errand.changed:
                        errand.fault = f"the edit was taken, but it reads back {errand.word!r}"
    except NodeError as error:
        for errand in unsettled:
            errand.fault = errand.fault or str(error)


def _look(node: Node, errands: Sequence[Errand]) -> None:
    if errands:
        for errand, word in zip(errands, node.read([e.control for e in errands]), strict=True):
            errand.see(word)


def _edit(node: Node, errand: Errand, log: Log) -> bool:
    """Send the word that goes with the present one, or with none set try each spelling."""
    order, before = errand.order, (errand.condition, errand.is_ours)
    pairs = spellings(errand.control)
    for pair in [pair for pair in pairs if errand.word in pair] or pairs:
        word = pair[order.asleep]
        log({"event": "attempt", "cell": order.cell, "dn": errand.control.dn, "value": word})
        errand.condition, errand.is_ours = "unknown", errand.is_ours or order.asleep
        try:
            node.set(errand.control, word)
        except RefusedError as refusal:
            (errand.condition, errand.is_ours), errand.fault = before, str(refusal)
        else:
            errand.fault = ""
            return True
    return False
