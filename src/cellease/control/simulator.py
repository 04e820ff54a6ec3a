"""One step of a network under a decision, and what its counters then show.

A controller, compiled or not, calls `step` once a slot with the cells that it wants asleep. It
learns of the traffic only through `read_counters`, which shows what a live network would.
"""

from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats, Integers
from cellease.model.power import PowerModel, fill_loads_after
from cellease.solvers.compiled import inlined_kernel, kernel
from cellease.solvers.horizon.rules import Rules, free_from
from cellease.solvers.knapsack.knapsacks import TOLERANCE


class Simulation(NamedTuple):
    """A macro's traffic and rules, and its decisions so far. The last two change in place."""

    loads: Floats  # (slots, 1 + cells), with the macro first; small cells' gaps are estimated
    is_recorded: Flags  # (slots, 1 + cells): the load is no estimate, so a counter shows it
    is_watched: Flags  # (slots, 1 + cells): a collapse of its load would be an outage
    is_down: Flags  # (slots, 1 + cells): a replayed recording shows such an outage
    moves_traffic: bool  # false for real counters, which include the offload already
    keep_awake: Flags  # (slots + the minimum sleep, cells)
    keep_asleep: Flags  # likewise, by contract; it comes before every other rule
    power: PowerModel
    rules: Rules
    asleep: Flags  # (slots, cells)
    free_from: Integers  # (cells,): the first slot in which each cell may switch again


@inlined_kernel
def step(simulation: Simulation, slot: int, wanted: Flags, may_wake_early: bool) -> int:
    """Decide a slot as `wanted`, as far as the rules allow. Return the number of wishes refused.

    `may_wake_early` lets cells wake before their minimum time, because capacity needs it.
    """
    refused = 0
    for cell in range(len(wanted)):
        was_asleep = simulation.asleep[slot - 1, cell]
        is_held = was_asleep and simulation.free_from[cell] > slot and not may_wake_early
        asleep = (wanted[cell] or is_held) and may_sleep(simulation, slot, cell)
        asleep |= simulation.keep_asleep[slot, cell]
        if asleep != was_asleep:
            simulation.free_from[cell] = free_from(simulation.rules, slot, asleep)
        simulation.asleep[slot, cell] = asleep
        refused += asleep != wanted[cell]
    return refused


@inlined_kernel
def may_sleep(simulation: Simulation, slot: int, cell: int) -> bool:
    """Say whether the rules let a cell sleep in a slot.

    To start a sleep, it must have been awake long enough, and no rule may cut that sleep short.
    """
    if simulation.asleep[slot - 1, cell]:
        return not simulation.keep_awake[slot, cell]
    allowed = simulation.free_from[cell] <= slot
    for later in range(slot, slot + simulation.rules.min_sleep_slots):
        allowed &= not simulation.keep_awake[later, cell]
    return bool(allowed)


@inlined_kernel
def read_counters(simulation: Simulation, slot: int, counters: Floats) -> None:
    """Fill in what a live network shows of a slot that has been decided; NaN where it is unseen.

    A sleeping cell shows nothing. The other counters include the offload, and stop at 1. In an
    outage they are as recorded, since a cell that is down takes nothing.
    """
    loads, asleep = simulation.loads[slot], simulation.asleep[slot]
    if simulation.moves_traffic and not has_outage(simulation, slot):
        for series, load in enumerate(loads):  # An estimated load moves, but offers no spare.
            counts = series == 0 or simulation.is_recorded[slot, series] or asleep[series - 1]
            counters[series] = load if counts else np.nan
        fill_loads_after(simulation.power, counters, asleep, counters)
        loads = counters
    for series, load in enumerate(loads):
        is_seen = series == 0 or (simulation.is_recorded[slot, series] and not asleep[series - 1])
        counters[series] = (1.0 if load > 1 else load) if is_seen else np.nan


@inlined_kernel
def has_outage(simulation: Simulation, slot: int) -> bool:
    """Say whether the macro, or an awake cell that takes offload, was down in a decided slot."""
    is_down = simulation.is_down[slot, 0]
    for cell in range(simulation.asleep.shape[1]):
        is_down |= simulation.is_down[slot, cell + 1] and not simulation.asleep[slot, cell]
    return bool(is_down)


@kernel
def shows_overload(simulation: Simulation, slot: int, macro_counter: float) -> bool:
    """Say whether a counter, which stops at 1, shows an overload with a cell that chose sleep."""
    any_asleep, macro_limit = False, simulation.power.macro_limit
    for cell, asleep in enumerate(simulation.asleep[slot]):
        any_asleep |= asleep and not simulation.keep_asleep[slot, cell]
    return any_asleep and (macro_counter > macro_limit + TOLERANCE or macro_counter >= 1)
