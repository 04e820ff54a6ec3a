"""What putting each small cell to sleep would be worth, and what it would weigh on the macro."""

import numpy as np

from cellease.arrays import Floats
from cellease.model.macro import Macro


def offloads(macro: Macro) -> Floats:
    """Return the load that each cell would add to the macro: (slots, cells), NaN if unknown."""
    return macro.cell_load * macro.cells.offload_factor


def sleep_values(macro: Macro) -> Floats:
    """Return each cell's worth asleep, in the objective's unit: (slots, cells), NaN if unknown.

    saved_w = idle_w + load * slope * tx_w - sleep_w - offload * slope[macro] * tx_w[macro]
    revenue = saved_kwh * electricity price + min(demand, blocks) * hours * spectrum price
    """
    cells, hours = macro.cells, macro.timeline.slot_hours
    watts_a_load = cells.slope * cells.tx_w
    if macro.policy.count_macro_power:
        watts_a_load = watts_a_load - cells.offload_factor * macro.own.slope * macro.own.tx_w
    saved_kwh = (cells.idle_w - cells.sleep_w + macro.cell_load * watts_a_load) * (hours / 1000)
    if macro.policy.objective == "energy":
        return saved_kwh
    if macro.bids_pay is None:
        leased_rb = np.minimum(macro.demand_rb, cells.resource_blocks)
        lease = leased_rb * (hours * macro.spectrum_price)[:, None]
    else:
        lease = macro.bids_pay * hours
    return saved_kwh * macro.electricity_price[:, None] + lease
