"""Common windows beside trying all, and offers with pooled evidence beside those without."""

import warnings
from collections.abc import Iterator
from contextlib import nullcontext
from unittest.mock import patch

import numpy as np
import polars as pl

import cellease
from benchmarks.measure import Table
from benchmarks.milan import read_activity
from cellease.control.offers.timer_controllers import FirmOffers
from tests.sectors import hourly_sectors

SEEDS = range(500, 512)  # No constant was chosen on these.
RISK, LIMIT, WARMUP_DAYS = 0.01, 0.8, 14


def run() -> Iterator[Table]:
    """Measure both at a risk of 1%."""
    with warnings.catch_warnings(action="ignore"):
        yield Table("A common window for 12 Milan sectors", [_common(seed) for seed in SEEDS])
        rows = [_pooled(days, is_pooled) for days in (4, 7) for is_pooled in (False, True)]
        yield Table("Four draws of 40 generated hourly sectors, scored on 14 days", rows)


def longest_by_trying_all(is_over: np.ndarray, hours: np.ndarray, risk: float) -> int:
    """Take (slots, sectors): whether sleep would overload. Return the most hours that fit."""
    return max(
        length
        for start in range(24)
        for length in range(25)
        if is_over[(hours - start) % 24 < length].sum() <= risk * is_over.size
    )


def _common(seed: int) -> dict[str, str | float]:
    """Give each sector two squares: one for the macro, and one for an equal second carrier."""
    (times, activity), random = read_activity(), np.random.default_rng(seed)
    squares = random.permutation(activity.T)[:24].T
    loads = np.minimum(squares / squares.mean(axis=0) * random.uniform(0.2, 0.4, 24), 1)
    names = [f"{kind}{n}" for kind in "mc" for n in range(12)]
    cells = pl.DataFrame({"cell": names, "type": "lte-4t", "macro": [None] * 12 + names[:12]})
    traffic = pl.DataFrame({"time": times, **dict(zip(names, loads.T, strict=True))})
    scenario = cellease.Scenario(
        cells, traffic, timezone="Europe/Rome", policy={"macro_limit": LIMIT}
    )
    result = cellease.offer(scenario, RISK, WARMUP_DAYS, common=1)
    is_over, hours = loads[:, :12] + loads[:, 12:] > LIMIT, np.arange(len(times)) // 6 % 24
    past, later = slice(144 * WARMUP_DAYS), slice(144 * WARMUP_DAYS, None)
    return {
        "Seed": seed,
        "Hours": round(24 * result.summary.asleep_share),
        "Best in the warm-up": longest_by_trying_all(is_over[past], hours[past], RISK),
        "Best in hindsight": longest_by_trying_all(is_over[later], hours[later], RISK),
        "Overloaded": f"{result.summary.overload_share:.2%}",
    }


def _pooled(days: int, is_pooled: bool) -> dict[str, str | float]:
    summaries = []
    for seed in SEEDS[:4]:
        frames = hourly_sectors(seed, 40, days + 14)
        scenario = cellease.Scenario(**frames, policy={"macro_limit": LIMIT})
        alone = patch("cellease.api.offer.firm_offers", return_value=FirmOffers(3))
        with nullcontext() if is_pooled else alone:
            summaries.append(cellease.offer(scenario, RISK, days, jobs=1).summary)
    shares = [summary.overload_share for summary in summaries]
    return {
        "Days of warm-up": days,
        "Pooled": "yes" if is_pooled else "no",
        "kWh saved": sum(summary.energy_saved_kwh for summary in summaries),
        "Overloaded": f"{np.mean(shares):.2%}",
        "Worst draw": f"{max(shares):.2%}",
    }
