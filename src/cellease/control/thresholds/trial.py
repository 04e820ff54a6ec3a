"""Replay a macro's warm-up under some thresholds, and measure their worth and their overloads."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cellease.arrays import Floats
from cellease.control.forecast.calibration import HISTORY_DAYS
from cellease.control.recording import replay_of
from cellease.control.replay import Replay
from cellease.control.simulator import Simulation
from cellease.control.thresholds.rule import RuleContext, Thresholds, run_rule
from cellease.market.clearing import make_macro
from cellease.model.macro import Macro
from cellease.model.power import fill_loads_after, offload_of, saved_w
from cellease.model.sleep_value import kwh_values, lease_values
from cellease.solvers.compiled import kernel
from cellease.solvers.knapsack.problem import TOLERANCE


class TrialScore(NamedTuple):
    """How some thresholds fared."""

    worth: float  # in the objective's unit
    overloads: float  # in slots, with near misses


def warmup_macro(replay: Replay) -> Macro:
    """Return the macro in the last days of its history, with their own prices and demand."""
    network, history = replay.network, replay.history
    whole = network.timeline
    loads = replay.calibration.usual_loads(whole)  # In place of the later ones.
    loads[: len(history)] = history
    began = int(np.argmax(~np.isnan(history[:, 0])))
    first = max(began, len(history) - whole.slots_in(HISTORY_DAYS * 1440))
    macro = make_macro(network, replay.usual.first_row, loads, replay.calibration.statistics)
    return macro.during(whole.part(first, len(history)))


@dataclass(frozen=True)
class Trial:
    """A warm-up that can be replayed many times."""

    simulation: Simulation
    context: RuleContext
    watt_values: Floats  # (slots,)
    lease_values: Floats  # (slots, cells)
    near_miss: float  # a load within this share of the limit counts as part of an overload

    @classmethod
    def of(cls, replay: Replay, macro: Macro, scale: float, near_miss: float) -> "Trial":
        """Set up the `warmup_macro`, with every load multiplied by `scale`."""
        timeline = macro.timeline
        loads = np.minimum(np.column_stack([macro.load, macro.cell_load]) * scale, 1.0)
        usual = replay.calibration.usual_loads(timeline)
        simulation = replay_of(replay.network, macro, timeline, loads, usual)
        return cls(
            simulation,
            RuleContext.of(simulation, timeline, replay.lead_slots, 0),
            kwh_values(macro) * (timeline.slot_hours / 1000),
            np.array(lease_values(macro), order="C"),
            near_miss,
        )

    def run(self, thresholds: Thresholds) -> TrialScore:
        """Replay the warm-up from its start."""
        simulation = self.simulation
        simulation.free_from[:] = 0
        run_rule(thresholds, simulation, self.context)
        after = np.empty(simulation.loads.shape[1])
        return TrialScore(
            *_score(simulation, self.watt_values, self.lease_values, self.near_miss, after)
        )


@kernel
def _score(
    simulation: Simulation, watt_values: Floats, leases: Floats, near_miss: float, after: Floats
) -> tuple[float, float]:
    """Add up the worth, in which an overload loses the leases, and the overloads and near misses.

    Overloads are too few to count: a search would find the settings that just miss each of them.
    """
    power, worth, overloads = simulation.power, 0.0, 0.0
    for slot in range(1, len(watt_values)):
        loads, asleep = simulation.loads[slot], simulation.asleep[slot]
        switches, sleeping, leased = 0, 0, 0.0
        for cell in range(len(asleep)):
            switches += asleep[cell] != simulation.asleep[slot - 1, cell]
            if asleep[cell]:
                sleeping, leased = sleeping + 1, leased + leases[slot, cell]
        worth -= switches * simulation.rules.switch_cost
        if sleeping == 0 or np.isnan(loads[0]):
            continue
        saved = saved_w(power, loads, asleep, offload_of(power, loads, asleep))
        fill_loads_after(power, loads, asleep, after)
        excess = after[0] - power.macro_limit
        worth += saved * watt_values[slot] + (leased if excess <= TOLERANCE else 0.0)
        overloads += min(max(0.5 + excess / (2 * near_miss * power.macro_limit), 0.0), 1.0)
    return worth, overloads
