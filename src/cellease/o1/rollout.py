"""Carry out a slot's orders on all nodes: wake-ups first, and each intent on record beforehand."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from cellease.model.controls import Condition, Order, Outcome
from cellease.model.phrases import quoted
from cellease.model.state import Sleeper, State
from cellease.model.targets import Target
from cellease.model.timeline import FOR_EVER
from cellease.o1.visit import Errand, Log, visit

MOST_SESSIONS = 256


@dataclass(frozen=True)
class Rollout:
    """The nodes, and the state in which what happens to them is recorded from `start` on."""

    targets: Mapping[str, Target]
    state: State
    start: int
    save: Callable[[State], None]
    log: Log

    def run(self, orders: Sequence[Order]) -> list[Outcome]:
        """Bring about what can be, and say for each order what came of it."""
        owned = self.state.owned
        errands = [Errand(o, o.control, o.control.dn in owned) for o in orders if o.control]
        believed = {o.cell: self.state.before(o.cell, FOR_EVER)[1] for o in orders}
        self.state.is_applied = True
        self._round(errands, False, believed)

        sleepers = [errand for errand in errands if errand.differs]
        stuck = {e.order.macro: e.order.cell for e in errands if self._is_stuck(e)}
        for errand in sleepers:
            if cell := stuck.get(errand.order.macro):
                errand.fault = f"held back, since {quoted(cell)} is not known to be awake"
        self._round([errand for errand in sleepers if not errand.fault], True, believed)

        by_order = {errand.order: errand for errand in errands}
        outcomes = [_outcome(order, by_order.get(order)) for order in orders]
        for outcome in outcomes:
            if outcome.changed or outcome.fault or outcome.condition == "locked":
                self.log({"event": "outcome", **outcome.as_record()})
        return outcomes

    def _round(
        self, errands: Sequence[Errand], asleep: bool, believed: Mapping[str, Condition]
    ) -> None:
        """Visit all nodes at once, to wake cells or to put them to sleep."""
        by_node: dict[str, list[Errand]] = {}
        for errand in errands:
            by_node.setdefault(errand.control.node, []).append(errand)
            if errand.order.asleep == asleep and (asleep or errand.is_ours):
                self._record(errand, "unknown", is_ours=True)
        self.save(self.state)
        pool = ThreadPoolExecutor(MOST_SESSIONS)
        try:
            visits = [
                pool.submit(visit, self.targets[node], own, asleep, self.log)
                for node, own in by_node.items()
            ]
            for finished in visits:
                finished.result()
        finally:
            pool.shutdown(cancel_futures=True)
        for errand in errands:
            self._record(errand, errand.condition or believed[errand.order.cell], errand.is_ours)
        self.save(self.state)

    def _record(self, errand: Errand, condition: Condition, is_ours: bool) -> None:
        cell, macro, dn = errand.order.cell, errand.order.macro, errand.control.dn
        self.state.record(cell, self.start, condition)
        if is_ours:
            self.state.owned[dn] = Sleeper(cell=cell, macro=macro)
        else:
            self.state.owned.pop(dn, None)

    def _is_stuck(self, errand: Errand) -> bool:
        """Say whether the macro may be carrying traffic that the plan did not give it."""
        was_locked = self.state.before(errand.order.cell, self.start)[1] == "locked"
        expected = errand.condition == "awake" or (errand.condition == "locked" and was_locked)
        return not (errand.order.asleep or expected)


def _outcome(order: Order, errand: Errand | None) -> Outcome:
    if errand is None:
        return Outcome(order, "awake", False, "the cell list gives no dn" * order.asleep)
    fault = errand.fault
    if errand.condition == "locked" and not order.asleep:
        fault = "cellease did not lock it, so it does not unlock it"
    return Outcome(order, errand.condition or "unknown", errand.changed, fault)
