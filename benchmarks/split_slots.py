"""Settings that are found on hourly means, and replayed on the short slots behind them."""

import warnings
from collections.abc import Iterator
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import polars as pl
from scipy.signal import lfilter

import cellease
from benchmarks.measure import Table
from benchmarks.milan import read_activity
from cellease.arrays import Floats
from cellease.inputs.demo.generated import AREAS, generated_load
from cellease.model import split_slots
from tests.networks import times

SEEDS = range(300, 312)  # No constant was chosen on these.
RISK, WARMUP_DAYS, DAYS, SECTORS, CARRIERS = 0.01, 7, 14, 8, 4


class Truth(NamedTuple):
    """Sectors whose short slots are known."""

    loads: Floats  # (slots, sectors * carriers), each sector with its macro first
    minutes: int

    def scenario(self, is_hourly: bool = False, split_minutes: int = 0) -> cellease.Scenario:
        """Return the sectors with their true slots, or with only the means of their hours."""
        names = [f"s{n // CARRIERS}-{n % CARRIERS}" for n in range(self.loads.shape[1])]
        macros = [None if name.endswith("-0") else f"{name[:-1]}0" for name in names]
        cells = pl.DataFrame({"cell": names, "type": "lte-4t", "macro": macros})
        minutes = 60 if is_hourly else self.minutes
        loads = self.loads.reshape(-1, minutes // self.minutes, len(names)).mean(axis=1)
        traffic = pl.DataFrame(loads, names).with_columns(
            time=pl.Series(times(len(loads), minutes))
        )
        keys = {"file": traffic, "split_minutes": split_minutes}
        return cellease.Scenario(cells, keys, policy={"macro_limit": 0.8})


def run() -> Iterator[Table]:
    """Compare no split, a smooth split and ours with tuning on the true slots."""
    with warnings.catch_warnings(action="ignore"):
        for title, draw in (("Milan's 10-minute activity", milan), ("Generated cells", generated)):
            truths = [draw(seed) for seed in SEEDS]
            rows = [row for command in ("tune", "offer") for row in compared(truths, command)]
            yield Table(f"{title}, at a risk of 1%", rows)


def milan(seed: int) -> Truth:
    """Give each carrier a square of its own, from a random day on."""
    random, activity = np.random.default_rng(seed), read_activity()[1]
    squares = activity[144 * random.integers(30 - DAYS + 1) :][: 144 * DAYS]
    drawn = [random.choice(25, CARRIERS, replace=False) for _ in range(SECTORS)]
    return Truth(_as_loads(squares[:, np.concatenate(drawn)], random), 10)


def generated(seed: int) -> Truth:
    """Make sectors that vary by 12 to 42% between the quarters of a busy hour.

    The method is not the split's own: the noise does not shrink with the load, it lasts from one
    quarter to the next, and each sector has its own memory and its own common share.
    """
    random, hours, sectors = np.random.default_rng(seed), np.arange(96 * DAYS) / 4, []
    for variation in random.uniform(0.12, 0.42, SECTORS):
        area, memory, common = (
            random.choice(AREAS),
            random.uniform(0, 0.7),
            random.uniform(0.2, 0.8),
        )
        shocks = random.standard_normal((len(hours), 1 + CARRIERS))
        noise = common**0.5 * shocks[:, :1] + (1 - common) ** 0.5 * shocks[:, 1:]
        noise = lfilter([1], [1, -memory], noise, axis=0)
        noise *= variation / noise.reshape(-1, 4, CARRIERS).std(axis=1, ddof=1).mean()
        rhythms = [generated_load(area, hours, random) for _ in range(CARRIERS)]
        sectors.append(np.column_stack(rhythms) * np.exp(noise))
    return Truth(_as_loads(np.hstack(sectors), random), 15)


def _as_loads(activity: Floats, random: np.random.Generator) -> Floats:
    busy = random.uniform(0.35, 0.85, SECTORS).repeat(CARRIERS)
    levels = busy * random.uniform(0.5, 1.1, len(busy))
    return np.minimum(activity / np.quantile(activity, 0.95, axis=0) * levels, 1)


def stated_and_true(truth: Truth, given: cellease.Scenario, command: str) -> list[float]:
    """Find settings on `given`. Return their stated and true saving, and the two overloads."""
    found = getattr(cellease, command)(given, RISK, WARMUP_DAYS)
    sheet = {"thresholds": found.thresholds} if command == "tune" else {"offers": found.offers}
    both = found.summary, cellease.backtest(truth.scenario(), RISK, WARMUP_DAYS, **sheet).summary
    return [*(x.energy_saved_kwh for x in both), *(x.overload_share for x in both)]


def compared(truths: list[Truth], command: str) -> Iterator[dict[str, str | float]]:
    """Yield a row for each way to tune, with the means of all `truths`."""

    def scores(is_hourly: bool, is_split: bool) -> Floats:
        given = (x.scenario(is_hourly, x.minutes * is_split) for x in truths)
        return np.array(
            [stated_and_true(*pair, command) for pair in zip(truths, given, strict=True)]
        )

    ways = {"true slots": scores(False, False), "hours": scores(True, False)}
    with patch.object(split_slots, "_NOISE", 0):
        ways["smooth split"] = scores(True, True)
    ways["split"] = scores(True, True)
    for way, figures in ways.items():
        stated, true, stated_overloads, overloads = figures.mean(axis=0)
        yield {
            "Command": command,
            "Tuned on": way,
            "Stated saving against the true": f"{stated / true - 1:+.1%}",
            "Stated overloads": f"{stated_overloads:.2%}",
            "True overloads": f"{overloads:.2%}",
            "Worst draw": f"{figures[:, 3].max():.2%}",
            "Of the saving from true slots": f"{true / ways['true slots'][:, 1].mean():.1%}",
        }
