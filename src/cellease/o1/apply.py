"""Write the decisions of `next` as payloads, or send them to the nodes."""

import time
from collections.abc import Collection
from datetime import UTC, datetime
from importlib.util import find_spec
from pathlib import Path

from cellease.errors import InputError, warn
from cellease.model.contracts import BROKEN
from cellease.model.managed_objects import Control
from cellease.model.timeline import grace_seconds
from cellease.notes import Note, NoteKind
from cellease.o1.netconf.payloads import payload_files
from cellease.o1.orders import NO_DN, Order, OrderResult, SlotPlan, read_slot_plan, wake_orders
from cellease.o1.routing import Routing, require_an_object, route_plan, route_wake_all
from cellease.o1.safety import HELD_BACK, MACRO_UNSEEN, taker_faults
from cellease.o1.targets_file import NoEndpoint, TargetsFile
from cellease.results.files import write_payloads
from cellease.results.state import State
from cellease.results.state_file import StateFile

SLOT_ENDED = NoteKind("{folder}: its slot ended at {end}; run `cellease next` again")
SLOT_TOO_FAR = NoteKind(
    "{folder}: its slot starts at {start}, which is more than one slot away; "
    "run apply when it starts, or check the clock and run `cellease next` again"
)
OTHER_STATE = NoteKind(
    "{folder}: was not decided with the state {state}; "
    "{first}give apply the --state that `cellease next` had"
)
_WAKE_ALL_FIRST = NoteKind("first wake this state's sleeping cells with --wake-all, then ")
COMMIT_WOULD_REFUSE = NoteKind("{refusal}; --commit would refuse this plan")
CELLS_WITHOUT_DN = NoteKind("the cell list gives no dn for {cells:listed}")
APPLIED_EARLY = NoteKind(
    "the plan's slot starts in {minutes:.0f} minutes, but apply acts at once, on traffic "
    "that the plan is not made for; run next and apply as a slot starts"
)


def dry_run(
    folder: Path, state_file: StateFile | None, targets: Path | None, wake_all: bool
) -> list[Order]:
    """Write the NETCONF payloads beside a result of `next`, without contacting any node.

    Return the orders that they carry. A sleep that `commit` would refuse is not among them.
    """
    state = state_file.read() if state_file else State.new()
    if wake_all:
        orders, _ = wake_orders(state), _plan_to_break(folder, state)
    else:
        plan = read_slot_plan(folder)
        if plan.objects.conflicts:
            raise InputError(f"{plan.objects.conflicts[0]}; correct the cell list")
        require_an_object(plan.orders)
        if refusal := _why_refused(folder, plan, state_file, state):
            warn([COMMIT_WOULD_REFUSE(refusal=refusal)], stacklevel=2)
        if nameless := [order.cell for order in plan.orders if not (order.control or order.flaw)]:
            warn([CELLS_WITHOUT_DN(cells=nameless)], stacklevel=2)
        routing = route_plan(state, plan, TargetsFile(targets) if targets else None)
        warn(dict.fromkeys([*plan.objects.foreseen_warnings(), *routing.warnings]), stacklevel=2)
        orders = _without_refused_sleeps(routing, state)
    write_payloads(payload_files(orders), folder)
    return orders


def commit(
    folder: Path, state_file: StateFile, targets: Path, wake_all: bool, forget: Collection[str]
) -> list[OrderResult]:
    """Send the needed changes to the nodes, and record the results in the state.

    `folder` is a result of `next`. With `wake_all`, every cell that we put to sleep is woken
    instead. The cells in `forget` are given up if they cannot be found.
    """
    if not find_spec("ncclient"):
        raise InputError("--commit needs ncclient; install cellease with its o1 extra")
    from cellease.o1.executor import Executor, forget_cells

    with state_file.locked():
        state, start = state_file.read(), int(time.time())
        plan = _plan_to_break(folder, state) if wake_all else read_slot_plan(folder)
        if plan and not wake_all:
            if refusal := _why_refused(folder, plan, state_file, state):
                raise InputError(refusal)
            early = plan.start.timestamp() - time.time()
            if early > grace_seconds((plan.end - plan.start).total_seconds()):
                warn([APPLIED_EARLY(minutes=early / 60)], stacklevel=2)
            start = int(plan.start.timestamp())
        nodes = TargetsFile(targets)
        if forget:
            warn(forget_cells(forget, state, plan, nodes), stacklevel=2)
            state_file.write(state)
            state_file.log({"event": "forget", "cells": list(forget)})
        if plan and not wake_all:
            routing = route_plan(state, plan, nodes)
        else:
            routing = route_wake_all(state, plan, nodes)
        warn(routing.warnings, stacklevel=2)
        since = datetime.fromtimestamp(start, UTC).isoformat()
        state_file.log({"event": "wake-all" if wake_all else "apply", "from": since})
        executor = Executor(routing.endpoints, state, start, state_file)
        return executor.run(routing.orders, routing.macros)


def _why_refused(
    folder: Path, plan: SlotPlan, state_file: StateFile | None, state: State
) -> Note | None:
    """Say why a plan must not be carried out now, or with this state."""
    now, start, end = time.time(), plan.start.timestamp(), plan.end.timestamp()
    if end <= now:
        return SLOT_ENDED(folder=folder, end=plan.end.isoformat())
    if start - now > end - start:
        return SLOT_TOO_FAR(folder=folder, start=plan.start.isoformat())
    if state_file and not _was_decided_with(plan, state):
        first = _WAKE_ALL_FIRST() if state.owned else ""
        return OTHER_STATE(folder=folder, state=state_file.path, first=first)
    return None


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


def _plan_to_break(folder: Path, state: State) -> SlotPlan | None:
    """Return the folder's plan, if it was decided with this state, and warn of its contracts."""
    try:
        plan = read_slot_plan(folder)
    except (InputError, OSError):
        return None
    warn([BROKEN(cell=x.cell, tenant=x.tenant) for x in plan.orders if x.tenant], stacklevel=3)
    return plan if _was_decided_with(plan, state) else None


def _without_refused_sleeps(routing: Routing, state: State) -> list[Order]:
    """Return the orders, in which each sleep that would be refused is a wake-up with its reason."""

    def fault_of(control: Control | None) -> Note | None:
        endpoint = control and routing.endpoints.get(control.node)
        return endpoint.cause if isinstance(endpoint, NoEndpoint) else None

    expected = []  # What a node would answer that does as it is told.
    for order in routing.orders:
        fault = fault_of(order.control) or fault_of(order.lock)
        expected.append(OrderResult(order, "unknown" if fault else "awake", False, fault))
    kept_awake = taker_faults(expected) | {
        macro: MACRO_UNSEEN(macro=macro, cause=fault)
        for macro, control in routing.macros.items()
        if (fault := fault_of(control))
    }
    not_woken = (x.order for x in expected if x.fault and not x.order.asleep)
    held_back = {order.macro: HELD_BACK(cell=order.cell) for order in not_woken}

    def as_carried_out(order: Order) -> Order:
        if not order.asleep:
            return order
        if not order.control:
            reason: Note | None = order.flaw or NO_DN()
        elif not (reason := fault_of(order.control)) and not order.tenant:
            reason = kept_awake.get(order.macro)
            if order.control.dn not in state.owned:  # A cell that sleeps already is not held back.
                reason = reason or held_back.get(order.macro)
        return order._replace(asleep=not reason, why_awake=reason)

    return list(map(as_carried_out, routing.orders))
