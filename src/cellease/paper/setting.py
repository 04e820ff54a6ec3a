"""The paper's network, prices and demand, read as docs/explanations/paper.md says."""

from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

import cellease
from cellease.arrays import Floats
from cellease.model.cells import SMALL_TYPES
from cellease.paper.published import SLOTS_AN_HOUR, hourly_loads
from cellease.results.year import KIND_OF_DAY_UNSEEN
from cellease.settings.scenario_keys import DEFAULT_ELECTRICITY_PRICE
from cellease.settings.toml_text import toml_value
from cellease.tables.writer import write_table

SLOTS = 24 * SLOTS_AN_HOUR
HOURS = np.arange(SLOTS) / SLOTS_AN_HOUR
"""When each slot starts."""

SMALL_CELLS = 12
SOLVERS = ("exhaustive", "annealing", "d-type", "a-type")
IMPLIED_PRICE = 1.30 * SLOTS_AN_HOUR
"""The paper's implied price of spectrum, in GBP per RB-hour."""

DEMAND_SHARE = 0.7
"""What tenants want of a cell's blocks, over its load."""

_MIDNIGHT = datetime(2013, 11, 1, tzinfo=UTC)  # Any day would do: the paper names none.
_SCENARIO = """\
# The paper's case of {case.title}.
# Made by `cellease reproduce`, which replaces it: copy the folder before you edit it.
# The macro's load is as published by Abubakar et al.
# The small cells' loads are {origin}.

cells = "cells.csv"
traffic = "traffic.csv"
currency = "GBP"

[electricity]
price = {electricity}  # per kWh
profile = "{case.electricity_profile}"

[spectrum]
price = {spectrum:.2f}  # per RB-hour; the paper's implied price, fitted to its figures
profile = "{case.spectrum_profile}"

[demand]
share = {share}
timing = "{case.timing}"

[policy]
count_macro_power = false  # as in the paper, offloaded traffic costs the macro nothing
"""


class Case(NamedTuple):
    """One of the paper's three scenarios."""

    figure: str
    title: str
    electricity_profile: str
    spectrum_profile: str
    timing: str


CASES = {
    "fixed": Case("5a", "fixed prices", "flat", "flat", "immediate"),
    "dynamic": Case("5b", "dynamic prices", "evening-peak", "daytime-peak", "immediate"),
    "delay-tolerant": Case(
        "5c", "dynamic prices and delay-tolerant demand", "evening-peak", "daytime-peak", "shifted"
    ),
}


def small_cell_types(count: int) -> list[str]:
    """Return the type of each small cell. The four take turns."""
    return [SMALL_TYPES[cell % len(SMALL_TYPES)] for cell in range(count)]


def write_scenario(loads: Floats, origin: str, case: Case, folder: Path) -> cellease.Scenario:
    """Write and open a day of small cells with these loads, (slots, cells), under the macro."""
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
    text = _SCENARIO.format(
        case=case,
        origin=toml_value(origin)[1:-1],  # A file's name may hold a line break.
        electricity=DEFAULT_ELECTRICITY_PRICE,
        spectrum=IMPLIED_PRICE,
        share=DEMAND_SHARE,
    )
    folder.mkdir(exist_ok=True)
    write_table(pl.DataFrame(cells), folder / "cells.csv")
    write_table(pl.DataFrame(traffic), folder / "traffic.csv")
    (folder / "scenario.toml").write_text(text, encoding="utf-8")
    scenario = cellease.load(folder / "scenario.toml")
    scenario._needless_warnings = (KIND_OF_DAY_UNSEEN,)  # The study shows no year.
    return scenario
