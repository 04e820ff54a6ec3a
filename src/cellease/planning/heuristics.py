"""The solvers that look at one slot at a time and prove nothing, and a user's own."""

import zlib
from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from cellease.arrays import Flags
from cellease.errors import InputError
from cellease.phrases import quoted
from cellease.planning.problem import Problem
from cellease.settings.solvers import Annealing
from cellease.solvers.heuristics.annealing import Cooling, solve_annealing
from cellease.solvers.heuristics.sorting import solve_in_order
from cellease.solvers.knapsack.knapsacks import Answer
from cellease.solvers.threads import ThreadPool

OwnSolver = Callable[[Problem], ArrayLike]
"""Given one macro's problem, it returns which cells sleep: (slots, cells)."""


def anneal(
    problem: Problem, settings: Annealing, seed: int, macro: str, threads: ThreadPool
) -> Answer:
    """Anneal with a seed of the macro's own, so that neither threads nor other macros matter."""
    random = np.random.default_rng([seed, zlib.crc32(macro.encode())])
    steps = np.arange(settings.steps, dtype=np.float64)
    temperatures = settings.start_temperature - settings.temperature_step * steps
    cooling = Cooling(temperatures, settings.rounds_per_cell, settings.shake_probability)
    seeds = random.integers(1 << 63, size=len(problem.capacity))
    return solve_annealing(problem, cooling, seeds, threads)


def sort_by_surplus(problem: Problem, descending: bool, threads: ThreadPool) -> Answer:
    """Order cells by demand share minus load: the paper's d-type, or ascending, its a-type."""
    surplus = problem.demand - problem.load
    return solve_in_order(problem, -surplus if descending else surplus, threads)


def below_threshold(problem: Problem, load: float, threads: ThreadPool) -> Flags:
    """Put cells to sleep whose load is below a fixed one, the quietest first, while they fit."""
    weights = np.where(problem.load < load, problem.weights, np.inf)
    return solve_in_order(replace(problem, weights=weights), problem.load, threads).asleep


def call_own_solver(
    solver: OwnSolver, name: str, problem: Problem, macro: str, threads: ThreadPool
) -> Flags:
    """Call a user's solver, on a copy that it may change, and check the form of its answer."""
    answer = solver(deepcopy(problem))
    wanted = f"solver {quoted(name)}, macro {quoted(macro)}: the answer must be"
    try:
        asleep = np.asarray(answer)
    except ValueError:
        asleep = np.empty(0)
    if asleep.shape != problem.values.shape:
        found = "None" if answer is None else f"shape {asleep.shape}"
        raise InputError(f"{wanted} (slots, cells) = {problem.values.shape}, not {found}")
    if asleep.dtype.kind not in "biuf" or not np.isin(asleep, (0, 1)).all():
        raise InputError(f"{wanted} true or false (or 1 or 0) for each cell")
    threads.report(len(asleep))
    return asleep.astype(np.bool_, order="C")
