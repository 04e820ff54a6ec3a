"""Networks drawn from real Milan traffic, which is kept beside the checkout.

Data: Telecom Italia, from the BigDataChallenge contest, ODbL 1.0 (doi:10.7910/DVN/EGZHFV).
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

import cellease
from cellease.arrays import Floats
from cellease.model.cells import BUILT_IN_TYPES, SMALL_TYPES

ACTIVITY = Path(__file__).resolve().parents[2] / "shared" / "milan" / "activity-25-squares.csv"
NETWORK_12 = ACTIVITY.parent / "network-12" / "scenario.toml"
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
    names = [f"{kind}-{number}" for number, kind in enumerate(network.types)]
    cells = {
        "cell": ["m", *names],
        "type": ["macro", *network.types],
        "macro": [None] + ["m"] * len(names),
    }
    loads = dict(zip(names, network.cell_load.T, strict=True))
    return cellease.Scenario(
        pl.DataFrame(cells),
        pl.DataFrame({"time": network.times, "m": network.macro_load, **loads}),
        timezone="Europe/Rome",
        electricity={"price": ELECTRICITY_PRICE},
        spectrum={"price": spectrum_price},
        demand={"share": DEMAND_SHARE},
        **keys,
    )


@cache
def read_activity() -> tuple[list[str], Floats]:
    """Return the times, and each square's activity: (slots, squares)."""
    if not ACTIVITY.is_file():
        raise SystemExit(f"This benchmark needs the Milan traffic in {ACTIVITY}")
    frame = pl.read_csv(ACTIVITY)
    return frame["time"].to_list(), frame.drop("time").to_numpy()
