"""What a set of sleeping cells saves, and where its traffic goes.

Planning, the simulator and the controllers all take this arithmetic from here. Only the audit has
its own copy. An array of `loads` holds the macro's own load, and then each small cell's.
"""

from typing import Any, NamedTuple

from numba.extending import register_jitable

from cellease.arrays import Flags, Floats
from cellease.model.macro import Macro
from cellease.solvers.compiled import kernel


class PowerModel(NamedTuple):
    """The figures of one macro and its small cells. Each array has one entry a small cell."""

    offload_factor: Floats  # the macro's load for each unit of this cell's
    idle_saving_w: Floats  # idle_w - sleep_w
    load_w: Floats  # slope * tx_w: what a full load adds
    macro_load_w: float  # likewise; 0 if moved traffic is taken to be free
    macro_limit: float


def power_model(macro: Macro) -> PowerModel:
    """Collect the figures of a macro under its scenario's policy."""
    cells, own, policy = macro.cells, macro.own, macro.policy
    return PowerModel(
        offload_factor=cells.offload_factor.copy(),
        idle_saving_w=cells.idle_w - cells.sleep_w,
        load_w=cells.slope * cells.tx_w,
        macro_load_w=float(own.slope[0] * own.tx_w[0]) if policy.count_macro_power else 0.0,
        macro_limit=float(policy.macro_limit),
    )


@register_jitable
def saved_alone_w(model: PowerModel, cell: int | slice, load: Any) -> Any:
    """Return the watts that a cell saves by sleeping: its own, less what the macro spends more.

    It takes one cell and its load, or a slice of cells and their loads as (slots, cells).
    """
    net_load_w = model.load_w[cell] - model.offload_factor[cell] * model.macro_load_w
    return model.idle_saving_w[cell] + load * net_load_w


@kernel
def macro_load_after(model: PowerModel, loads: Floats, asleep: Flags) -> float:
    """Return the macro's load once it carries the traffic of the sleeping cells."""
    total = loads[0]
    for cell, factor in enumerate(model.offload_factor):
        if asleep[cell]:
            total += factor * loads[cell + 1]
    return float(total)
