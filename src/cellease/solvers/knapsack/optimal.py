"""The best set of sleeping cells in every slot, with a true upper bound."""

import math
from numbers import Real
from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats, Integers
from cellease.errors import InputError
from cellease.solvers.compiled import inlined_kernel, kernel
from cellease.solvers.knapsack.branching import (
    MAX_CELLS,
    Branching,
    branch_and_bound,
    new_branching,
)
from cellease.solvers.knapsack.core import SearchResult, Workspace, new_workspace, search_core
from cellease.solvers.knapsack.problem import LARGEST, TOLERANCE, Knapsacks, Solution, StopReason
from cellease.solvers.knapsack.subsets import Halves, new_halves, try_all_sets
from cellease.solvers.threads import Step, ThreadPool

EXACT_CELLS = 24
DEFAULT_GAP = 1e-4

_FEWEST_TO_BRANCH = 7
_FEW_CELLS = 14  # Up to here, trying every set is faster than searching a core.
_NEGLIGIBLE = 1 / LARGEST
_LARGEST_EXPONENT = 1023
_WORK_A_STEP = 1 << 22
_SETS_A_STATE = 32  # Sets tried in the time that the search takes for one state.


class _Candidates(NamedTuple):
    """The cells of one slot that there is something to decide about."""

    cells: Integers
    values: Floats
    weights: Floats
    chosen: Flags


class SolverBuffers(NamedTuple):
    """One thread's memory, used again for every slot."""

    candidates: _Candidates
    branching: Branching
    halves: Halves
    space: Workspace


class SlotResults(NamedTuple):
    """What the kernel fills in, for each slot."""

    asleep: Flags
    value: Floats
    shortfall: Floats
    capped: Flags


def new_solver_buffers(cells: int) -> SolverBuffers:
    """Allocate for slots of up to `cells` cells."""
    candidates = _Candidates(
        np.empty(cells, np.int64), np.empty(cells), np.empty(cells), np.empty(cells, np.bool_)
    )
    return SolverBuffers(
        candidates, new_branching(), new_halves(min(cells, _FEW_CELLS)), new_workspace(cells)
    )


def new_slot_results(slots: int, cells: int) -> SlotResults:
    """Start with every cell awake."""
    return SlotResults(
        np.zeros((slots, cells), np.bool_), np.zeros(slots), np.zeros(slots), np.zeros(slots, bool)
    )


def check_gap(gap: float | None) -> None:
    """Refuse a user's `gap` unless it is None or a share below 1."""
    if gap is not None and not (isinstance(gap, Real) and 0 <= gap < 1):
        raise InputError(f"gap is {gap!r}; it must be at least 0 and below 1, such as 0.0001")


def default_gap(gap: float | None, cells: int) -> float:
    """Return `gap`, or if it is None the one that suits this many cells."""
    return float(gap) if gap is not None else 0.0 if cells <= EXACT_CELLS else DEFAULT_GAP


def solve_optimal(knapsacks: Knapsacks, gap: float | None, threads: ThreadPool) -> Solution:
    """Solve each slot to within the relative `gap`; None is exact up to `EXACT_CELLS` cells."""
    slots, cells = knapsacks.values.shape
    given = knapsacks.values, knapsacks.weights, knapsacks.capacity, default_gap(gap, cells)
    answers = new_slot_results(slots, cells)

    def new_step() -> Step:
        memory = new_solver_buffers(cells)
        return lambda first, last: solve_slots(*given, first, last, memory, answers)

    threads.share(slots, new_step)
    reason: StopReason = "within_gap" if answers.shortfall.any() else "proven"
    if answers.capped.any():
        reason = "work_limit"
    return Solution(answers.asleep, answers.value, answers.value + answers.shortfall, reason)


@kernel
def solve_slots(
    values: Floats,
    weights: Floats,
    capacity: Floats,
    gap: float,
    first: int,
    last: int,
    memory: SolverBuffers,
    answers: SlotResults,
) -> int:
    """Solve slots from `first` towards `last` for some milliseconds; return the slot reached."""
    candidates, branching, halves, space = memory
    work = 0
    for slot in range(first, last):
        limit = min(capacity[slot] + TOLERANCE, LARGEST * LARGEST)
        asleep = answers.asleep[slot]
        scale = _value_scale(values[slot], weights[slot], limit)
        size, total = _gather(values[slot], weights[slot], limit, scale, candidates, asleep)
        candidate_values, candidate_weights = candidates.values[:size], candidates.weights[:size]
        chosen = candidates.chosen[:size]
        result = SearchResult(0.0, False, 0)
        tried = 0
        if total > limit and _FEWEST_TO_BRANCH <= size <= MAX_CELLS:
            tried = branch_and_bound(candidate_values, candidate_weights, limit, branching, chosen)
        if tried:
            work += tried
        elif total <= limit:
            for candidate in range(size):
                chosen[candidate] = True
        elif size > _FEW_CELLS:
            result = search_core(candidate_values, candidate_weights, limit, gap, space, chosen)
        elif size > 0:
            work += (
                try_all_sets(candidate_values, candidate_weights, limit, halves, chosen)
                // _SETS_A_STATE
            )

        for candidate in range(size):
            asleep[candidates.cells[candidate]] = chosen[candidate]
        value = 0.0
        for cell in range(len(asleep)):
            value += values[slot, cell] * asleep[cell]
        answers.value[slot] = value
        answers.shortfall[slot], answers.capped[slot] = result.shortfall / scale, result.capped
        work += result.states + 4 * len(asleep)
        if work > _WORK_A_STEP:
            return slot + 1
    return last


@inlined_kernel
def _value_scale(values: Floats, weights: Floats, limit: float) -> float:
    """Return the power of two that brings the highest value of a cell that fits close to 1.

    The optimum is at least that value, so what counts as negligible does not depend on the unit.
    """
    highest_value = 0.0
    for cell in range(len(values)):
        highest_value = max(highest_value, values[cell] if weights[cell] <= limit else 0.0)
    return math.ldexp(1.0, min(-math.frexp(highest_value)[1], _LARGEST_EXPONENT))


@inlined_kernel
def _gather(
    values: Floats,
    weights: Floats,
    limit: float,
    scale: float,
    candidates: _Candidates,
    asleep: Flags,
) -> tuple[int, float]:
    """Put weightless cells to sleep, and collect the others that earn and fit.

    Returns their number and total weight.
    """
    size, total = np.uint64(0), 0.0
    for cell in range(np.uint64(len(values))):
        value, weight = values[cell] * scale, weights[cell]
        earns = (value >= _NEGLIGIBLE) & (weight <= limit)
        asleep[cell] = earns & (weight < _NEGLIGIBLE)
        candidates.cells[size] = cell
        candidates.values[size] = value
        candidates.weights[size] = weight
        size += np.uint64(earns & (weight >= _NEGLIGIBLE))
    for candidate in range(size):
        total += candidates.weights[candidate]
    return int(np.int64(size)), total
