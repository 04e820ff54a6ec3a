"""Generated exports of throughput and volume whose true figures are known, with real flaws."""

from typing import NamedTuple

import numpy as np
import polars as pl

import cellease
from tests.networks import times

THROUGHPUT, VOLUME = "DL User throughput (Mbps)", "DL Volume (GB)"
LAYERS = {"800": (30, 1.0), "1800": (70, 1.6), "2600": (12, 0.2)}  # Mbps, and the factor


class Export(NamedTuple):
    truth: pl.DataFrame  # a cell list with both figures
    traffic: pl.DataFrame

    def scenario(self, cells=None, **keys):
        traffic = {"file": self.traffic, "throughput_column": THROUGHPUT, "volume_column": VOLUME}
        listed = self.truth.select("cell", "type", "macro") if cells is None else cells
        return cellease.Scenario(listed, traffic | {"asleep_column": "asleep"} | keys)


def generate(seed, sectors=6, days=7, noise=0.2):
    """At night, loads are mostly signalling. Some cells sleep, and their sectors then run slower.

    One value in 200 is a counter that has wrapped, and one is 0.
    """
    random, slots, count = np.random.default_rng(seed), 24 * days, 3 * sectors
    names = [f"S{n // 3}_1_L{layer}" for n, layer in enumerate([*LAYERS] * sectors)]
    is_macro = np.arange(count) % 3 == 0
    mbps, factors = np.tile(list(LAYERS.values()), (sectors, 1)).T * random.lognormal(
        0, 0.15, (2, count)
    )
    factors[is_macro] = 1.0
    hour = np.arange(slots)[:, None] % 24
    loads = (0.3 - 0.29 * np.cos(hour * np.pi / 12)) * random.uniform(0.5, 1.5, (slots, count))
    asleep = ~is_macro * ((hour >= 3) & (hour < 8)) * random.choice([0.5, 1.0], (slots, count))
    bend = np.where(loads < 0.03, 0.15, 1.0) * np.where((hour >= 3) & (hour < 8), 0.5, 1.0)
    flaws = random.lognormal(-(noise**2) / 2, noise, (2, slots, count)) * bend
    flaws *= random.choice([1, 0, 1e4], flaws.shape, p=[0.99, 0.005, 0.005])
    traffic = {
        "time": pl.Series(times(slots)).gather(np.arange(slots).repeat(count)),
        "cell": pl.concat([pl.Series(names)] * slots),
        "load": (loads * (1 - asleep)).ravel().round(4),
        "asleep": asleep.ravel(),
        THROUGHPUT: (mbps * np.maximum(1 - loads, 0.05) * flaws[0]).ravel().round(2),
        VOLUME: (9 * factors * loads * (1 - asleep) * flaws[1]).ravel().round(3),
    }
    truth = {
        "cell": names,
        "type": ["lte-4t"] * count,
        "macro": [None if n % 3 == 0 else names[n - n % 3] for n in range(count)],
        "throughput_mbps": mbps,
        "offload_factor": pl.Series(np.where(is_macro, np.nan, factors), nan_to_null=True),
    }
    return Export(pl.DataFrame(truth), pl.DataFrame(traffic))
