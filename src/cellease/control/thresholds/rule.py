"""The threshold rule, after the load parameters for energy saving of 3GPP TS 28.541.

It learns of the traffic only through the counters. Backtests and tuning run this same code.
"""

from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats, Integers
from cellease.control.replay import Replay
from cellease.control.simulator import Simulation, may_sleep, step
from cellease.model.thresholds import RuleForm, utc_offset
from cellease.model.timeline import DAY_SECONDS, Timeline
from cellease.solvers.compiled import inlined_kernel
from cellease.solvers.knapsack.knapsacks import TOLERANCE

OWN_BELOW, MACRO_BELOW, COMBINED_BELOW, MACRO_ABOVE = range(4)
"""The columns of `Thresholds.loads`."""

OPENS, CLOSES, SLEEP_AFTER, WAKE_AFTER, MIN_SLEEP, MIN_AWAKE = range(6)
"""The columns of `Thresholds.times`. The first two are seconds of the day, and equal ones mean
always. The others are slots, at least 1."""


class Thresholds(NamedTuple):
    """One macro's settings."""

    order: Integers  # the cells, from the first to sleep to the last
    is_ordered: bool  # one cell sleeps or wakes in a slot; else all that are due
    loads: Floats  # (cells, 4)
    times: Integers  # (cells, 6)


class RuleContext(NamedTuple):
    """What the rule needs to know of a simulation besides its counters."""

    times_of_day: Integers  # (slots + a day,): when each slot starts, in seconds
    slot_seconds: int
    lead_slots: int
    first_slot: int  # the first that is decided; the earlier ones are only watched

    @classmethod
    def of(cls, replay: Replay, form: RuleForm, timeline: Timeline, first: int) -> "RuleContext":
        """Collect it for a simulation of this part of the replay's timeline."""
        extended = timeline.part(0, timeline.slots + timeline.slots_in(1440))
        times = np.array(extended.times_of_day)
        if form.has_utc_hours:
            times = (extended.starts + utc_offset(replay.network.timeline)) % DAY_SECONDS
        return cls(times, timeline.slot_seconds, replay.lead_slots, first)


class Memory(NamedTuple):
    """What the rule keeps from slot to slot. It changes in place."""

    quiet_slots: Integers  # (cells,): for how long both the cell and its macro have been quiet
    busy_slots: Integers  # (cells,): for how long the macro has been above its wake threshold
    wanted: Flags

    @classmethod
    def of(cls, cells: int) -> "Memory":
        """Return that of a rule which has seen nothing yet."""
        return cls(np.zeros(cells, np.int64), np.zeros(cells, np.int64), np.zeros(cells, np.bool_))


@inlined_kernel
def decide_slot(
    rule: Thresholds,
    simulation: Simulation,
    context: RuleContext,
    memory: Memory,
    counters: Floats,
    slot: int,
) -> bool:
    """Take in the newest counters, and decide a slot. Say whether its set may have changed."""
    before, wanted, is_any_due = simulation.asleep[slot - 1], memory.wanted, False
    macro, loads = counters[0], counters[1:]
    for cell in range(np.uint64(len(wanted))):
        _watch(rule, memory, cell, macro, loads[cell], simulation.power.offload_factor[cell])
        stays = before[cell] and not np.isnan(macro)
        wanted[cell] = stays and _is_allowed(rule, simulation, context, slot, cell)
        if before[cell]:
            is_any_due |= (memory.busy_slots[cell] > 0) | (not wanted[cell])
        else:
            is_any_due |= (memory.quiet_slots[cell] > 0) | simulation.keep_asleep[slot, cell]
    if slot < context.first_slot:
        return True
    if is_any_due:
        _switch(rule, simulation, context, memory, slot)
    else:
        for cell in range(np.uint64(len(wanted))):
            simulation.asleep[slot, cell] = wanted[cell]
    return is_any_due


@inlined_kernel
def _switch(
    rule: Thresholds, simulation: Simulation, context: RuleContext, memory: Memory, slot: int
) -> None:
    """Of the cells that may stay asleep, wake those that are due. Then start the sleeps now due."""
    before, wanted = simulation.asleep[slot - 1], memory.wanted
    for cell in rule.order[::-1]:
        if wanted[cell] and memory.busy_slots[cell] >= rule.times[cell, WAKE_AFTER]:
            wanted[cell] = False
            if rule.is_ordered:
                break
    for cell in rule.order:
        is_due = memory.quiet_slots[cell] >= rule.times[cell, SLEEP_AFTER] and not before[cell]
        if is_due and _may_start(rule, simulation, context, slot, cell):
            wanted[cell] = True
            if rule.is_ordered:
                break
    step(simulation, slot, wanted, True)
    for cell in range(np.uint64(len(wanted))):
        if before[cell] and not wanted[cell]:
            rested = slot + rule.times[cell, MIN_AWAKE]
            simulation.free_from[cell] = max(simulation.free_from[cell], rested)


@inlined_kernel
def _watch(
    rule: Thresholds, memory: Memory, cell: int, macro: float, load: float, factor: float
) -> None:
    """Count the quiet and the busy slots in a row. An unseen load is NaN, and so is neither."""
    is_quiet = (
        (load < rule.loads[cell, OWN_BELOW] - TOLERANCE)
        & (macro < rule.loads[cell, MACRO_BELOW] - TOLERANCE)
        & (macro + factor * load < rule.loads[cell, COMBINED_BELOW] - TOLERANCE)
    )
    is_busy = macro > rule.loads[cell, MACRO_ABOVE] + TOLERANCE
    memory.quiet_slots[cell] = (memory.quiet_slots[cell] + 1) * is_quiet
    memory.busy_slots[cell] = (memory.busy_slots[cell] + 1) * is_busy


@inlined_kernel
def _may_start(
    rule: Thresholds, simulation: Simulation, context: RuleContext, slot: int, cell: int
) -> bool:
    """Say whether a cell may start a sleep, which the end of its hours must not cut short."""
    shortest = max(rule.times[cell, MIN_SLEEP], simulation.rules.min_sleep_slots)
    for later in range(slot, min(slot + shortest, len(context.times_of_day))):
        if not _is_allowed(rule, simulation, context, later, cell):
            return False
    return may_sleep(simulation, slot, cell)


@inlined_kernel
def _is_allowed(
    rule: Thresholds, simulation: Simulation, context: RuleContext, slot: int, cell: int
) -> bool:
    """Say whether a whole slot lies in a cell's hours, which may span midnight, and is free."""
    opens, closes = rule.times[cell, OPENS], rule.times[cell, CLOSES]
    start = context.times_of_day[slot]
    length = closes - opens if closes > opens else closes - opens + DAY_SECONDS
    since = start - opens if start >= opens else start - opens + DAY_SECONDS
    awake, asleep = simulation.keep_awake, simulation.keep_asleep
    is_kept = slot < len(awake) and (awake[slot, cell] or asleep[slot, cell])
    return bool(length >= DAY_SECONDS or since + context.slot_seconds <= length) and not is_kept
