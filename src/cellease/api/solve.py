"""The bare problem: arrays in, arrays out."""

from numpy.typing import ArrayLike

from cellease.solvers.knapsack.optimal import check_gap, solve_optimal
from cellease.solvers.knapsack.problem import Solution, checked_knapsacks
from cellease.solvers.threads import ThreadPool, thread_count


def solve(
    values: ArrayLike,
    weights: ArrayLike,
    capacity: ArrayLike,
    gap: float | None = None,
    jobs: int | None = 1,
) -> Solution:
    """Solve one 0/1 knapsack a slot: the most value with `sum(weights) <= capacity + 1e-9`.

    `values` and `weights` are (slots, cells) and `capacity` is (slots,). A cell of infinite weight
    stays awake. Each slot ends within the relative `gap` of its optimum; None is exact up to 24
    cells and 1e-4 above. `jobs` is the number of threads; None takes every core.

    The solution has `asleep` (slots, cells), `value` and `upper_bound` (slots,), and `stop_reason`.
    """
    check_gap(gap)
    threads = ThreadPool(thread_count(jobs))
    return solve_optimal(checked_knapsacks(values, weights, capacity), gap, threads)
