"""Give up cells that we put to sleep and that can no longer be found."""

from collections.abc import Collection

from cellease.errors import InputError
from cellease.model.managed_objects import Control, parse_dn
from cellease.notes import Note, NoteKind
from cellease.o1.executor import read_logins
from cellease.o1.slot_plan import SlotPlan
from cellease.o1.targets_file import TargetsFile
from cellease.o1.tasks import ManagedObject
from cellease.o1.visit import read_objects
from cellease.phrases import quoted
from cellease.results.state import State

NOT_OURS = NoteKind("{cell:quoted} is not put to sleep by cellease")
NOT_FORGOTTEN = NoteKind("{cell:quoted} is still on its node, so it is not forgotten")
FORGOTTEN = NoteKind("{cell:quoted} is forgotten: nothing will wake {dn} any more")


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
        if _read(parse_dn(dn), targets).reading:
            warnings.append(NOT_FORGOTTEN(cell=own.cell))
            continue
        renamed = listed.get(own.cell)
        if renamed and renamed.dn not in state.owned:
            reading = _read(renamed, targets).reading
            if reading and not reading.requests_awake:
                raise InputError(
                    f"{quoted(own.cell)} is still asleep, as {renamed.dn}; wake it there, and then "
                    "run this command again"
                )
        del state.owned[dn]
        warnings.append(FORGOTTEN(cell=own.cell, dn=dn))
    return warnings


def _read(control: Control, targets: TargetsFile) -> ManagedObject:
    login = read_logins(targets.locate([control.node]))[control.node]
    managed = ManagedObject(control, None if isinstance(login, Note) else login)
    if managed.login:
        read_objects(managed.login, [managed])
    return managed
