"""The processor time of `tune` and `offer`, beside release 0.3 on the same hourly slots."""

import warnings
from collections.abc import Iterator
from statistics import median

import cellease
from benchmarks.measure import Table, cpu_seconds
from benchmarks.release import Release, release_of
from tests.sectors import hourly_sectors

SECTORS = 24, 300
SEEDS = range(3)


def run() -> Iterator[Table]:
    """Run both in turn on each draw, so that a busy machine slows both."""
    with release_of(3) as release, warnings.catch_warnings(action="ignore"):
        rows = []
        for function in ("tune", "offer"):
            _seconds(function, 2, 0, release)  # Compiles.
            rows += [_compared(function, sectors, release) for sectors in SECTORS]
    yield Table("A generated week of hours, on one core", rows)


def _compared(function: str, sectors: int, release: Release) -> dict[str, str | float]:
    pairs = [_seconds(function, sectors, seed, release) for seed in SEEDS]
    ratios = [now / before for now, before in pairs]
    return {
        "Command": function,
        "Sectors": sectors,
        "Seconds": median(now for now, _ in pairs),
        "Times 0.3, median": median(ratios),
        "Worst": max(ratios),
    }


def _seconds(function: str, sectors: int, seed: int, release: Release) -> tuple[float, float]:
    scenario = cellease.Scenario(**hourly_sectors(seed, sectors, 7), policy={"macro_limit": 0.8})
    before, _ = release.timed(function, scenario, jobs=1)
    now, _ = cpu_seconds(lambda: getattr(cellease, function)(scenario, jobs=1))
    return now, before
