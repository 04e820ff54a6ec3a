"""Find the node for each order, from the plan, the state and the targets file."""

from collections.abc import Sequence
from typing import NamedTuple

from cellease.errors import InputError
from cellease.inputs.cells.objects import OUTAGE_UNSEEN
from cellease.model.managed_objects import Control, parse_dn
from cellease.notes import Note, NoteKind
from cellease.o1.orders import Order, SlotPlan, wake_orders
from cellease.o1.targets_file import Endpoint, Endpoints, NoEndpoint, TargetsFile
from cellease.results.state import State
from cellease.tables.findings import SHOWN_A_CAUSE

LOCK_WITHOUT_TARGET = NoteKind("apply cannot see a lock on {cells:listed}: the dn has no target")


class Routing(NamedTuple):
    """What is to be done, and where."""

    orders: list[Order]
    macros: dict[str, Control]  # those whose state is to be read
    endpoints: Endpoints
    warnings: list[Note]


def route_wake_all(state: State, plan: SlotPlan | None, targets: TargetsFile) -> Routing:
    """Wake every cell that the state owns. A plan only helps to find their nodes."""
    if plan:
        _rename_owned(state, plan.orders, targets.locate(plan.objects.nodes), targets)
    orders = wake_orders(state)
    endpoints = _locate_owned(state, targets)
    _require_a_node(orders, endpoints, targets)
    return Routing(orders, {}, endpoints, [])


def route_plan(state: State, plan: SlotPlan, targets: TargetsFile | None) -> Routing:
    """Follow the plan, and wake each cell that the state owns and the plan cannot name.

    A dry run may have no `targets`. Nothing is then known of the nodes.
    """
    if targets is None:
        return Routing(_with_wake_orders(plan.orders, state), {}, {}, [])
    planned = targets.locate(plan.objects.nodes)
    _rename_owned(state, plan.orders, planned, targets)
    orders = _with_wake_orders([_if_unambiguous(order, planned) for order in plan.orders], state)
    owned = _locate_owned(state, targets)
    endpoints = owned | planned | {n: e for n, e in owned.items() if isinstance(e, Endpoint)}
    _require_a_node(orders, endpoints, targets)

    missing = {n for n, e in endpoints.items() if isinstance(e, NoEndpoint) and e.kind == "missing"}
    parents = {order.macro for order in orders if order.control}
    macros = {name: control for name, control in plan.objects.macros.items() if name in parents}
    warnings = plan.objects.macro_warnings()
    if unseen := [name for name, control in macros.items() if control.node in missing]:
        cause = targets.no_table_for(sorted({macros[name].node for name in unseen}))
        warnings.append(OUTAGE_UNSEEN(macros=unseen, cause=cause))
    if unseen := [order.cell for order in orders if order.lock and order.lock.node in missing]:
        warnings.append(LOCK_WITHOUT_TARGET(cells=unseen))
    orders = [o._replace(lock=None) if o.lock and o.lock.node in missing else o for o in orders]
    seen = {name: control for name, control in macros.items() if control.node not in missing}
    return Routing(orders, seen, endpoints, warnings)


def _with_wake_orders(orders: list[Order], state: State) -> list[Order]:
    named = {order.control for order in orders}
    return [order for order in wake_orders(state) if order.control not in named] + orders


def require_an_object(orders: Sequence[Order]) -> None:
    """Raise an error if none of the `orders` names an object that can be used."""
    if not any(order.control for order in orders):
        no_dn = "no small cell has a dn or an energy_saving_dn; add them to the cell list"
        raise _refusal([order.flaw for order in orders if order.flaw] or [no_dn])


def _require_a_node(orders: Sequence[Order], endpoints: Endpoints, targets: TargetsFile) -> None:
    """Refuse orders of which none can be sent."""
    if not orders:
        return
    require_an_object(orders)
    nodes = sorted({order.control.node for order in orders if order.control})
    faults = {node: e for node in nodes if isinstance(e := endpoints[node], NoEndpoint)}
    if len(faults) == len(nodes):
        causes = [fault.cause for fault in faults.values() if fault.kind != "missing"]
        if missing := [node for node, fault in faults.items() if fault.kind == "missing"]:
            causes.insert(0, targets.no_table_for(missing))
        raise _refusal(causes)


def _refusal(causes: Sequence[Note | str]) -> InputError:
    return InputError("\nerror: ".join(list(dict.fromkeys(map(str, causes)))[:SHOWN_A_CAUSE]))


def _locate_owned(state: State, targets: TargetsFile) -> Endpoints:
    return targets.locate(parse_dn(dn).node for dn in state.owned)


def _if_unambiguous(order: Order, endpoints: Endpoints) -> Order:
    endpoint = order.control and endpoints[order.control.node]
    if isinstance(endpoint, NoEndpoint) and endpoint.kind == "ambiguous":
        return order._replace(control=None, flaw=endpoint.cause, lock=None)
    return order


def _rename_owned(
    state: State, orders: Sequence[Order], planned: Endpoints, targets: TargetsFile
) -> None:
    """Rename each object that the state owns to the name that the plan uses for it.

    The two names may differ in their SubNetworks, which a state of format 1 leaves out. They mean
    the same object if both lead to the same node of the targets file, or if the stored name fits
    several nodes and the cell's name is the same.
    """
    owned = _locate_owned(state, targets)
    alike: dict[Control, list[tuple[str, Control]]] = {}
    for order in orders:
        if order.control and isinstance(planned[order.control.node], Endpoint):
            key = order.control.without_subnetworks()
            alike.setdefault(key, []).append((order.cell, order.control))
    for dn, sleeper in list(state.owned.items()):
        old = parse_dn(dn)
        for cell, new in alike.get(old.without_subnetworks(), []):
            endpoint = owned[old.node]
            is_vague = isinstance(endpoint, NoEndpoint) and new.node.ends_with(old.node)
            if endpoint == planned[new.node] or (is_vague and cell == sleeper.cell):
                state.owned[new.dn] = state.owned.pop(dn)
                break
