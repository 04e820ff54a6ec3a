"""What one slot earned, as the audit would score it, and the most that it could have earned."""

from typing import NamedTuple

import numpy as np

from cellease.arrays import Floats
from cellease.control.simulator import Simulation
from cellease.model.macro import Macro
from cellease.model.sleep_value import SleepValues, set_value
from cellease.planning.sector_plan import solve_sector
from cellease.solvers.compiled import kernel
from cellease.solvers.horizon.rules import Rules
from cellease.solvers.knapsack.optimal import solve_optimal
from cellease.solvers.threads import ThreadPool


class RewardTerms(NamedTuple):
    """The real prices of every slot, in the objective's unit."""

    sleep_values: SleepValues
    optimum: Floats  # (slots,): with no minimum time, and no cost of switching

    @classmethod
    def of(cls, macro: Macro) -> "RewardTerms":
        """Price the macro's slots, and solve each on its own."""
        sleep_values, threads = SleepValues.of(macro), ThreadPool(1)
        if macro.is_sector:
            best = solve_sector(sleep_values, Rules(), None, threads).asleep
        else:
            best = solve_optimal(sleep_values.knapsacks(), None, threads).asleep
        return cls(sleep_values, sleep_values.worth_by_slot(best))


@kernel
def score(simulation: Simulation, terms: RewardTerms, slot: int) -> tuple[float, bool]:
    """Return what a decided slot earned, and whether it was overloaded. Then it earns nothing."""
    asleep = simulation.asleep[slot]
    earned = set_value(terms.sleep_values, slot, asleep)
    if earned == -np.inf:
        return 0.0, True
    for cell in range(len(asleep)):
        if asleep[cell] != simulation.asleep[slot - 1, cell]:
            earned -= simulation.rules.switch_cost
    return earned, False
