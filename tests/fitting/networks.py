"""Generated networks whose true power figures are known."""

from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.testing import assert_allclose

import cellease
from tests.networks import times


class Generated(NamedTuple):
    cells: pl.DataFrame
    traffic: pl.DataFrame
    readings: pl.DataFrame
    truth: pl.DataFrame  # cell, idle_w, load_w, sleep_w, saving_w
    saved_kwh: float

    def scenario(self, traffic=None, meters=None, **keys):
        return cellease.Scenario(
            self.cells,
            {"file": self.traffic, "asleep_column": "asleep", **(traffic or {})},
            meters={"file": self.readings, "unit": "Wh", **(meters or {})},
            **keys,
        )


def generate(
    seed,
    sites=12,
    days=6,
    noise=0.02,
    memory=0.0,
    by_site=False,
    minutes=60,
    *,
    rollout_day=0,
    step=0.0,
    cooling=0.0,
    other_w=0.0,
    load_noise=0.6,
):
    """Each site has a coverage cell that never sleeps and two capacity cells that do.

    From the `rollout_day` on they sleep, and the meters read more by the share `step`. Cooling adds
    up to this share of a meter's mean power in the afternoon, and other equipment adds `other_w`.
    """
    random, slots, count = np.random.default_rng(seed), days * 1440 // minutes, 3 * sites
    sleeps, hours = np.arange(count) % 3 > 0, minutes / 60
    idle_w = np.where(sleeps, 300, 180) * random.normal(1, 0.08, count)
    saving_w = 140 * random.normal(1, 0.1, count)
    load_w = np.where(sleeps, 260, 120) * random.normal(1, 0.1, count)
    hour = np.arange(slots)[:, None] * hours % 24
    asleep = sleeps * (hour < 6) * random.choice([0, 0.5, 1, 1], (slots, count))
    is_rolled_out = np.arange(slots)[:, None] * hours >= 24 * rollout_day
    asleep *= is_rolled_out
    spread = random.uniform(1 - load_noise, 1 + load_noise, (slots, count))
    loads = (0.35 - 0.25 * np.cos(hour * np.pi / 12)) * spread
    loads *= 1 - asleep
    names = [f"s{n // 3}-{n % 3}" for n in range(count)]
    meters, watts = names, idle_w - saving_w * asleep + load_w * loads
    if by_site:
        meters, watts = [f"s{n}" for n in range(sites)], watts.reshape(slots, sites, 3).sum(axis=2)
    errors = random.normal(0, noise * (1 - memory**2) ** 0.5, watts.shape)
    for slot in range(1, slots):
        errors[slot] += memory * errors[slot - 1]
    heat = np.maximum(np.cos((hour - 14) * np.pi / 12), 0)
    energy = (watts + other_w + watts.mean(axis=0) * (errors + cooling * heat)) * hours
    energy *= 1 + step * is_rolled_out

    def long(keys, name, **columns):
        stamps = pl.Series(times(slots, minutes)).gather(np.arange(slots).repeat(len(keys)))
        values = {column: array.ravel() for column, array in columns.items()}
        return pl.DataFrame({"time": stamps, name: pl.concat([pl.Series(keys)] * slots), **values})

    cells = {"cell": names, "type": np.where(sleeps, "capacity", "coverage")}
    cells["meter"] = np.repeat(meters, 3) if by_site else meters
    truth = {"idle_w": idle_w, "load_w": load_w, "sleep_w": idle_w - saving_w, "saving_w": saving_w}
    return Generated(
        pl.DataFrame(cells),
        long(names, "cell", load=loads, asleep=asleep),
        long(meters, "meter", energy=energy),
        pl.DataFrame({"cell": names, **truth}),
        float((saving_w * asleep).sum() * hours / 1000),
    )


def beside_truth(fit, network):
    truth = network.truth.unpivot(index="cell", variable_name="figure", value_name="truth")
    return fit.figures.join(truth, on=["cell", "figure"])


def with_readings(network, *changes, **columns):
    return network._replace(readings=network.readings.with_columns(*changes, **columns))


def assert_recovered(fit, network, rtol):
    known = beside_truth(fit, network).filter(source="measured")
    assert known.height >= network.cells.height
    assert_allclose(known["value"], known["truth"], rtol=rtol)
