"""The best set of sleeping cells in every slot, with a true upper bound."""

from numbers import Real
from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats, Integers
from cellease.errors import InputError
from cellease.solvers.compiled import inlined_kernel, kernel
from cellease.solvers.knapsack.bits import sum_where
from cellease.solvers.knapsack.branching import (
    MAX_CELLS,
    Branching,
    branch_and_bound,
    new_branching,
)
from cellease.solvers.knapsack.core import Workspace, new_workspace, search_core
from cellease.solvers.knapsack.knapsacks import (
    LARGEST,
    NEGLIGIBLE,
    TOLERANCE,
    Knapsacks,
    Solution,
    StopReason,
)
from cellease.solvers.knapsack.subsets import Halves, new_halves, try_pairs
from cellease.solvers.threads import Step, ThreadPool

EXACT_CELLS = 24
DEFAULT_GAP = 1e-4

_FEW_CELLS = 14  # Up to here, trying every set is faster than searching a core.
_CELLS_A_STEP = 1 << 16
_STATES_A_STEP = 1 << 22


class _Slots(NamedTuple):
    """The problem, and what the kernels fill in for each slot."""

    values: Floats
    weights: Floats
    limits: Floats
    asleep: Flags
    value: Floats
    shortfall: Floats
    is_open: Flags  # its set is not yet known to be within the gap


class _Candidates(NamedTuple):
    """The cells of one slot that there is something to decide about."""

    cells: Integers
    values: Floats
    weights: Floats
    chosen: Flags

    @classmethod
    def of(cls, cells: int) -> "_Candidates":
        return cls(
            np.empty(cells, np.int64), np.empty(cells), np.empty(cells), np.empty(cells, np.bool_)
        )


def check_gap(gap: float | None) -> None:
    """Refuse a user's `gap` unless it is None or a share below 1."""
    if gap is not None and not (isinstance(gap, Real) and 0 <= gap < 1):
        raise InputError(f"gap is {gap!r}; it must be at least 0 and below 1, such as 0.0001")


def default_gap(gap: float | None, cells: int) -> float:
    """Return `gap`, or if it is None the one that suits this many cells."""
    return float(gap) if gap is not None else 0.0 if cells <= EXACT_CELLS else DEFAULT_GAP


def solve_optimal(knapsacks: Knapsacks, gap: float | None, threads: ThreadPool) -> Solution:
    """Solve each slot to within the relative `gap`; None is exact up to `EXACT_CELLS` cells.

    The quick methods go first. The search of a core, which can solve any slot, is compiled and
    given its memory only if they leave a slot open.
    """
    count, cells = knapsacks.values.shape
    asleep, is_open = np.zeros((count, cells), np.bool_), np.zeros(count, np.bool_)
    answers = asleep, np.zeros(count), np.zeros(count), is_open
    limits = np.minimum(knapsacks.capacity + TOLERANCE, LARGEST * LARGEST)
    slots = _Slots(knapsacks.values, knapsacks.weights, limits, *answers)

    def quick_step() -> Step:
        memory = _Candidates.of(cells), new_branching(), new_halves(min(cells, _FEW_CELLS))
        stride = 1 + _CELLS_A_STEP // max(cells, 1)
        return lambda first, last: _solve_quickly(slots, first, min(last, first + stride), *memory)

    threads.without_progress().share(count, quick_step)
    left = np.flatnonzero(slots.is_open)
    threads.report(count - len(left))

    def core_step() -> Step:
        given = default_gap(gap, cells), _Candidates.of(cells), new_workspace(cells)
        return lambda first, last: first + _search_cores(slots, left[first:last], *given)

    threads.share(len(left), core_step)
    reason: StopReason = "within_gap" if slots.shortfall.any() else "proven"
    if slots.is_open.any():
        reason = "work_limit"
    return Solution(asleep, slots.value, slots.value + slots.shortfall, reason)


@kernel
def _solve_quickly(
    slots: _Slots,
    first: int,
    last: int,
    candidates: _Candidates,
    branching: Branching,
    halves: Halves,
) -> int:
    """Solve those slots from `first` to `last - 1` that a quick method can. Return `last`."""
    for slot in range(first, last):
        values, asleep, limit = slots.values[slot], slots.asleep[slot], slots.limits[slot]
        is_solved = branch_and_bound(values, slots.weights[slot], limit, branching, asleep)
        if not is_solved:
            (_, values, weights, chosen), _ = _gather(slots, slot, candidates)
            if len(asleep) > MAX_CELLS >= len(values):
                is_solved = branch_and_bound(values, weights, limit, branching, chosen)
            if not is_solved and len(values) <= _FEW_CELLS:
                try_pairs(values, weights, limit, limit, halves, chosen)
                is_solved = True
            _record(slots, slot, candidates, len(values))
        slots.is_open[slot] = not is_solved
        slots.value[slot] = sum_where(slots.values[slot], asleep)
    return last


@kernel
def _search_cores(
    slots: _Slots, wanted: Integers, gap: float, candidates: _Candidates, space: Workspace
) -> int:
    """Solve the `wanted` slots in order, for some milliseconds. Return how many were solved."""
    work = 0
    for done, slot in enumerate(wanted):
        (_, values, weights, chosen), scale = _gather(slots, slot, candidates)
        result = search_core(values, weights, slots.limits[slot], gap, space, chosen)
        slots.shortfall[slot], slots.is_open[slot] = result.shortfall / scale, result.capped
        _record(slots, slot, candidates, len(values))
        slots.value[slot] = sum_where(slots.values[slot], slots.asleep[slot])
        work += result.states + 4 * len(candidates.cells)
        if work > _STATES_A_STEP:
            return done + 1
    return len(wanted)


@inlined_kernel
def _record(slots: _Slots, slot: int, candidates: _Candidates, size: int) -> None:
    """Put the chosen candidates to sleep."""
    for candidate in range(np.uint64(size)):
        slots.asleep[slot, np.uint64(candidates.cells[candidate])] = candidates.chosen[candidate]


@inlined_kernel
def _value_scale(values: Floats, weights: Floats, limit: float) -> float:
    """Return the power of two that brings the highest value of a cell that fits close to 1.

    The optimum is at least that value, so what counts as negligible does not depend on the unit.
    """
    highest = 0
    for cell in range(np.uint64(len(values))):
        exponent = np.float64(values[cell]).view(np.int64) >> 52
        highest = max(highest, exponent * (weights[cell] <= limit))
    return float(np.int64(2045 - highest << 52).view(np.float64))  # The opposite exponent.


@inlined_kernel
def _gather(slots: _Slots, slot: int, memory: _Candidates) -> tuple[_Candidates, float]:
    """Put weightless cells to sleep, and collect the others that earn and fit.

    Returns those candidates, and the factor by which their values were scaled.
    """
    all_values, all_weights, asleep = slots.values[slot], slots.weights[slot], slots.asleep[slot]
    (cells, values, weights, chosen), limit = memory, slots.limits[slot]
    scale, size = _value_scale(all_values, all_weights, limit), np.uint64(0)
    for cell in range(np.uint64(len(all_values))):
        value, weight = all_values[cell] * scale, all_weights[cell]
        earns = (value >= NEGLIGIBLE) & (weight <= limit)
        asleep[cell] = earns & (weight < NEGLIGIBLE)
        cells[size], values[size], weights[size] = cell, value, weight
        size += np.uint64(earns & (weight >= NEGLIGIBLE))
    return _Candidates(cells[:size], values[:size], weights[:size], chosen[:size]), scale
