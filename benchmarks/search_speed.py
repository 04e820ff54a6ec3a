"""The processor time of `tune` and `offer`, beside release 0.3 on a week of hours."""

import warnings
from collections.abc import Iterator
from statistics import median

import cellease
from benchmarks.measure import Table, cpu_seconds
from benchmarks.release import Release, release_of
from tests.sectors import hourly_sectors

CASES = (24, 0), (300, 0), (300, 15)
"""The sectors, and `traffic.split_minutes`. Release 0.3 splits no slot."""
SEEDS = range(3)


def run() -> Iterator[Table]:
    """Run both in turn on each draw, so that a busy machine slows both."""
    with release_of(3) as release, warnings.catch_warnings(action="ignore"):
        rows = []
        for function in ("tune", "offer"):
            _seconds(function, 2, 0, 0, release)  # Compiles.
            rows += [_compared(function, *case, release) for case in CASES]
    yield Table("A generated week of hours, on one core", rows)


def _compared(function: str, sectors: int, split: int, release: Release) -> dict[str, str | float]:
    pairs = [_seconds(function, sectors, split, seed, release) for seed in SEEDS]
    ratios = [now / before for now, before in pairs]
    return {
        "Command": function,
        "Sectors": sectors,
        "Split": "yes" if split else "no",
        "Seconds": median(now for now, _ in pairs),
        "Times 0.3, median": median(ratios),
        "Worst": max(ratios),
    }


def _seconds(
    function: str, sectors: int, split: int, seed: int, release: Release
) -> tuple[float, float]:
    keys = hourly_sectors(seed, sectors, 7) | {"policy": {"macro_limit": 0.8}}
    before, _ = release.timed(function, cellease.Scenario(**keys), jobs=1)
    keys["traffic"] = {"file": keys["traffic"], "split_minutes": split}
    scenario = cellease.Scenario(**keys)
    now, _ = cpu_seconds(lambda: getattr(cellease, function)(scenario, jobs=1))
    return now, before
