"""Replay a macro's warm-up under many settings, and measure their worth and their overloads."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats, Integers
from cellease.control.replay import Replay
from cellease.control.simulation_setup import replay_of
from cellease.control.simulator import Simulation
from cellease.control.thresholds.candidates import Candidate
from cellease.control.thresholds.rule import Memory, RuleContext, Thresholds, decide_slots
from cellease.control.thresholds.sheet import Sheet
from cellease.model.macro import Macro
from cellease.model.power import fill_loads_after, offload_of, saved_w
from cellease.model.sleep_value import kwh_values, lease_values
from cellease.model.thresholds import RuleForm
from cellease.solvers.compiled import kernel
from cellease.solvers.knapsack.knapsacks import TOLERANCE
from cellease.solvers.windows import overload_part

WORTH, NEAR_OVERLOADS, OVERLOADS = range(3)
"""The columns of a table of scores. The second counts near misses too."""

_DEEP = 0.1  # An overload by this much costs what its slot would have been worth.
_LOADS_A_CALL = 1 << 21


class _Trial(NamedTuple):
    simulation: Simulation
    context: RuleContext
    watt_values: Floats  # (slots,)
    lease_values: Floats  # (slots, cells)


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
        for scale, own in zip(scales, scores, strict=True):
            for first in range(0, len(candidates), stride):
                part = slice(first, first + stride)
                some = _Settings._make(array[part] for array in settings)
                _try_all(some, self._trial(scale), memory, near_miss, own[part])
        means = scores.mean(axis=0)
        means[:, 1:] = np.maximum(means[:, 1:], scores[0, :, 1:])
        return np.asarray(means)

    def _trial(self, scale: float) -> _Trial:
        if scale not in self._by_scale:
            replay, macro, timeline = self._replay, self._macro, self._macro.timeline
            loads = np.minimum(np.column_stack([macro.load, macro.cell_load]) * scale, 1.0)
            usual = replay.usual_loads_in(timeline)
            simulation = replay_of(replay.network, macro, timeline, loads, usual)
            self._by_scale[scale] = _Trial(
                simulation,
                RuleContext.of(replay, self.sheet.form, timeline, 0),
                kwh_values(macro) * (timeline.slot_hours / 1000),
                np.array(lease_values(macro), order="C"),
            )
        return self._by_scale[scale]


@kernel
def _try_all(
    settings: _Settings, trial: _Trial, memory: Memory, near_miss: float, scores: Floats
) -> None:
    simulation, context, slots = trial.simulation, trial.context, len(trial.simulation.asleep)
    for row, times in enumerate(settings.times):
        for cell in range(len(memory.wanted)):
            simulation.free_from[cell] = memory.quiet_slots[cell] = memory.busy_slots[cell] = 0
        rule = Thresholds(settings.order[row], settings.is_ordered[row], settings.loads[row], times)
        decide_slots(rule, simulation, context, memory, 1 + context.lead_slots, slots)
        _add_score(trial, near_miss, memory.counters, scores[row])


@kernel
def _add_score(trial: _Trial, near_miss: float, loads: Floats, score: Floats) -> None:
    """Add up the worth and the overloads. An overload loses the leases, and more if it is deep."""
    simulation, power = trial.simulation, trial.simulation.power
    for slot in range(1, len(trial.watt_values)):
        asleep, has_contract = simulation.asleep[slot], False
        switches, sleeping, leased, kept = 0, 0, 0.0, simulation.keep_asleep[slot]
        for cell in range(len(asleep)):
            switches += asleep[cell] != simulation.asleep[slot - 1, cell]
            has_contract |= kept[cell]
            if asleep[cell] and not kept[cell]:
                sleeping, leased = sleeping + 1, leased + trial.lease_values[slot, cell]
        score[WORTH] -= switches * simulation.rules.switch_cost
        if sleeping == 0 or np.isnan(simulation.loads[slot, 0]):
            continue
        for series, load in enumerate(simulation.loads[slot]):  # An estimate offers no spare.
            counts = series == 0 or simulation.is_recorded[slot, series] or asleep[series - 1]
            loads[series] = load if counts else np.nan
        saved = saved_w(power, loads, asleep, offload_of(power, loads, asleep))
        if has_contract:  # Only what the settings add to contracts is scored.
            saved -= saved_w(power, loads, kept, offload_of(power, loads, kept))
        fill_loads_after(power, loads, asleep, loads)
        excess = loads[0] - power.macro_limit
        is_overloaded = excess > TOLERANCE
        worth = saved * trial.watt_values[slot]
        lost = abs(worth + leased) * excess / _DEEP
        score[WORTH] += worth - lost if is_overloaded else worth + leased
        score[NEAR_OVERLOADS] += overload_part(excess, near_miss * power.macro_limit)
        score[OVERLOADS] += is_overloaded
