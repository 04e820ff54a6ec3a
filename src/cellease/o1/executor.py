"""Carry out a slot's orders on all nodes, and give up cells that can no longer be found.

Wake-ups go first, and each edit is recorded beforehand.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor

from cellease.errors import InputError
from cellease.model.contracts import BROKEN
from cellease.model.managed_objects import Condition, Control, NodeName, parse_dn
from cellease.model.timeline import FOR_EVER
from cellease.notes import Note, NoteKind
from cellease.o1.netconf.login import Login, read_logins
from cellease.o1.netconf.payloads import Reading
from cellease.o1.orders import NO_DN, Order, OrderResult, SlotPlan
from cellease.o1.safety import MACRO_DOWN, macro_faults, reasons_not_to_sleep, taker_faults
from cellease.o1.targets_file import Endpoints, TargetsFile
from cellease.o1.tasks import CellTask, ManagedObject
from cellease.o1.visit import read_and_edit, read_objects
from cellease.phrases import quoted
from cellease.results.state import OwnedCell, State
from cellease.results.state_file import StateFile

MOST_SESSIONS = 256

NOT_OURS = NoteKind("{cell:quoted} is not put to sleep by cellease")
NOT_FORGOTTEN = NoteKind("{cell:quoted} is still on its node, so it is not forgotten")
FORGOTTEN = NoteKind("{cell:quoted} is forgotten: nothing will wake {dn} any more")


class Executor:
    """One run of `apply`. What happens is recorded in `state`, as from the instant `start`."""

    def __init__(self, endpoints: Endpoints, state: State, start: int, file: StateFile) -> None:
        self._state, self._start, self._save, self._log = state, start, file.write, file.log
        self._logins = read_logins(endpoints)
        self._objects: dict[Control, ManagedObject] = {}
        self._tasks: dict[Order, CellTask] = {}
        self._believed: dict[str, Condition] = {}  # of a cell, for as long as it is not seen

    def run(self, orders: Sequence[Order], macros: Mapping[str, Control]) -> list[OrderResult]:
        """Carry out the `orders` that are possible and safe, and return the result of each.

        `macros` holds each macro's own object, which shows whether the macro is down.
        """
        state = self._state
        state.is_applied = True
        for order in orders:
            self._add(order)
        tasks = list(self._tasks.values())
        macro_objects = {name: self._object(control) for name, control in macros.items()}
        self._edit(tasks, self._objects.values(), sleep=False)

        # A taker that was just woken is judged after its wait. No other fault waits for that.
        settled = [result for result in map(self._result, orders) if not result.changed]
        self._keep_awake(taker_faults(settled) | macro_faults(macro_objects))
        self._wait_for([task for task in tasks if task.changed])
        self._wait_for(self._keep_awake(taker_faults(map(self._result, orders))))

        locked = {cell for cell in self._believed if state.before(cell, self._start)[1] == "locked"}
        reasons = reasons_not_to_sleep(tasks, locked)
        for task in tasks:
            if task.wants_sleep and task.needs_edit and not task.order.tenant:
                task.fault = reasons.get(task.order.macro)
        self._edit([task for task in tasks if task.wants_sleep and task.needs_edit], sleep=True)

        results = [self._result(order) for order in orders]
        for result in results:
            if result.changed or result.fault or result.warning or result.condition == "locked":
                self._log({"event": "outcome", **result.as_record()})
        return results

    def _add(self, order: Order) -> None:
        if not order.control:
            self._believed.setdefault(order.cell, "awake")
            return
        self._believed[order.cell] = self._state.before(order.cell, FOR_EVER)[1]
        switch, lock = self._object(order.control), order.lock and self._object(order.lock)
        is_ours = order.control.dn in self._state.owned
        self._tasks[order] = CellTask(order, switch, lock, is_ours, fault=switch.fault)

    def _object(self, control: Control) -> ManagedObject:
        return self._objects.setdefault(control, _on_its_node(control, self._logins))

    def _edit(
        self, tasks: Sequence[CellTask], also_read: Iterable[ManagedObject] = (), *, sleep: bool
    ) -> None:
        """Visit all nodes at once, to wake cells or to put them to sleep."""
        objects = _by_login([*(task.switch for task in tasks), *also_read])
        own_tasks: dict[Login | None, list[CellTask]] = defaultdict(list)
        for task in tasks:
            own_tasks[task.switch.login].append(task)
            if task.wants_sleep == sleep and (sleep or task.is_ours):
                self._state.record(task.order.cell, self._start, "unknown")
                self._own(task)
        if tasks:
            self._save(self._state)
        _on_each(objects, lambda x: read_and_edit(x, objects[x], own_tasks[x], sleep, self._log))
        if tasks:
            self._record()

    def _keep_awake(self, faults: Mapping[str, Note]) -> list[CellTask]:
        """Cancel every sleep under the macros with `faults`. Return the cells to be woken."""
        tasks = [t for t in self._tasks.values() if t.wants_sleep and t.order.macro in faults]
        tasks = [t for t in tasks if not t.order.tenant or faults[t.order.macro].kind is MACRO_DOWN]
        for task in tasks:
            task.why_awake = faults[task.order.macro]
            if task.order.tenant:
                task.warning = BROKEN(cell=task.order.cell, tenant=task.order.tenant)
        self._edit([task for task in tasks if task.needs_edit], sleep=False)
        return [task for task in tasks if task.changed]

    def _wait_for(self, woken: Sequence[CellTask]) -> None:
        """Wait until the cells that were just woken report that they are awake."""
        waking = [task for task in woken if task.condition == "unknown"]
        objects = _by_login(o for t in waking for o in (t.switch, t.lock) if o and o.why_down)
        _on_each(objects, lambda login: read_objects(login, objects[login], wait=True))
        for task in waking:
            task.take_reading()
        if waking:
            self._record()

    def _record(self) -> None:
        """Save what is known of every cell."""
        conditions = dict(self._believed)
        for task in self._tasks.values():
            if task.condition:
                conditions[task.order.cell] = task.condition
            if task.stays_ours:
                self._own(task)
            else:
                self._state.owned.pop(task.switch.control.dn, None)
        for cell, condition in conditions.items():
            self._state.record(cell, self._start, condition)
        self._save(self._state)

    def _own(self, task: CellTask) -> None:
        sleeper = OwnedCell(cell=task.order.cell, macro=task.order.macro)
        self._state.owned[task.switch.control.dn] = sleeper

    def _result(self, order: Order) -> OrderResult:
        if task := self._tasks.get(order):
            return task.result()
        condition = self._state.before(order.cell, FOR_EVER)[1]
        if order.asleep:
            return OrderResult(order, condition, False, order.flaw or NO_DN())
        return OrderResult(order, condition, False, None, order.flaw)


def _on_its_node(control: Control, logins: Mapping[NodeName, Login | Note]) -> ManagedObject:
    if isinstance(login := logins[control.node], Note):
        return ManagedObject(control, None, fault=login)
    return ManagedObject(control, login)


def _by_login(objects: Iterable[ManagedObject]) -> dict[Login, list[ManagedObject]]:
    groups: dict[Login, list[ManagedObject]] = {}
    for own in dict.fromkeys(objects):
        if own.login:
            groups.setdefault(own.login, []).append(own)
    return groups


def _on_each(logins: Iterable[Login], visit: Callable[[Login], None]) -> None:
    pool = ThreadPoolExecutor(MOST_SESSIONS)
    try:
        list(pool.map(visit, logins))
    finally:
        pool.shutdown(cancel_futures=True)


def forget_cells(
    cells: Collection[str], state: State, plan: SlotPlan | None, targets: TargetsFile
) -> list[Note]:
    """Remove these cells' objects from those that the state must wake. Return the warnings.

    An object that is still on its node is kept, and is woken as usual. An object is also kept if
    its cell is asleep under another dn, because the cell may only have been renumbered.
    """
    owners = {own.cell for own in state.owned.values()}
    warnings = [NOT_OURS(cell=x) for x in cells if x not in owners]
    listed = {order.cell: order.control for order in plan.orders} if plan else {}
    for dn, own in list(state.owned.items()):
        if own.cell not in cells:
            continue
        if _reading(parse_dn(dn), targets):
            warnings.append(NOT_FORGOTTEN(cell=own.cell))
            continue
        renamed = listed.get(own.cell)
        if renamed and renamed.dn not in state.owned:
            reading = _reading(renamed, targets)
            if reading and not reading.requests_awake:
                raise InputError(
                    f"{quoted(own.cell)} is still asleep, as {renamed.dn}; wake it there, and then "
                    "run this command again"
                )
        del state.owned[dn]
        warnings.append(FORGOTTEN(cell=own.cell, dn=dn))
    return warnings


def _reading(control: Control, targets: TargetsFile) -> Reading | None:
    managed = _on_its_node(control, read_logins(targets.locate([control.node])))
    if managed.login:
        read_objects(managed.login, [managed], wait=False)
    return managed.reading
