"""When a cell must not sleep, whatever the plan says."""

from collections.abc import Container, Iterable, Mapping

from cellease.o1.orders import Order, OrderResult
from cellease.o1.tasks import CellTask, ManagedObject
from cellease.phrases import quoted


def macro_faults(macros: Mapping[str, ManagedObject]) -> dict[str, str]:
    """Return, for each macro that is down or may be down, why its cells must be awake."""
    faults = {}
    for name, macro in macros.items():
        if macro.why_down:
            faults[name] = f"is down: its {macro.why_down}"
        elif not macro.reading:
            faults[name] = f"is not known to be up: {macro.fault}"
    return {name: f"its macro {quoted(name)} {fault}" for name, fault in faults.items()}


def taker_faults(results: Iterable[OrderResult]) -> dict[str, str]:
    """Return, for each macro with a taker that is not known to be awake, why its cells must be.

    A taker is a cell with `takes_offload` that the plan leaves awake. The plan counts on its spare
    capacity, even if it was locked before. So cells that sleep already must be woken too.
    """
    faults: dict[str, str] = {}
    for order, condition, _, fault, _ in results:
        is_taker = order.takes_offload and not order.asleep
        if is_taker and not (order.control and condition == "awake"):
            cause = fault or order.flaw or "the cell list gives it no dn"
            faults.setdefault(
                order.macro,
                f"{quoted(order.cell)} takes offload, but is not known to be awake: {cause}",
            )
    return faults


def reasons_not_to_sleep(tasks: Iterable[CellTask], known_locked: Container[str]) -> dict[str, str]:
    """Say, by macro, why no more of its cells may be put to sleep.

    The macro may be carrying the traffic of a cell that the plan counts as awake. The plan has
    allowed for the cells in `known_locked`.
    """
    return {
        task.order.macro: held_back_by(task.order)
        for task in tasks
        if not task.wants_sleep
        and task.condition != "awake"
        and not (task.condition == "locked" and task.order.cell in known_locked)
    }


def held_back_by(order: Order) -> str:
    """Say that a sleep waits for this order to wake a cell."""
    return f"held back, since {quoted(order.cell)} is not known to be awake"
