"""Write out, or carry out, what `next` decided."""

from datetime import UTC, datetime
from importlib.util import find_spec
from pathlib import Path

from cellease.api.scenario import warn
from cellease.errors import InputError
from cellease.files.orders import SlotPlan, read_slot_plan
from cellease.files.results import write_payloads
from cellease.files.state import StateFile
from cellease.files.targets import read_targets
from cellease.model.controls import Order, Outcome
from cellease.model.phrases import listed
from cellease.o1.payloads import payload_files


def dry_run(folder: Path, to_undo: StateFile | None) -> list[Order]:
    """Write the payloads of the plan, or those that undo a state's sleeps, and contact nothing."""
    if to_undo:
        orders = to_undo.read().wake_orders()
    else:
        plan = read_slot_plan(folder)
        orders = plan.orders
        if plan.end <= datetime.now(UTC):
            warn([f"{_ended(folder, plan)}, so --commit would refuse it"], stacklevel=2)
        if nameless := [order.cell for order in orders if not order.control]:
            warn([f"the cell list gives no dn for {listed(nameless)}"], stacklevel=2)
    write_payloads(payload_files(orders), folder)
    return orders


def commit(folder: Path, state_file: StateFile, targets: Path, wake_all: bool) -> list[Outcome]:
    """Send the differences to the nodes, and record what came of them."""
    if not find_spec("ncclient"):
        raise InputError("--commit needs ncclient; install cellease with its o1 extra")
    from cellease.o1.rollout import Rollout

    with state_file.locked():
        state, start = state_file.read(), datetime.now(UTC)
        orders = state.wake_orders()
        if not wake_all:
            plan = read_slot_plan(folder)
            if plan.end <= start:
                raise InputError(f"{_ended(folder, plan)}; run `cellease next` again")
            if not state.decision or state.decision.start < plan.start.timestamp():
                raise InputError(f"{folder}: was not decided with the state {state_file.path}")
            # A cell that has left the cell list must not be left asleep.
            named = plan.macro_objects | {order.control for order in plan.orders}
            orders, start = [o for o in orders if o.control not in named] + plan.orders, plan.start
        nodes = read_targets(targets, (order.control.node for order in orders if order.control))
        state_file.log({"event": "wake-all" if wake_all else "apply", "from": start.isoformat()})
        rollout = Rollout(nodes, state, int(start.timestamp()), state_file.write, state_file.log)
        return rollout.run(orders)


def _ended(folder: Path, plan: SlotPlan) -> str:
    return f"{folder}: its slot ended at {plan.end.isoformat()}"
