"""Small made-up networks, and the model written out again, plainly, to check plans against."""

import itertools
import json
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl

import cellease
from cellease.market.clearing import recorded_macro

TYPES = {  # resource_blocks, idle_w, slope, tx_w, sleep_w
    "rrh": (75, 84, 2.8, 20, 56),
    "micro": (50, 56, 2.6, 6.3, 39),
    "pico": (25, 6.8, 4.0, 0.13, 4.3),
    "femto": (15, 4.8, 8.0, 0.05, 2.9),
}
START = datetime(2025, 1, 6, tzinfo=UTC)
LEASING = {"electricity": {"price": 0.2}, "spectrum": {"price": 0.001}, "demand": {"share": 0.7}}

CELLS = "cell,type,macro\nm,macro,\na,micro,m\nb,rrh,m\n"
TRAFFIC = """\
time,m,a,b
2025-01-06T00:00:00Z,0.2,0.4,0.3
2025-01-06T01:00:00Z,0.7,0.5,0.2
2025-01-06T02:00:00Z,0.95,0.05,0.6
"""
SCENARIO = """\
cells = "cells.csv"
traffic = "traffic.csv"
[electricity]
price = 0.2
[spectrum]
price = 0.001
[demand]
share = 0.7
"""


def write_scenario(folder, cells=CELLS, traffic=TRAFFIC, scenario=SCENARIO):
    for name, content in {
        "cells.csv": cells,
        "traffic.csv": traffic,
        "scenario.toml": scenario,
    }.items():
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / "scenario.toml"


def read_summary(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


def times(slots, minutes=60, start=START):
    return [start + timedelta(minutes=minutes * slot) for slot in range(slots)]


def one_macro(types, loads, minutes=60, start=START):
    """Frames for macro `m` over cells `c0`, `c1`...; `loads` is (slots, 1 + cells)."""
    names = ["m", *(f"c{n}" for n in range(len(types)))]
    cells = {"cell": names, "type": ["macro", *types], "macro": [None] + ["m"] * len(types)}
    traffic = dict(zip(names, np.asarray(loads, float).T, strict=True))
    stamps = times(len(loads), minutes, start)
    return {"cells": pl.DataFrame(cells), "traffic": pl.DataFrame({"time": stamps, **traffic})}


def random_network(seed, macros=1, cells=4, slots=12, minutes=60):
    random = np.random.default_rng(seed)
    rows = []
    for macro in range(macros):
        rows.append((f"m{macro}", "macro", None))
        rows += [(f"m{macro}-{n}", list(TYPES)[n % 4], f"m{macro}") for n in range(cells)]
    loads = {name: random.uniform(0.05, 0.9, slots).round(4) for name, _, _ in rows}
    return {
        "cells": pl.DataFrame(rows, ["cell", "type", "macro"], orient="row"),
        "traffic": pl.DataFrame({"time": times(slots, minutes), **loads}),
    }


def scenario_of(frames, **keys):
    return cellease.Scenario(**frames, **{**LEASING, **keys})


def first_macro(scenario):
    """The first macro, as the planner is given it."""
    return recorded_macro(scenario._network, 0)


def worth(kind, load, hours=1.0, electricity=0.2, spectrum=0.001, share=0.7, macro_power=True):
    """Return a sleeping cell's revenue, kWh saved and offload."""
    blocks, idle_w, slope, tx_w, sleep_w = TYPES[kind]
    offload = load * blocks / 100
    watts = idle_w + load * slope * tx_w - sleep_w - (offload * 4.7 * 20 if macro_power else 0)
    kwh = watts / 1000 * hours
    return kwh * electricity + min(share * load * blocks, blocks) * hours * spectrum, kwh, offload


def best_of_slot(types, loads, limit=1.0, measure=0, **terms):
    """Try every set. `measure` picks revenue (0) or kWh (1)."""
    known = [worth(k, x, **terms) for k, x in zip(types, loads[1:], strict=True) if x == x]
    sets = (s for size in range(len(known) + 1) for s in itertools.combinations(known, size))
    fitting = (s for s in sets if loads[0] + sum(cell[2] for cell in s) <= limit + 1e-9)
    return max((sum(cell[measure] for cell in s) for s in fitting), default=0.0)


def asleep(result):
    """The schedule of a one-macro result as (slots, cells)."""
    return result.schedule["asleep"].to_numpy().reshape(result.slots.height, -1)
