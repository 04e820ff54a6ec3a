"""Networks drawn from real Milan traffic, which is kept beside the checkout.

Without it, generated traffic of the same size takes its place.

Data: Telecom Italia, from the BigDataChallenge contest, ODbL 1.0 (doi:10.7910/DVN/EGZHFV).
"""

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import polars as pl

import cellease
from cellease.arrays import Floats
from cellease.inputs.demo.generated import AREAS, generated_load
from cellease.model.cells import BUILT_IN_TYPES, SMALL_TYPES
from cellease.model.timeline import Timeline

ACTIVITY = Path(__file__).resolve().parents[2] / "shared" / "milan" / "activity-25-squares.csv"
START = 1_383_260_400  # 1 November 2013 in Milan, a Friday
HOUR_EACH_WAY = {"min_sleep_minutes": 60, "min_awake_minutes": 60}
SLOT_HOURS = 1 / 6
ELECTRICITY_PRICE = 0.1293
DEMAND_SHARE = 0.7

_SLOTS_A_DAY = 144


class Network(NamedTuple):
    """The loads of one macro and its small cells."""

    times: list[str]
    macro_load: Floats  # (slots,)
    cell_load: Floats  # (slots, cells)
    types: list[str]

    def days(self, first: int, last: int) -> "Network":
        """Return days `first` to `last - 1`."""
        slots = slice(first * _SLOTS_A_DAY, last * _SLOTS_A_DAY)
        return Network(self.times[slots], self.macro_load[slots], self.cell_load[slots], self.types)


def draw_network(cells: int, seed: int = 0) -> Network:
    """Give the macro two squares summed and each small cell one, all scaled to their own peak.

    The types take turns. Once the squares run out they are used again, moved by whole days, so
    that the daily rhythm stays. Only beyond 690 cells do two cells share a series.
    """
    times, activity = read_activity()
    rng = np.random.default_rng(seed)
    squares = rng.permutation(activity.T)
    macro, others = squares[:2].sum(axis=0), squares[2:]
    days = [0, *rng.permutation(np.arange(1, len(times) // _SLOTS_A_DAY))]
    rounds = (divmod(cell, len(others)) for cell in range(cells))
    small = np.column_stack(
        [np.roll(others[square], days[turn % len(days)] * _SLOTS_A_DAY) for turn, square in rounds]
    )
    types = [SMALL_TYPES[cell % len(SMALL_TYPES)] for cell in range(cells)]
    return Network(times, macro / macro.max(), small / small.max(axis=0), types)


def knapsacks(network: Network, spectrum_price: float) -> tuple[Floats, Floats, Floats]:
    """Return the values, weights and capacity that the default policy gives this network."""
    figures = np.array([BUILT_IN_TYPES[name] for name in network.types], float)
    blocks, idle_w, slope, tx_w, sleep_w = figures.T
    macro_blocks, _, macro_slope, macro_tx_w, _ = BUILT_IN_TYPES["macro"]
    load = network.cell_load
    offload = load * blocks / macro_blocks
    saved_w = idle_w + load * slope * tx_w - sleep_w - offload * macro_slope * macro_tx_w
    hourly = saved_w / 1000 * ELECTRICITY_PRICE + DEMAND_SHARE * load * blocks * spectrum_price
    return hourly * SLOT_HOURS, offload, 1 - network.macro_load


def scenario_of(
    network: Network, spectrum_price: float = 0.78, **keys: object
) -> cellease.Scenario:
    """Make a scenario of the network, priced as network-12 is."""
    return cellease.Scenario(
        *tables_of(network),
        timezone="Europe/Rome",
        electricity={"price": ELECTRICITY_PRICE},
        spectrum={"price": spectrum_price},
        demand={"share": DEMAND_SHARE},
        **keys,
    )


def scenario_text(traffic_file: str) -> str:
    """Return a scenario file for generated traffic, priced as network-12 is."""
    return f"""\
# The traffic is generated.
cells = "cells.csv"
traffic = "{traffic_file}"
timezone = "Europe/Rome"
electricity.price = {ELECTRICITY_PRICE}
spectrum.price = 0.78
demand.share = {DEMAND_SHARE}
"""


def tables_of(network: Network) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the cell list and the traffic."""
    names = [f"{kind}-{number}" for number, kind in enumerate(network.types)]
    cells = {
        "cell": ["m", *names],
        "type": ["macro", *network.types],
        "macro": [None] + ["m"] * len(names),
    }
    loads = dict(zip(names, network.cell_load.T, strict=True))
    traffic = {"time": network.times, "m": network.macro_load, **loads}
    return pl.DataFrame(cells), pl.DataFrame(traffic)


def network_12(overrides: dict[str, object] | None = None) -> cellease.Scenario:
    """Load the reference network of one macro and 12 small cells, or its generated stand-in."""
    return cellease.load(network_12_file(), overrides)


def network_12_file() -> Path:
    """Return the scenario file of that network."""
    if ACTIVITY.is_file():
        return ACTIVITY.parent / "network-12" / "scenario.toml"
    return Path(_generated_network_12().name) / "scenario.toml"


def describe_traffic() -> str:
    """Say which traffic the benchmarks use."""
    if ACTIVITY.is_file():
        return "Traffic: real, from Milan, unless a table says that it is generated."
    return (
        "Traffic: generated, also for network-12, because ../shared/milan is missing. "
        "Do not compare these figures with those in docs/explanations/performance.md."
    )


@cache
def read_activity() -> tuple[list[str], Floats]:
    """Return the times, and each square's activity: (slots, squares)."""
    if not ACTIVITY.is_file():
        return _generated_activity()
    frame = pl.read_csv(ACTIVITY)
    return frame["time"].to_list(), frame.drop("time").to_numpy()


def _generated_activity() -> tuple[list[str], Floats]:
    """Generate 25 squares for 30 days."""
    timeline = Timeline(START, 600, 30 * _SLOTS_A_DAY, "Europe/Rome")
    hours = 4 * 24 + np.arange(timeline.slots) * SLOT_HOURS  # since Monday
    random = np.random.default_rng(0)
    squares = [generated_load(AREAS[n % len(AREAS)], hours, random) for n in range(25)]
    return [timeline.describe(slot) for slot in range(timeline.slots)], np.column_stack(squares)


@cache
def _generated_network_12() -> TemporaryDirectory[str]:
    """Write a scenario to a folder that lasts as long as this process."""
    scratch = TemporaryDirectory()
    folder = Path(scratch.name)
    cells, traffic = tables_of(draw_network(12))
    cells.write_csv(folder / "cells.csv")
    traffic.write_csv(folder / "traffic.csv")
    (folder / "scenario.toml").write_text(scenario_text("traffic.csv"))
    return scratch
