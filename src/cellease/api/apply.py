"""Write the decisions of `next` as payloads, or send them to the nodes."""

from datetime import UTC, datetime
from importlib.util import find_spec
from pathlib import Path

from cellease.api.scenario import warn
from cellease.errors import InputError
from cellease.o1.netconf.payloads import payload_files
from cellease.o1.orders import Order, OrderResult, wake_orders
from cellease.o1.routing import require_an_object, route_plan, route_wake_all
from cellease.o1.slot_plan import SlotPlan, read_slot_plan
from cellease.o1.targets_file import TargetsFile
from cellease.phrases import listed
from cellease.results.files import write_payloads
from cellease.results.state import State
from cellease.results.state_file import StateFile


def dry_run(folder: Path, to_undo: StateFile | None) -> list[Order]:
    """Write the NETCONF payloads, without contacting any node.

    Args:
        folder: A result of `next`. The payloads are written there.
        to_undo: A state whose sleeping cells are to be woken. None follows the folder's plan.

    Returns:
        The orders that the payloads carry.
    """
    if to_undo:
        orders = wake_orders(to_undo.read())
    else:
        plan = read_slot_plan(folder)
        orders = plan.orders
        if plan.objects.conflicts:
            raise InputError(f"{plan.objects.conflicts[0]}; correct the cell list")
        require_an_object(orders)
        if plan.end <= datetime.now(UTC):
            warn([f"{_ended(folder, plan)}, so --commit would refuse it"], stacklevel=2)
        if nameless := [order.cell for order in orders if not (order.control or order.flaw)]:
            warn([f"the cell list gives no dn for {listed(nameless)}"], stacklevel=2)
        warn(plan.objects.foreseen_warnings(), stacklevel=2)
    write_payloads(payload_files(orders), folder)
    return orders


def commit(folder: Path, state_file: StateFile, targets: Path, wake_all: bool) -> list[OrderResult]:
    """Send the needed changes to the nodes, and record the results in the state.

    Args:
        folder: A result of `next`.
        state_file: The state that `next` used.
        targets: The file that says where each node is, and how to log in.
        wake_all: Whether to wake every cell that we put to sleep, instead of following the plan.

    Returns:
        The result of each order.
    """
    if not find_spec("ncclient"):
        raise InputError("--commit needs ncclient; install cellease with its o1 extra")
    from cellease.o1.executor import Executor

    with state_file.locked():
        state, start = state_file.read(), datetime.now(UTC)
        if wake_all:
            routing = route_wake_all(state, _own_plan(folder, state), TargetsFile(targets))
        else:
            plan = read_slot_plan(folder)
            if plan.end <= start:
                raise InputError(f"{_ended(folder, plan)}; run `cellease next` again")
            if not _was_decided_with(plan, state):
                raise InputError(
                    f"{folder}: was not decided with the state {state_file.path}; "
                    "give apply the --state that `cellease next` had"
                )
            routing, start = route_plan(state, plan, TargetsFile(targets)), plan.start
        warn(routing.warnings, stacklevel=2)
        state_file.log({"event": "wake-all" if wake_all else "apply", "from": start.isoformat()})
        executor = Executor(
            routing.endpoints, state, int(start.timestamp()), state_file.write, state_file.log
        )
        return executor.run(routing.orders, routing.macros)


def _was_decided_with(plan: SlotPlan, state: State) -> bool:
    decision, start = state.decision, plan.start.timestamp()
    if not decision or decision.start < start:
        return False
    if plan.state_id and plan.state_id != state.id:
        return False
    # A plan of format 1 has no id, and a copy of a state file has the same one. So the plan must
    # also agree with the state's own decision for that slot.
    asleep = {order.cell for order in plan.orders if order.asleep}
    return not state.id or decision.start > start or asleep <= set(decision.asleep)


def _own_plan(folder: Path, state: State) -> SlotPlan | None:
    """Return the folder's plan, if it has one that was decided with this state."""
    try:
        plan = read_slot_plan(folder)
    except (InputError, OSError):
        return None
    return plan if _was_decided_with(plan, state) else None


def _ended(folder: Path, plan: SlotPlan) -> str:
    return f"{folder}: its slot ended at {plan.end.isoformat()}"
