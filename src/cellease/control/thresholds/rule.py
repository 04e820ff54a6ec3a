"""The threshold rule, after the load parameters for energy saving of 3GPP TS 28.541.

It learns of the traffic only through `read_counters`. Backtests and tuning run this same code.
"""

from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats, Integers
from cellease.control.simulator import Simulation, has_outage, may_sleep, read_counters, step
from cellease.model.timeline import DAY_SECONDS, Timeline
from cellease.solvers.compiled import inlined_kernel, kernel
from cellease.solvers.knapsack.knapsacks import TOLERANCE

_LOADS_A_CALL = 1 << 18


class Thresholds(NamedTuple):
    """One macro's settings. Each array but `order` has one entry a small cell."""

    order: Integers  # the cells, from the first to sleep to the last
    sleep_below_load: Floats
    sleep_below_macro_load: float
    wake_above_macro_load: float
    sleep_after_slots: Integers  # at least 1
    from_second: Integers  # of the day. Equal times, or 0 and a whole day, mean always
    to_second: Integers


class RuleContext(NamedTuple):
    """What the rule needs to know of a simulation besides its counters."""

    times_of_day: Integers  # (slots + the minimum sleep,): when each slot starts, in seconds
    slot_seconds: int
    lead_slots: int
    first_slot: int  # the first that is decided; the earlier ones are only watched

    @classmethod
    def of(cls, simulation: Simulation, timeline: Timeline, lead: int, first: int) -> "RuleContext":
        """Collect it for a simulation of this timeline."""
        times = timeline.part(0, len(simulation.keep_awake)).times_of_day
        return cls(np.array(times), timeline.slot_seconds, lead, first)


class Memory(NamedTuple):
    """What the rule keeps from slot to slot. It changes in place."""

    quiet_slots: Integers  # (cells,): for how long both the cell and its macro have been quiet
    down_slots: Integers  # (1,): the decided slots in which a cell looked down
    counters: Floats
    wanted: Flags

    @classmethod
    def of(cls, cells: int) -> "Memory":
        """Return that of a rule which has seen nothing yet."""
        counts = np.zeros(cells, np.int64), np.zeros(1, np.int64)
        return cls(*counts, np.empty(cells + 1), np.zeros(cells, np.bool_))


def run_rule(thresholds: Thresholds, simulation: Simulation, context: RuleContext) -> int:
    """Decide the slots of a new simulation. Return in how many a cell looked down."""
    slots, cells = simulation.asleep.shape
    memory = Memory.of(cells)
    stride = 1 + _LOADS_A_CALL // (cells + 1)
    for first in range(1 + context.lead_slots, slots, stride):
        decide_slots(thresholds, simulation, context, memory, first, min(first + stride, slots))
    return int(memory.down_slots[0])


@kernel
def decide_slots(
    rule: Thresholds,
    simulation: Simulation,
    context: RuleContext,
    memory: Memory,
    first: int,
    last: int,
) -> None:
    """Decide the slots from `first` to `last - 1`."""
    counters, wanted, quiet_slots = memory.counters, memory.wanted, memory.quiet_slots
    for slot in range(first, last):
        newest = slot - 1 - context.lead_slots
        read_counters(simulation, newest, counters)
        if has_outage(simulation, newest):
            counters[0] = np.nan
            memory.down_slots[0] += slot >= context.first_slot
        # A load that is unseen is NaN, and so is neither under nor over a threshold.
        is_quiet = counters[0] < rule.sleep_below_macro_load - TOLERANCE
        for cell in range(len(wanted)):
            is_under = is_quiet and counters[cell + 1] < rule.sleep_below_load[cell] - TOLERANCE
            quiet_slots[cell] = quiet_slots[cell] + 1 if is_under else 0
        if slot < context.first_slot:
            continue

        is_seen, time = not np.isnan(counters[0]), context.times_of_day[slot]
        for cell in range(len(wanted)):
            wanted[cell] = (
                is_seen
                and simulation.asleep[slot - 1, cell]
                and not simulation.keep_awake[slot, cell]
                and _is_within(
                    rule.from_second[cell], rule.to_second[cell], time, context.slot_seconds
                )
            )
        if counters[0] > rule.wake_above_macro_load + TOLERANCE:
            for cell in rule.order[::-1]:
                if wanted[cell]:
                    wanted[cell] = False
                    break
        elif is_quiet:
            for cell in rule.order:
                is_due = quiet_slots[cell] >= rule.sleep_after_slots[cell]
                is_due &= not simulation.asleep[slot - 1, cell]
                if is_due and _may_start(rule, simulation, context, slot, cell):
                    wanted[cell] = True
                    break
        step(simulation, slot, wanted, True)


@inlined_kernel
def _may_start(
    rule: Thresholds, simulation: Simulation, context: RuleContext, slot: int, cell: int
) -> bool:
    """Say whether a cell may start a sleep, which the end of its hours must not cut short."""
    opens, closes = rule.from_second[cell], rule.to_second[cell]
    for later in range(slot, slot + simulation.rules.min_sleep_slots):
        if not _is_within(opens, closes, context.times_of_day[later], context.slot_seconds):
            return False
    return may_sleep(simulation, slot, cell)


@kernel
def _is_within(opens: int, closes: int, start: int, seconds: int) -> bool:
    """Say whether a whole slot lies between two times of day, which may span midnight."""
    length = closes - opens if closes > opens else closes - opens + DAY_SECONDS
    since = start - opens if start >= opens else start - opens + DAY_SECONDS
    return length >= DAY_SECONDS or since + seconds <= length
