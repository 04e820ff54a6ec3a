"""One session with a node: read its objects, edit its cells, or wait for them to wake."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from cellease.notes import NoteKind
from cellease.o1.netconf.login import NODE_FAILED, Login, connected
from cellease.o1.netconf.node import Node, NodeError, RefusedError
from cellease.o1.netconf.payloads import spellings
from cellease.o1.tasks import CellTask, ManagedObject

Log = Callable[[dict[str, Any]], None]

_POLL_SECONDS = 0.5

OBJECT_ABSENT = NoteKind("the node has no {dn}")
EDIT_WITHOUT_EFFECT = NoteKind("the edit was taken, but it reads back {value!r}")
SLEEP_MAY_BE_SAVED = NoteKind("the {store} datastore may still hold its sleep ({error})")
SLEEP_SAVED = {
    "startup": NoteKind(
        "the startup datastore holds its sleep, so a restart would put it to sleep again; "
        "save running to startup"
    ),
    "candidate": NoteKind(
        "the candidate datastore holds its sleep, so a commit would put it to sleep again; "
        "have that edit corrected or discarded"
    ),
}


def read_and_edit(
    login: Login, objects: Sequence[ManagedObject], tasks: Sequence[CellTask], sleep: bool, log: Log
) -> None:
    """Read the objects, and edit the cells that are to `sleep`, or else those that are to wake."""
    unsettled = tasks
    try:
        with connected(login) as node:
            _read(node, objects)
            for task in tasks:
                task.take_reading()
            if unsettled := [t for t in tasks if t.needs_edit and t.wants_sleep == sleep]:
                _edit_all(node, unsettled, log)
                unsettled = []
            _give_up_ownership(node, [t for t in tasks if t.is_ours and t.requested == "awake"])
    except NodeError as error:
        for task in unsettled:
            task.fault = task.fault or NODE_FAILED(error=str(error))
        for unread in objects:
            if not unread.reading:
                unread.fault = unread.fault or NODE_FAILED(error=str(error))


def read_objects(login: Login, objects: Sequence[ManagedObject], wait: bool) -> None:
    """Read the objects. With `wait`, go on until they show a wake-up, or the node's time-out."""
    deadline = time.monotonic() + (login.target.timeout_seconds if wait else 0)
    with suppress(NodeError), connected(login) as node:  # The last reading stands.
        _read(node, objects)
        while (objects := [o for o in objects if o.why_down]) and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
            _read(node, objects)


def _read(node: Node, objects: Sequence[ManagedObject]) -> None:
    try:
        readings = node.read([own.control for own in objects]) if objects else []
    except RefusedError as refusal:
        # A node may refuse a whole request for one object whose module it lacks.
        if len(objects) > 1:
            for own in objects:
                _read(node, [own])
        else:
            objects[0].reading, objects[0].is_absent = None, True
            objects[0].fault = NODE_FAILED(error=str(refusal))
        return
    for own, reading in zip(objects, readings, strict=True):
        own.reading, own.is_absent = reading, reading is None
        own.fault = None if reading else OBJECT_ABSENT(dn=own.control.dn)


def _read_cells(node: Node, tasks: Sequence[CellTask]) -> None:
    _read(node, [task.switch for task in tasks])
    for task in tasks:
        task.take_reading()


def _edit_all(node: Node, tasks: Sequence[CellTask], log: Log) -> None:
    with node.locked():
        _read_cells(node, tasks)  # Someone may have come between.
        edited = [task for task in tasks if task.needs_edit and _edit(node, task, log)]
        _read_cells(node, edited)
    for task in edited:
        task.changed = task.requested == ("asleep" if task.wants_sleep else "awake")
        if not task.changed and task.switch.reading:
            task.fault = EDIT_WITHOUT_EFFECT(value=task.switch.reading.request)


def _edit(node: Node, task: CellTask, log: Log) -> bool:
    """Write the control leaf, spelt as the node spells it now. If unset, try each spelling."""
    control, reading, before = task.switch.control, task.switch.reading, task.requested
    pairs, was_ours = spellings(control), task.is_ours
    for pair in [pair for pair in pairs if reading and reading.request in pair] or pairs:
        word = pair[task.wants_sleep]
        log({"event": "attempt", "cell": task.order.cell, "dn": control.dn, "value": word})
        task.requested, task.is_ours = "unknown", was_ours or task.wants_sleep
        try:
            node.set(control, word)
        except RefusedError as refusal:
            task.requested, task.is_ours = before, was_ours
            task.fault = NODE_FAILED(error=str(refusal))
        else:
            task.fault = None
            return True
    return False


def _give_up_ownership(node: Node, awake: Sequence[CellTask]) -> None:
    """Remove each woken cell from the state, unless a saved datastore could make it sleep again."""
    if not awake:
        return
    kept: set[CellTask] = set()
    for store in node.saved_stores:
        try:
            requests = node.requests([task.switch.control for task in awake], store)
        except RefusedError as refusal:
            for task in set(awake) - kept:
                task.warning = SLEEP_MAY_BE_SAVED(store=store, error=str(refusal))
            continue
        for task, request in zip(awake, requests, strict=True):
            if request in dict(spellings(task.switch.control)).values():
                task.warning = SLEEP_SAVED[store]()
                kept.add(task)
    for task in awake:
        task.is_ours, task.was_ours = task in kept, True
