"""What one slot earned, as the audit would score it, and the most that it could have earned."""

from typing import NamedTuple

from cellease.arrays import Flags, Floats
from cellease.control.simulator import Simulation
from cellease.model.macro import Macro
from cellease.model.power import Offload, PowerModel, fits, is_radio_asleep, offload_of, saved_w
from cellease.model.sleep_value import SleepValues
from cellease.planning.sectors import solve_sector
from cellease.solvers.compiled import kernel
from cellease.solvers.horizon.rules import Rules
from cellease.solvers.knapsack.optimal import solve_optimal
from cellease.solvers.threads import ThreadPool


class RewardTerms(NamedTuple):
    """The real prices of every slot, in the objective's unit."""

    watt: Floats  # (slots,): of one watt saved throughout the slot
    lease: Floats  # (slots, cells)
    optimum: Floats  # (slots,): with no minimum time, and no cost of switching

    @classmethod
    def of(cls, macro: Macro) -> "RewardTerms":
        """Price the macro's slots, and solve each on its own."""
        given, threads = SleepValues.of(macro), ThreadPool(1)
        if macro.is_sector:
            best = solve_sector(given, Rules(), None, threads).asleep
        else:
            best = solve_optimal(given.knapsacks(), None, threads).asleep
        optimum = given.worth_by_slot(best)
        return cls(given.kwh_values * given.slot_kwh, given.lease_values, optimum)


@kernel
def score(simulation: Simulation, terms: RewardTerms, slot: int) -> tuple[float, bool]:
    """Return what a decided slot earned, and whether it was overloaded. Then no score is given.

    Nothing is earned where a load is missing.
    """
    power, loads, asleep = simulation.power, simulation.loads[slot], simulation.asleep[slot]
    earned, any_asleep = 0.0, False
    for cell in range(len(asleep)):
        any_asleep |= asleep[cell]
        if asleep[cell] != simulation.asleep[slot - 1, cell]:
            earned -= simulation.rules.switch_cost
    if not (any_asleep and simulation.is_recorded[slot, 0]):
        return earned, False
    offload = offload_of(power, loads, asleep)
    if not fits(power, loads, offload):
        return 0.0, True
    watts = saved_w(power, loads, asleep, offload)
    for cell in range(len(asleep)):
        if asleep[cell] and simulation.is_recorded[slot, cell + 1]:
            earned += terms.lease[slot, cell]
        elif asleep[cell]:
            watts -= _part_w(power, cell, loads[cell + 1], asleep, offload)
    return earned + watts * terms.watt[slot], False


@kernel
def _part_w(power: PowerModel, cell: int, load: float, asleep: Flags, offload: Offload) -> float:
    """Return one sleeping cell's part of what a set that fits saves."""
    moved_w = power.macro_load_w + (offload.extra_w / offload.spare if offload.spare > 0 else 0.0)
    part = load * (power.load_w[cell] - power.offload_factor[cell] * moved_w)
    if is_radio_asleep(power, power.radio[cell], asleep):
        part += power.idle_saving_w[cell] / power.radio_cells[cell]
    return float(part)
