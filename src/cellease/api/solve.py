"""Solve knapsack problems that are given as arrays."""

from numpy.typing import ArrayLike

from cellease.solvers.knapsack.knapsacks import Solution, checked_knapsacks
from cellease.solvers.knapsack.optimal import check_gap, solve_optimal
from cellease.solvers.threads import ThreadPool, thread_count


def solve(
    values: ArrayLike,
    weights: ArrayLike,
    capacity: ArrayLike,
    gap: float | None = None,
    jobs: int | None = 1,
) -> Solution:
    """Solve one 0/1 knapsack a slot: the most value with `sum(weights) <= capacity + 1e-9`.

    Args:
        values: What each cell earns by sleeping: (slots, cells).
        weights: The load that each cell adds to the macro by sleeping: (slots, cells). A cell of
            infinite weight stays awake.
        capacity: The load that the macro can still take: (slots,).
        gap: The share by which each slot may end below its optimum. None is exact up to 24 small
            cells a macro, and 1e-4 above.
        jobs: The number of threads. None uses every core.

    Returns:
        A solution with `asleep` (slots, cells), `value` and `upper_bound` (slots,), and
        `stop_reason`.

    Raises:
        InputError: The arrays' shapes do not match, or a number is not valid.
    """
    check_gap(gap)
    threads = ThreadPool(thread_count(jobs))
    return solve_optimal(checked_knapsacks(values, weights, capacity), gap, threads)
