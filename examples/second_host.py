"""Add a second host, such as a high-altitude platform. First run `cellease demo --out demo`.

A sleeping cell's traffic goes whole to its macro, or to one platform that covers every macro. The
platform runs on sunlight, so its power is not counted. No rule links the slots, and no small cell
takes offload or shares a radio.
"""

import numpy as np
import polars as pl
from scipy.optimize import LinearConstraint, milp

import cellease

PLATFORM_BLOCKS, MACRO_LIMIT = 100, 0.8


def most_saved_w(slot, platform_blocks):
    """Solve one slot. A small cell has two variables: asleep on its macro, or on the platform."""
    macros = slot.filter(pl.col("macro").is_null())
    cells = slot.join(macros, left_on="macro", right_on="cell", suffix="_macro")
    load, blocks, factor = cells["load", "resource_blocks", "offload_factor"].to_numpy().T
    saved_w = cells["idle_w"] - cells["sleep_w"] + cells["load"] * cells["slope"] * cells["tx_w"]
    macro_w = load * factor * (cells["slope_macro"] * cells["tx_w_macro"]).to_numpy()
    is_under = macros["cell"].to_numpy()[:, None] == cells["macro"].to_numpy()
    spare = np.maximum(MACRO_LIMIT - macros["load"].to_numpy(), 0)

    one_host = LinearConstraint(np.tile(np.eye(len(load)), 2), ub=1)
    macro_room = LinearConstraint(np.kron([1, 0], is_under * load * factor), ub=spare)
    platform_room = LinearConstraint(np.kron([0, 1], load * blocks), ub=platform_blocks)
    best = milp(
        -np.concatenate([saved_w.to_numpy() - macro_w, saved_w]),
        constraints=[one_host, macro_room, platform_room],
        integrality=1,
        options={"mip_rel_gap": 0},
    )
    return -best.fun


policy = {"objective": "energy", "macro_limit": MACRO_LIMIT}  # In place of the demo's rules.
scenario = cellease.load("demo/scenario.toml", {"policy": policy})
times = scenario.traffic["time"].unique().sort()[:96:12]  # Every third hour of the first day.
loads = scenario.traffic.join(scenario.cells, on="cell")
slots = [loads.filter(time=time) for time in times]
table = pl.DataFrame(
    {
        "time": times,
        "macros_alone_w": [most_saved_w(slot, 0) for slot in slots],
        "with_platform_w": [most_saved_w(slot, PLATFORM_BLOCKS) for slot in slots],
    }
)
print(table)
