"""Replay a macro's traffic under many settings, and measure their worth and their overloads.

What a slot's counters show, and what it is worth, depends only on who sleeps in it. Like settings
mostly choose the same cells, so both are worked out once for each set, and then looked up.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats, Integers
from cellease.control.replay import Replay
from cellease.control.simulation_setup import replay_of
from cellease.control.simulator import Simulation, has_outage, read_counters
from cellease.control.thresholds.candidates import Candidate
from cellease.control.thresholds.rule import Memory, RuleContext, Thresholds, decide_slot
from cellease.control.thresholds.sheet import Sheet
from cellease.model.macro import Macro
from cellease.model.power import fill_loads_after, offload_of, saved_w
from cellease.model.sleep_value import kwh_values, lease_values
from cellease.model.thresholds import RuleForm
from cellease.solvers.compiled import inlined_kernel, kernel
from cellease.solvers.knapsack.knapsacks import TOLERANCE
from cellease.solvers.windows import overload_part

WORTH, NEAR_OVERLOADS, OVERLOADS = range(3)
"""The columns of a table of scores. The second counts near misses too."""

_DEEP = 0.1  # An overload by this much costs what its slot would have been worth.
_LOADS_A_CALL = 1 << 21
_FEW_CELLS = 5  # Up to here every set's outcome is kept. With more cells, only each slot's last.
_KEY_BITS = 62


class _Trial(NamedTuple):
    simulation: Simulation
    context: RuleContext
    watt_values: Floats  # (slots,)
    lease_values: Floats  # (slots, cells)
    # The outcomes so far: (places, slots).
    keys: Integers  # a 1, and then a bit for each cell that sleeps
    worth: Floats
    excess: Floats  # of the macro's load over its limit; minus infinity if no cell chose sleep
    counters: Floats  # with a last axis of 1 + cells
    places: Integers  # (slots,): of the sets in this replay

    @classmethod
    def of(cls, simulation: Simulation, context: RuleContext, *values: Floats) -> "_Trial":
        slots, cells = simulation.asleep.shape
        shape = 1 << cells if cells <= _FEW_CELLS else 1, slots
        outcomes = np.zeros(shape, np.int64), *np.empty((2, *shape)), np.empty((*shape, 1 + cells))
        return cls._make([simulation, context, *values, *outcomes, np.empty(slots, np.int64)])


class _Settings(NamedTuple):
    """Several candidates, with a row for each."""

    order: Integers
    is_ordered: Flags
    loads: Floats
    times: Integers


class Trials:
    """A warm-up that can be replayed many times, also with its loads scaled."""

    def __init__(self, replay: Replay, macro: Macro, form: RuleForm) -> None:
        self.sheet = Sheet(replay, form)
        self._replay, self._macro, self._by_scale = replay, macro, dict[float, _Trial]()

    def scores(
        self, candidates: Sequence[Candidate], scales: Sequence[float], near_miss: float
    ) -> Floats:
        """Average the replays. The first, of the recorded loads, must keep to a risk too."""
        cells = len(self._macro.cell_names)
        settings = _Settings(
            np.array([c.order for c in candidates], np.int64),
            np.array([c.is_ordered for c in candidates]),
            *self.sheet.arrays(candidates),
        )
        scores, memory = np.zeros((len(scales), len(candidates), 3)), Memory.of(cells)
        stride = 1 + _LOADS_A_CALL // self._macro.cell_load.size
        for first in range(0, len(candidates), stride):
            some = _Settings._make(array[first : first + stride] for array in settings)
            for scale, own in zip(scales, scores, strict=True):
                _try_all(some, self._trial(scale), memory, near_miss, own[first:])
        means = scores.mean(axis=0)
        means[:, 1:] = np.maximum(means[:, 1:], scores[0, :, 1:])
        return np.asarray(means)

    def _trial(self, scale: float) -> _Trial:
        if scale not in self._by_scale:
            replay, macro, timeline = self._replay, self._macro, self._macro.timeline
            loads = np.minimum(macro.loads * scale, 1.0)
            usual = replay.usual_loads_in(timeline)
            simulation = replay_of(replay.network, macro, timeline, loads, usual)
            self._by_scale[scale] = _Trial.of(
                simulation,
                RuleContext.of(replay, self.sheet.form, timeline, 0),
                kwh_values(macro) * (timeline.slot_hours / 1000),
                np.array(lease_values(macro), order="C"),
            )
        return self._by_scale[scale]


def run_rule(thresholds: Thresholds, simulation: Simulation, context: RuleContext) -> int:
    """Decide the slots of a new simulation. Return in how many a cell looked down."""
    shape = simulation.asleep.shape
    trial = _Trial.of(simulation, context, np.zeros(shape[0]), np.zeros(shape))
    settings = _Settings._make(np.array([setting]) for setting in thresholds)
    return _try_all(settings, trial, Memory.of(shape[1]), 1.0, np.zeros((1, 3)))


@kernel
def _try_all(
    settings: _Settings, trial: _Trial, memory: Memory, near_miss: float, scores: Floats
) -> int:
    """Replay each setting, and fill in its scores. Count the slots decided in an outage."""
    simulation, context, down_slots = trial.simulation, trial.context, 0
    for row, times in enumerate(settings.times):
        for cell in range(len(memory.wanted)):
            simulation.free_from[cell] = memory.quiet_slots[cell] = memory.busy_slots[cell] = 0
        rule = Thresholds(settings.order[row], settings.is_ordered[row], settings.loads[row], times)
        key, worth, near_overloads, overloads = 0, 0.0, 0.0, 0.0
        for slot in range(len(trial.places)):
            newest, may_differ = slot - 1 - context.lead_slots, True
            if newest >= 0:
                counters = trial.counters[trial.places[newest], newest]
                may_differ = decide_slot(rule, simulation, context, memory, counters, slot)
                if np.isnan(counters[0]) and slot >= context.first_slot:
                    down_slots += has_outage(simulation, newest)
            if may_differ:
                key, switches = _key_and_switches(simulation.asleep, slot)
                worth -= switches * simulation.rules.switch_cost
            place = trial.places[slot] = _place_of_outcome(trial, slot, key)
            worth, excess = worth + trial.worth[place, slot], trial.excess[place, slot]
            near_overloads += overload_part(excess, near_miss * simulation.power.macro_limit)
            overloads += excess > TOLERANCE
        scores[row, WORTH], scores[row, NEAR_OVERLOADS] = worth, near_overloads
        scores[row, OVERLOADS] = overloads
    return down_slots


@inlined_kernel
def _key_and_switches(schedule: Flags, slot: int) -> tuple[int, int]:
    key, switches = 1, 0
    for cell, asleep in enumerate(schedule[slot]):
        key, switches = 2 * key + asleep, switches + (asleep != schedule[max(slot - 1, 0), cell])
    return key, switches


@inlined_kernel
def _place_of_outcome(trial: _Trial, slot: int, key: int) -> int:
    """Find the outcome of a decided slot, or work it out. That of very many cells has no key."""
    simulation, place = trial.simulation, key & (len(trial.keys) - 1)
    if trial.keys[place, slot] != key or simulation.asleep.shape[1] > _KEY_BITS:
        trial.keys[place, slot], counters = key, trial.counters[place, slot]
        trial.worth[place, slot], trial.excess[place, slot] = _score(trial, slot, counters)
        read_counters(simulation, slot, counters)
        if has_outage(simulation, slot):
            counters[0] = np.nan
    return place


@inlined_kernel
def _score(trial: _Trial, slot: int, loads: Floats) -> tuple[float, float]:
    """Return a slot's worth and excess. An overload loses the leases, and more if it is deep."""
    simulation, power = trial.simulation, trial.simulation.power
    asleep, kept = simulation.asleep[slot], simulation.keep_asleep[slot]
    sleeping, leased, has_contract = 0, 0.0, False
    for cell in range(len(asleep)):
        has_contract |= kept[cell]
        if asleep[cell] and not kept[cell]:
            sleeping, leased = sleeping + 1, leased + trial.lease_values[slot, cell]
    if sleeping == 0 or np.isnan(simulation.loads[slot, 0]):
        return 0.0, -np.inf
    for series, load in enumerate(simulation.loads[slot]):  # An estimate offers no spare.
        counts = series == 0 or simulation.is_recorded[slot, series] or asleep[series - 1]
        loads[series] = load if counts else np.nan
    saved = saved_w(power, loads, asleep, offload_of(power, loads, asleep))
    if has_contract:  # Only what the settings add to contracts is scored.
        saved -= saved_w(power, loads, kept, offload_of(power, loads, kept))
    fill_loads_after(power, loads, asleep, loads)
    worth, excess = saved * trial.watt_values[slot], loads[0] - power.macro_limit
    lost = abs(worth + leased) * excess / _DEEP
    return worth - lost if excess > TOLERANCE else worth + leased, excess
