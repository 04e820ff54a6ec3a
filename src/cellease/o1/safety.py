"""When a cell must not sleep, whatever the plan says."""

from collections.abc import Container, Iterable, Mapping

from cellease.notes import Note, NoteKind
from cellease.o1.orders import OrderResult
from cellease.o1.tasks import CellTask, ManagedObject

MACRO_DOWN = NoteKind("its macro {macro:quoted} is down: its {evidence}")
MACRO_UNSEEN = NoteKind("its macro {macro:quoted} is not known to be up: {cause}")
TAKER_UNSEEN = NoteKind("{cell:quoted} takes offload, but is not known to be awake: {cause}")
_TAKER_WITHOUT_DN = NoteKind("the cell list gives it no dn")
HELD_BACK = NoteKind("held back, since {cell:quoted} is not known to be awake")


def macro_faults(macros: Mapping[str, ManagedObject]) -> dict[str, Note]:
    """Return, for each macro that is down or may be down, why its cells must be awake."""
    faults = {}
    for name, macro in macros.items():
        if macro.why_down:
            faults[name] = MACRO_DOWN(macro=name, evidence=macro.why_down)
        elif not macro.reading:
            faults[name] = MACRO_UNSEEN(macro=name, cause=macro.fault or "")
    return faults


def taker_faults(results: Iterable[OrderResult]) -> dict[str, Note]:
    """Return, for each macro with a taker that is not known to be awake, why its cells must be.

    A taker is a cell with `takes_offload` that the plan leaves awake. The plan counts on its spare
    capacity, even if it was locked before. So cells that sleep already must be woken too.
    """
    faults: dict[str, Note] = {}
    for order, condition, _, fault, _ in results:
        is_taker = order.takes_offload and not order.asleep
        if is_taker and not (order.control and condition == "awake"):
            cause = fault or order.flaw or _TAKER_WITHOUT_DN()
            faults.setdefault(order.macro, TAKER_UNSEEN(cell=order.cell, cause=cause))
    return faults


def reasons_not_to_sleep(
    tasks: Iterable[CellTask], known_locked: Container[str]
) -> dict[str, Note]:
    """Say, by macro, why no more of its cells may be put to sleep.

    The macro may be carrying the traffic of a cell that the plan counts as awake. The plan has
    allowed for the cells in `known_locked`.
    """
    return {
        task.order.macro: HELD_BACK(cell=task.order.cell)
        for task in tasks
        if not task.wants_sleep
        and task.condition != "awake"
        and not (task.condition == "locked" and task.order.cell in known_locked)
    }
