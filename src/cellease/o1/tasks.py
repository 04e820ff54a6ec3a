"""What one run of `apply` knows so far about each object and each small cell."""

from dataclasses import dataclass
from functools import reduce
from typing import TYPE_CHECKING

from cellease.model.managed_objects import Condition, Control
from cellease.notes import Note, NoteKind
from cellease.o1.netconf.payloads import Reading, spellings
from cellease.o1.orders import Order, OrderResult
from cellease.phrases import shell_word

if TYPE_CHECKING:  # A dry run works without the SSH libraries.
    from cellease.o1.netconf.login import Login

UNKNOWN_VALUE = NoteKind("its control has the unknown value {value!r}")
LOCKED_BY_OTHERS = NoteKind("cellease did not lock it, so it does not unlock it")
NOT_SERVING = NoteKind("it is set to be awake, but {cause}")
_SHOWN_DOWN = NoteKind("its {evidence}")
_DN_UNREADABLE = NoteKind("its dn cannot be read: {cause}")
LOCK_UNSEEN = NoteKind("a lock on it would go unseen: {cause}")
SLEEP_WITHOUT_EFFECT = NoteKind("it was told to sleep earlier, but its node says that it has not")
_CORRECT_THE_DN = NoteKind("correct its dn in the cell list, or remove the cell")
_WAKE_OR_FORGET = NoteKind(
    "cellease put it to sleep. If it was renumbered, wake it under its new dn yourself. "
    "Then, or if it is gone for good, run apply with --forget {argument}"
)
_BOTH = NoteKind("{first}; {second}")


@dataclass(eq=False)
class ManagedObject:
    """An object on a node, as it was last read."""

    control: Control
    login: "Login | None"
    fault: Note | None = None  # why it could not be read
    is_absent: bool = False  # the node answered, and does not show it
    reading: Reading | None = None

    @property
    def why_down(self) -> str:
        """What shows that the cell carries no traffic; empty if nothing does."""
        if not self.reading:
            return ""
        if self.control.is_lock and not self.reading.requests_awake:
            return f"administrativeState is {self.reading.request}"
        return self.reading.not_serving


@dataclass(eq=False)
class CellTask:
    """An order, and its progress so far."""

    order: Order
    switch: ManagedObject  # the object that is edited
    lock: ManagedObject | None  # its `dn`, if that is another object
    is_ours: bool  # we put the cell to sleep, and that may not be over for good
    was_ours: bool = False  # so it was until this run found its control set to awake
    requested: Condition | None = None  # what its control last asked for; None if not seen
    why_awake: Note | None = None  # why it must be awake, though the order is to sleep
    changed: bool = False
    fault: Note | None = None
    warning: Note | None = None

    @property
    def wants_sleep(self) -> bool:
        """Whether the cell is still to be asleep."""
        return self.order.asleep and not self.why_awake

    @property
    def stays_ours(self) -> bool:
        """Whether the state must keep the cell, so that `--wake-all` looks at it again.

        A cell that is slow to leave energy saving is kept. A cell that is slow after an unlock is
        not kept, because a later lock on it may be someone else's.
        """
        is_slow = not self.switch.control.is_lock and bool(self.switch.why_down)
        return self.is_ours or (self.was_ours and is_slow)

    def take_reading(self) -> None:
        """Update the task from the value that was last read from its control object."""
        control, reading = self.switch.control, self.switch.reading
        if not reading:
            self.requested, self.fault = None, self.switch.fault
        elif reading.requests_awake:
            self.requested = "awake"
        elif reading.request in dict(spellings(control)).values() and (
            self.is_ours or not control.is_lock
        ):
            self.requested = "asleep"
        elif control.is_lock:
            self.requested, self.is_ours = "locked", False
        else:
            self.requested = None
            self.fault = UNKNOWN_VALUE(value=reading.request)

    @property
    def condition(self) -> Condition | None:
        """What the cell is doing, by its request and by all states that were read."""
        lock = self.lock and self.lock.reading
        if self.requested and lock and not lock.requests_awake:
            return "locked"
        return "unknown" if self.requested == "awake" and self._why_not_serving else self.requested

    @property
    def needs_edit(self) -> bool:
        """Whether the cell needs an edit that we may make."""
        if self.fault:
            return False
        if self.wants_sleep:
            return self.requested == "awake" and self.condition != "locked"
        return self.requested == "asleep"

    def result(self) -> OrderResult:
        """Return the result of the order."""
        condition, fault = self.condition or "unknown", self.fault
        if not (fault or self.wants_sleep):
            if condition == "locked":
                fault = LOCKED_BY_OTHERS()
            elif condition == "unknown":
                fault = NOT_SERVING(cause=self._why_not_serving or "")
        fault = _joined(fault, self._remedy, self.why_awake)
        warnings = [self.warning]
        if self.lock and self.lock.is_absent:
            warnings.append(LOCK_UNSEEN(cause=self.lock.fault))
        reading = self.switch.reading
        if condition == "asleep" and not self.changed and reading and reading.is_not_saving:
            warnings.append(SLEEP_WITHOUT_EFFECT())
        return OrderResult(self.order, condition, self.changed, fault, _joined(*warnings))

    @property
    def _remedy(self) -> Note | None:
        """What to do about a cell that its node no longer has."""
        if not self.switch.is_absent:
            return None
        if not self.is_ours:
            return _CORRECT_THE_DN()
        return _WAKE_OR_FORGET(argument=shell_word(self.order.cell))

    @property
    def _why_not_serving(self) -> Note | None:
        """Why the cell may carry no traffic, whatever its control asks for."""
        if evidence := self.switch.why_down or (self.lock and self.lock.why_down):
            return _SHOWN_DOWN(evidence=evidence)
        if self.lock and self.lock.fault and not self.lock.is_absent:
            return _DN_UNREADABLE(cause=self.lock.fault)
        return None


def _joined(*notes: Note | None) -> Note | None:
    given = [note for note in notes if note]
    return reduce(lambda a, b: _BOTH(first=a, second=b), given) if given else None
