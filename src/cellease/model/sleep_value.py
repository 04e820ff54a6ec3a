"""What putting each small cell to sleep would be worth, in the objective's unit."""

import numpy as np

from cellease.arrays import Floats
from cellease.model.macro import Macro
from cellease.model.power import power_model, saved_alone_w


def offloads(macro: Macro) -> Floats:
    """Return the load that each cell would add to the macro: (slots, cells), NaN if unknown."""
    return macro.cell_load * macro.cells.offload_factor


def sleep_values(macro: Macro) -> Floats:
    """Return each cell's worth asleep, in energy and leases: (slots, cells), NaN if unknown."""
    saved_w = saved_alone_w(power_model(macro), slice(None), macro.cell_load)
    saved_kwh = saved_w * (macro.timeline.slot_hours / 1000)
    return np.asarray(saved_kwh * kwh_values(macro)[:, None] + lease_values(macro))


def kwh_values(macro: Macro) -> Floats:
    """Return what one kWh saved is worth in each slot."""
    if macro.policy.objective == "energy":
        return np.ones(macro.timeline.slots)
    return macro.electricity_price


def lease_values(macro: Macro) -> Floats:
    """Return what each cell's spectrum would earn if it slept: (slots, cells)."""
    hours = macro.timeline.slot_hours
    if macro.policy.objective == "energy":
        return np.zeros(macro.cell_load.shape)
    if macro.bids_pay is not None:
        return macro.bids_pay * hours
    leased_rb = np.minimum(macro.demand_rb, macro.cells.resource_blocks)
    return np.asarray(leased_rb * (hours * macro.spectrum_price)[:, None])
