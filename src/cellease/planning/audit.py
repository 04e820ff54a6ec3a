"""Check a schedule against every constraint, and work out from it every figure that is reported.

The audit starts again from the inputs and never sees the values and weights that the solvers
use, so a fault in either shows as a disagreement.
"""

from collections.abc import Callable

import numpy as np

from cellease.errors import AuditError
from cellease.model.arrays import Flags, Floats, Integers
from cellease.model.ledger import STATUSES, Ledger
from cellease.model.network import Macro
from cellease.model.phrases import listed, quoted

_TOLERANCE = 1e-9  # The model's own, on the macro's load.
_ROUNDING = 1e-12  # The same loads added in another order.


def audit(macro: Macro, asleep: Flags, claimed: float) -> Ledger:
    """Check the schedule, and that it is worth what its solver `claimed`."""
    ledger = settle(macro, asleep)
    _check_loads(ledger)
    scale = np.abs(ledger.energy_saved_kwh).sum() + np.abs(ledger.revenue).sum()
    if not abs(ledger.achieved - claimed) <= 1e-9 * max(scale, 1.0):
        raise AuditError(
            f"macro {quoted(macro.name)}: the solver claims {claimed!r}, "
            f"but its schedule is worth {ledger.achieved!r}"
        )
    return ledger


def settle(macro: Macro, asleep: Flags) -> Ledger:
    """Work out what the schedule saves and earns, against all cells awake."""
    cells, own, hours = macro.cells, macro.own, macro.timeline.slot_hours
    moved = np.where(asleep, macro.cell_load * cells.offload_factor, 0.0)
    awake_w = cells.idle_w + macro.cell_load * (cells.slope * cells.tx_w)
    saved_w = np.where(asleep, awake_w - cells.sleep_w, 0.0)
    if macro.policy.count_macro_power:
        saved_w -= moved * (own.slope * own.tx_w)
    saved_kwh = saved_w * (hours / 1000)
    leased_rb = np.minimum(macro.demand_rb, cells.resource_blocks) * asleep
    # Adding zero turns the -0.0 that a negative price leaves on waking cells into 0.0.
    energy_revenue = saved_kwh * macro.electricity_price[:, None] + 0.0
    lease_revenue = leased_rb * (hours * macro.spectrum_price)[:, None] + 0.0
    revenue = (energy_revenue + lease_revenue).sum(axis=1)
    load_after = macro.load + moved.sum(axis=1)
    macro_w = own.idle_w + macro.load * own.slope * own.tx_w
    used_rb = macro.cell_load * cells.resource_blocks
    excess = np.where(load_after > 1 + _TOLERANCE + _ROUNDING, load_after - 1, 0.0)
    return Ledger(
        macro=macro,
        asleep=asleep,
        leased_rb=leased_rb,
        energy_saved_kwh=saved_kwh,
        energy_revenue=energy_revenue,
        lease_revenue=lease_revenue,
        load_after=load_after,
        revenue=revenue,
        status=_statuses(macro, asleep, load_after),
        switches=np.diff(asleep, axis=0, prepend=False).sum(axis=0),
        all_awake_kwh=float(np.nansum(awake_w) + np.nansum(macro_w)) * hours / 1000,
        offered_rb_hours=float(np.nansum(used_rb) + np.nansum(macro.load * own.resource_blocks))
        * hours,
        offloaded_rb_hours=float(used_rb.sum(where=asleep)) * hours,
        unserved_rb_hours=float(np.nansum(excess * own.resource_blocks)) * hours,
        achieved=float((saved_kwh if macro.policy.objective == "energy" else revenue).sum()),
    )


def _statuses(macro: Macro, asleep: Flags, load_after: Floats) -> Integers:
    over = load_after > macro.policy.macro_limit + _TOLERANCE + _ROUNDING
    status = np.zeros(len(over), np.int64)
    status[over] = STATUSES.index("over_limit")
    status[over & asleep.any(axis=1)] = STATUSES.index("overloaded")
    status[np.isnan(macro.load)] = STATUSES.index("missing_load")
    return status


def _check_loads(ledger: Ledger) -> None:
    macro, asleep = ledger.macro, ledger.asleep
    unknown = np.isnan(macro.cell_load) | np.isnan(macro.load)[:, None]
    _forbid(macro, asleep & unknown, lambda _: "asleep although a load is missing")
    overloaded = ledger.status == STATUSES.index("overloaded")
    _forbid(
        macro,
        asleep & overloaded[:, None],
        lambda slot: (
            f"asleep, which overloads the macro: its load is {ledger.load_after[slot]:.10g}, "
            f"above the limit of {macro.policy.macro_limit:g}"
        ),
    )


def _forbid(macro: Macro, broken: Flags, cause: Callable[[int], str]) -> None:
    """Raise for the first slot with a `broken` cell, and count the other such slots."""
    if broken.any():
        slots = np.flatnonzero(broken.any(axis=1))
        names = [macro.cell_names[cell] for cell in np.flatnonzero(broken[slots[0]])]
        others = f" (and in {len(slots) - 1:,} more slots)" if len(slots) > 1 else ""
        raise AuditError(
            f"macro {quoted(macro.name)} at {macro.timeline.describe(slots[0])} "
            f"(slot {slots[0]}): {listed(names)} {cause(slots[0])}{others}"
        )
