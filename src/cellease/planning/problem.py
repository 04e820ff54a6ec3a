"""One macro's sleep problem, as every solver sees it."""

from dataclasses import dataclass

import numpy as np

from cellease.model.arrays import Floats
from cellease.model.network import Macro
from cellease.model.worth import offloads, sleep_values
from cellease.solvers.problem import TOLERANCE, Knapsacks


@dataclass(frozen=True)
class Problem(Knapsacks):
    """A knapsack a slot, and the traffic behind it."""

    load: Floats  # (slots, cells); NaN where it is missing
    demand: Floats  # (slots, cells): what tenants want, as a share of the cell's blocks


def pose(macro: Macro) -> Problem:
    """Work out values and weights. A cell that must stay awake has no value and infinite weight."""
    capacity = macro.policy.macro_limit - macro.load
    has_room = capacity >= -TOLERANCE  # False where the macro's load is missing, too.
    may_sleep = has_room[:, None] & ~np.isnan(macro.cell_load)
    return Problem(
        values=np.where(may_sleep, sleep_values(macro), 0.0),
        weights=np.where(may_sleep, offloads(macro), np.inf),
        capacity=np.where(has_room, capacity, 0.0),
        load=macro.cell_load,
        demand=macro.demand_rb / macro.cells.resource_blocks,
    )


def sample_problem() -> Problem:
    """Return the smallest problem that makes every kernel run."""
    load = np.full((1, 2), 0.6)
    return Problem(values=load, weights=load, capacity=np.ones(1), load=load, demand=load)
