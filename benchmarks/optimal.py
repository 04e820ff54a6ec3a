"""The optimal solver beside OR-Tools, HiGHS and release 0.3, on knapsacks of real Milan traffic."""

from collections.abc import Iterable, Iterator
from importlib.metadata import version
from statistics import median

import numpy as np

from benchmarks.measure import Table, cpu_seconds
from benchmarks.milan import draw_network, knapsacks
from benchmarks.peers import solve_with_highs, solve_with_ortools
from benchmarks.release import Release, release_of
from cellease import solve
from cellease.arrays import Floats
from cellease.solvers.knapsack.optimal import DEFAULT_GAP

Knapsacks = tuple[Floats, Floats, Floats]
Row = dict[str, str | float]

# At the first price leasing outweighs energy, and a slot is almost subset sum. At the second the
# two are alike in size.
SPECTRUM_PRICES = ("0.78", "0.0002")
SEEDS = (0, 1, 2)
EXACT_SEEDS = range(300, 312)  # They chose no constant.
TURNS = 3
EXACT_SLOTS = {
    "0.78": {12: 2000, 20: 200, 32: 50, 64: 10},
    "0.0002": {12: 4320, 20: 2000, 32: 1000, 64: 500},
}
GAP_SLOTS = {32: 8, 64: 8, 200: 5, 1000: 3}
SUBSET_SUM_SLOTS = {32: 2, 64: 2}


def run() -> Iterator[Table]:
    """Measure the three tables, and fail if a peer contradicts an answer."""
    solve([[1]], [[1]], [1])  # Compile before timing.
    with release_of(3) as release:
        sizes = [(price, *size) for price in SPECTRUM_PRICES for size in EXACT_SLOTS[price].items()]
        rows = [_exact(release, *size) for size in sizes]
    yield Table(f"Exact, beside OR-Tools {version('ortools')}: median (worst) of the draws", rows)
    yield Table(
        f"Default gap, beside HiGHS {version('highspy')}",
        [_within_gap(price, *size) for price in SPECTRUM_PRICES for size in GAP_SLOTS.items()],
    )
    yield Table(
        "Pure subset sum",
        [_subset_sum(gap, *size) for size in SUBSET_SUM_SLOTS.items() for gap in (0, DEFAULT_GAP)],
    )


def _exact(release: Release, price: str, cells: int, slots: int) -> Row:
    draws = [_exact_seconds(release, _sample(price, cells, slots, [seed])) for seed in EXACT_SEEDS]
    ours, *others = np.transpose(draws)
    row = {"Spectrum price": price, "Cells": cells, "µs a slot": median(ours) / slots * 1e6}
    for name, theirs in zip(("OR-Tools", "0.3"), others, strict=True):
        row[f"Times faster than {name}"] = f"{median(theirs / ours):.2f} ({min(theirs / ours):.2f})"
    return row


def _exact_seconds(release: Release, problem: Knapsacks) -> Floats:
    """Return the least time of today's solver, of OR-Tools and of the release."""
    turns = []
    for _ in range(TURNS):  # Taking turns, all meet the same drift in the processor's speed.
        ours, solution = cpu_seconds(lambda: solve(*problem, gap=0))
        peers, best = cpu_seconds(lambda: solve_with_ortools(*problem))
        releases, released = release.solve(*problem, gap=0)
        turns.append((ours, peers, releases))
    assert solution.stop_reason == "proven"
    np.testing.assert_allclose(solution.value, best, rtol=1e-9, atol=1e-9 * best.max())
    np.testing.assert_allclose(solution.value, released, rtol=1e-12)
    return np.min(turns, axis=0)


def _within_gap(price: str, cells: int, slots: int) -> Row:
    problem = _sample(price, cells, slots)
    ours, solution = cpu_seconds(lambda: solve(*problem), TURNS)
    theirs, found = cpu_seconds(lambda: solve_with_highs(*problem, DEFAULT_GAP))
    np.testing.assert_allclose(solution.value, found, rtol=DEFAULT_GAP)
    np.testing.assert_array_less(found, solution.upper_bound + 1e-9 * found.max())
    return _row(price, problem, ours, "HiGHS", theirs) | {"Stop": solution.stop_reason}


def _subset_sum(gap: float, cells: int, slots: int) -> Row:
    """With value equal to weight no bound tells one cell from another: the worst case."""
    _, weights, capacity = _sample(SPECTRUM_PRICES[0], cells, slots)
    seconds, solution = cpu_seconds(lambda: solve(weights, weights, capacity, gap=gap))
    return {
        "Cells": cells,
        "Gap asked": f"{gap:g}",
        "Slots": len(capacity),
        "cellease, µs a slot": seconds / len(capacity) * 1e6,
        "Widest gap left": f"{np.max(1 - solution.value / solution.upper_bound):.1g}",
        "Stop": solution.stop_reason,
    }


def _sample(price: str, cells: int, slots: int, seeds: Iterable[int] = SEEDS) -> Knapsacks:
    """Draw `slots` of the month's slots from each seed's network."""
    parts = []
    for seed in seeds:
        values, weights, capacity = knapsacks(draw_network(cells, seed), float(price))
        drawn = np.sort(np.random.default_rng(seed).choice(len(capacity), slots, replace=False))
        parts.append((values[drawn], weights[drawn], capacity[drawn]))
    return tuple(np.concatenate(arrays) for arrays in zip(*parts, strict=True))


def _row(price: str, problem: Knapsacks, ours: float, peer: str, theirs: float) -> Row:
    slots, cells = problem[0].shape
    return {
        "Spectrum price": price,
        "Cells": cells,
        "Slots": slots,
        "cellease, µs a slot": ours / slots * 1e6,
        f"{peer}, µs a slot": theirs / slots * 1e6,
        "Times faster": theirs / ours,
    }
