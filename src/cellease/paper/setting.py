"""The paper's network, prices and demand, read as docs/explanations/paper.md says."""

from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np
import polars as pl

import cellease
from cellease.arrays import Floats
from cellease.model.cells import SMALL_TYPES
from cellease.paper.published import SLOTS_AN_HOUR, hourly_loads
from cellease.settings.scenario_keys import DEFAULT_ELECTRICITY_PRICE

SLOTS = 24 * SLOTS_AN_HOUR
HOURS = np.arange(SLOTS) / SLOTS_AN_HOUR
"""When each slot starts."""

SMALL_CELLS = 12
SOLVERS = ("exhaustive", "annealing", "d-type", "a-type")
SPECTRUM_PRICE = 1.30 * SLOTS_AN_HOUR
"""GBP per RB-hour."""

DEMAND_SHARE = 0.7
"""What tenants want of a cell's blocks, over its load."""

_MIDNIGHT = datetime(2013, 11, 1, tzinfo=UTC)  # Any day would do: the paper names none.


class Case(NamedTuple):
    """One of the paper's three scenarios."""

    title: str
    electricity_profile: str
    spectrum_profile: str
    timing: str


CASES = {
    "fixed": Case("fixed prices", "flat", "flat", "immediate"),
    "dynamic": Case("dynamic prices", "evening-peak", "daytime-peak", "immediate"),
    "delay-tolerant": Case(
        "dynamic prices and delay-tolerant demand", "evening-peak", "daytime-peak", "shifted"
    ),
}


def small_cell_types(count: int) -> list[str]:
    """Return the type of each small cell. The four take turns."""
    return [SMALL_TYPES[cell % len(SMALL_TYPES)] for cell in range(count)]


def paper_scenario(loads: Floats, case: Case) -> cellease.Scenario:
    """Put small cells with these loads, (slots, cells), under the paper's macro for a day."""
    types = small_cell_types(loads.shape[1])
    names = [f"{kind}-{cell // len(SMALL_TYPES) + 1}" for cell, kind in enumerate(types)]
    cells = {
        "cell": ["macro", *names],
        "type": ["macro", *types],
        "macro": [None, *["macro"] * len(names)],
    }
    traffic = {
        "time": [_MIDNIGHT + timedelta(hours=hour) for hour in HOURS],
        "macro": hourly_loads()["macro_load"].to_numpy().repeat(SLOTS_AN_HOUR),
        **dict(zip(names, loads.T, strict=True)),
    }
    return cellease.Scenario(
        pl.DataFrame(cells),
        pl.DataFrame(traffic),
        currency="GBP",
        electricity={"price": DEFAULT_ELECTRICITY_PRICE, "profile": case.electricity_profile},
        spectrum={"price": SPECTRUM_PRICE, "profile": case.spectrum_profile},
        demand={"share": DEMAND_SHARE, "timing": case.timing},
        policy={"count_macro_power": False},
    )
