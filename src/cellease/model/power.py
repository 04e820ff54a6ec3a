"""What a set of sleeping cells saves, and where its traffic goes.

The traffic of sleeping cells is shared by the macro and by the awake cells that take offload, in
proportion to their spare capacity. What does not fit lands on the macro. A radio saves its idle
power only when all its cells sleep.

Planning, the simulator and the controllers all take this arithmetic from here. Only the audit has
its own copy. An array of `loads` holds the macro's own load, and then each small cell's.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats, Integers
from cellease.model.cells import Hardware
from cellease.model.macro import Macro
from cellease.model.throughput import load_limits
from cellease.settings.policy import Policy
from cellease.solvers.compiled import inlined_kernel, kernel
from cellease.solvers.knapsack.knapsacks import TOLERANCE


class PowerModel(NamedTuple):
    """The figures of one macro and its small cells. Each array has one entry a small cell."""

    offload_factor: Floats  # the macro's load for each unit of this cell's
    takes_offload: Floats  # the share of its spare capacity that it offers
    radio: Integers  # the first small cell on its radio
    radio_cells: Integers  # how many small cells are on that radio
    idle_saving_w: Floats  # idle_w - sleep_w of its radio; 0 if the macro is on it
    idle_part_w: Floats  # the cell's equal part of that
    load_w: Floats  # slope * tx_w: what a full load adds
    taking_extra_w: Floats  # what a unit of its load costs more than the same traffic on the macro
    macro_load_w: float  # 0 if moved traffic is taken to be free
    macro_limit: float  # the load up to which it takes offload
    cell_limit: Floats

    @property
    def shared_part_w(self) -> Floats:
        """The part that a cell saves only together with the other cells on its radio."""
        return np.where(self.radio_cells > 1, self.idle_part_w, 0.0)


class Offload(NamedTuple):
    """The traffic of a set of sleeping cells, and the room for it, in units of the macro's load."""

    moved: float
    spare: float
    extra_w: float  # what filling all the spare would cost more than if it were the macro's


def power_model(macro: Macro) -> PowerModel:
    """Collect the figures of a macro under its scenario's policy."""
    return _power_model(macro.cells, macro.own, macro.policy, macro.limit)


@lru_cache(4)  # Several controllers and solvers ask in turn.
def _power_model(cells: Hardware, own: Hardware, policy: Policy, limit: float) -> PowerModel:
    load_w, macro_load_w = cells.slope * cells.tx_w, float(own.slope[0] * own.tx_w[0])
    extra_w = load_w - cells.offload_factor * macro_load_w
    radio = cells.radio.astype(np.int64)
    is_with_macro = radio == 0
    radio = np.where(is_with_macro, np.arange(len(radio)), radio - 1)
    radio_cells = np.bincount(radio)[radio]
    idle_saving_w = np.where(is_with_macro, 0.0, cells.idle_w - cells.sleep_w)
    return PowerModel(
        offload_factor=cells.offload_factor.copy(),
        takes_offload=cells.takes_offload.copy(),
        radio=radio,
        radio_cells=radio_cells,
        idle_saving_w=idle_saving_w,
        idle_part_w=idle_saving_w / radio_cells,
        load_w=load_w,
        taking_extra_w=extra_w if policy.count_macro_power else np.zeros(len(radio)),
        macro_load_w=macro_load_w if policy.count_macro_power else 0.0,
        macro_limit=limit,
        cell_limit=load_limits(cells.throughput_mbps, policy),
    )


@inlined_kernel
def room_of(model: PowerModel, cell: int, load: float) -> float:
    """Return the load that an awake small cell can take, in its own units; 0 if it is unknown."""
    room = model.cell_limit[cell] - load
    return float(model.takes_offload[cell] * room) if room > 0 else 0.0


@inlined_kernel
def offload_of(model: PowerModel, loads: Floats, asleep: Flags) -> Offload:
    """Add up what the sleeping cells move, and what the others can take."""
    moved, spare, extra_w = 0.0, max(model.macro_limit - loads[0], 0.0), 0.0
    for cell, factor in enumerate(model.offload_factor):
        if asleep[cell]:
            moved += factor * loads[cell + 1]
        else:
            room = room_of(model, cell, loads[cell + 1])
            spare, extra_w = spare + factor * room, extra_w + room * model.taking_extra_w[cell]
    return Offload(moved, spare, extra_w)


@kernel
def fits(model: PowerModel, loads: Floats, offload: Offload) -> bool:
    """Say whether the macro is within its limit, and the moved traffic within the spare."""
    is_within_limit = loads[0] <= model.macro_limit + TOLERANCE
    return bool(is_within_limit and offload.moved <= offload.spare + TOLERANCE)


@inlined_kernel
def _used_share(offload: Offload) -> float:
    return min(offload.moved / offload.spare, 1.0) if offload.spare > 0 else 0.0


@inlined_kernel
def fill_loads_after(model: PowerModel, loads: Floats, asleep: Flags, after: Floats) -> None:
    """Fill in every load once the traffic has moved. `after` may be `loads` itself."""
    used, macro_load = _used_share(offload_of(model, loads, asleep)), loads[0]
    for cell, factor in enumerate(model.offload_factor):
        load = loads[cell + 1]
        taken = -load if asleep[cell] else used * room_of(model, cell, load)
        after[cell + 1], macro_load = load + taken, macro_load - factor * taken
    after[0] = macro_load


@inlined_kernel
def saved_w(model: PowerModel, loads: Floats, asleep: Flags, offload: Offload) -> float:
    """Return the watts that a set saves against every cell awake, given its `offload`."""
    total = -offload.moved * model.macro_load_w - _used_share(offload) * offload.extra_w
    for cell in range(len(asleep)):
        if asleep[cell]:
            total += loads[cell + 1] * model.load_w[cell]
            if model.radio[cell] == cell and is_radio_asleep(model, cell, asleep):
                total += model.idle_saving_w[cell]
    return float(total)


@inlined_kernel
def is_radio_asleep(model: PowerModel, first: int, asleep: Flags) -> bool:
    """Say whether all cells sleep on the radio of which `first` is the first cell."""
    cell, left = first, model.radio_cells[first]
    while left and (asleep[cell] or model.radio[cell] != first):
        cell, left = cell + 1, left - (model.radio[cell] == first)
    return bool(left == 0)


@kernel
def fill_saved_alone_w(model: PowerModel, loads: Floats, saved: Floats) -> None:
    """Fill in `saved_w` for each cell when it is the only one asleep, in one pass for all."""
    spare, extra_w = max(model.macro_limit - loads[0], 0.0), 0.0
    for cell, factor in enumerate(model.offload_factor):
        room = room_of(model, cell, loads[cell + 1])
        spare, extra_w = spare + factor * room, extra_w + room * model.taking_extra_w[cell]
    for cell, factor in enumerate(model.offload_factor):
        load, moved_w = loads[cell + 1], model.macro_load_w
        room = room_of(model, cell, load)
        if spare - factor * room > TOLERANCE:
            moved_w += (extra_w - room * model.taking_extra_w[cell]) / (spare - factor * room)
        idle_w = model.idle_saving_w[cell] if model.radio_cells[cell] == 1 else 0.0
        saved[cell] = idle_w + load * (model.load_w[cell] - factor * moved_w)


@kernel
def part_saved_w(
    model: PowerModel, cell: int, load: float, asleep: Flags, offload: Offload
) -> float:
    """Return one sleeping cell's part of what a set that fits saves."""
    moved_w = model.macro_load_w + (offload.extra_w / offload.spare if offload.spare > 0 else 0.0)
    part = load * (model.load_w[cell] - model.offload_factor[cell] * moved_w)
    if is_radio_asleep(model, model.radio[cell], asleep):
        part += model.idle_part_w[cell]
    return float(part)
