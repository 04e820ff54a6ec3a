"""What sleep is worth in each slot that is to be decided, before its traffic is known."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cellease.arrays import Floats
from cellease.model.macro import Macro
from cellease.model.power import power_model
from cellease.model.sleep_value import kwh_values, lease_values
from cellease.solvers.knapsack.knapsacks import TOLERANCE


class SlotValues(NamedTuple):
    """Prices in the objective's unit. Row 0 is the simulation's `first_slot`."""

    watt: Floats  # (slots,): of one watt saved throughout the slot
    fixed_lease: Floats  # (slots, cells): what a sleeping cell's spectrum earns with no load
    lease_a_load: Floats  # (slots, cells): and what each unit of load adds, if demand follows it
    usual_worth: Floats  # (slots,): of as many cells at mean load as an idle macro could take
    first_slot: int
    slot_hours: float


def slot_values(usual: Macro, mean_loads: Floats, first_slot: int) -> SlotValues:
    """Work out the values from a macro that has its usual loads, none of which is 0.

    `mean_loads` are its small cells' over a whole day.
    """
    idle, demand, hours = usual, usual.settings.demand, usual.timeline.slot_hours
    if demand and demand.follows_load_at_once:
        idle = replace(usual, demand_rb=np.zeros_like(usual.demand_rb))
    fixed_lease = np.ascontiguousarray(lease_values(idle))
    lease_a_load = np.ascontiguousarray((lease_values(usual) - fixed_lease) / usual.cell_load)
    watt, power = kwh_values(usual) * (hours / 1000), power_model(usual)
    saved_w = np.abs(power.idle_part_w) + mean_loads * power.load_w
    worth = np.abs(watt)[:, None] * saved_w + np.abs(fixed_lease + lease_a_load * mean_loads)
    taken = power.takes_offload * np.maximum(power.cell_limit, 0.0)
    capacity = max(power.macro_limit + float(taken @ power.offload_factor), TOLERANCE)
    fitting_share = capacity / max(float(mean_loads @ power.offload_factor), capacity)
    usual_worth = fitting_share * worth.sum(axis=1, where=~usual.keep_awake)
    return SlotValues(watt, fixed_lease, lease_a_load, usual_worth, first_slot, hours)
