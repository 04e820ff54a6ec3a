"""Work out which sleeps `apply --commit` would refuse, from all that is known without a node."""

from cellease.model.managed_objects import Control
from cellease.o1.orders import Order, OrderResult
from cellease.o1.routing import Routing
from cellease.o1.safety import held_back_by, taker_faults
from cellease.o1.targets import NoEndpoint
from cellease.phrases import quoted
from cellease.results.state import State


def without_refused_sleeps(routing: Routing, state: State) -> list[Order]:
    """Return the orders, in which each sleep that would be refused is a wake-up with its reason."""

    def fault_of(control: Control | None) -> str:
        endpoint = control and routing.endpoints.get(control.node)
        return endpoint.cause if isinstance(endpoint, NoEndpoint) else ""

    expected = []  # What a node would answer that does as it is told.
    for order in routing.orders:
        fault = fault_of(order.control) or fault_of(order.lock)
        expected.append(OrderResult(order, "unknown" if fault else "awake", False, fault))
    kept_awake = taker_faults(expected) | {
        macro: f"its macro {quoted(macro)} is not known to be up: {fault}"
        for macro, control in routing.macros.items()
        if (fault := fault_of(control))
    }
    held_back = {
        x.order.macro: held_back_by(x.order) for x in expected if x.fault and not x.order.asleep
    }

    def as_carried_out(order: Order) -> Order:
        if not order.asleep:
            return order
        if not order.control:
            reason = order.flaw or "the cell list gives no dn"
        else:
            reason = fault_of(order.control) or kept_awake.get(order.macro, "")
            if order.control.dn not in state.owned:  # A cell that sleeps already is not held back.
                reason = reason or held_back.get(order.macro, "")
        return order._replace(asleep=not reason, why_awake=reason)

    return list(map(as_carried_out, routing.orders))
