"""Upper bounds on one slot's knapsack. Every value and weight given here is positive.

The Dantzig bound lets one cell sleep in part (linear relaxation), which can only raise the
optimum. The cardinality bound tightens it by Lagrangian relaxation of the number of cells.
"""

from typing import NamedTuple

from cellease.arrays import Flags, Floats
from cellease.solvers.compiled import kernel
from cellease.solvers.knapsack.heap import Heap, heapify, pop

_MULTIPLIER_STEPS = 12
_FAR_MULTIPLIER = 1e3


class Greedy(NamedTuple):
    """Cells taken in order of value per weight, up to the first that does not fit."""

    value: float
    cells: int
    capacity_left: float
    critical_ratio: float  # value per weight of the first cell that does not fit; 0 if all do
    fraction: float  # the share of that cell that would fit


@kernel
def fill_greedily(
    values: Floats, weights: Floats, capacity: float, multiplier: float, heap: Heap, chosen: Flags
) -> Greedy:
    """Solve the linear relaxation with `multiplier` taken off each value; mark its whole cells.

    No set of cells is worth more than `value + critical_ratio * capacity_left` (Dantzig bound).
    """
    size = 0
    for cell in range(len(values)):
        chosen[cell] = False
        if values[cell] > multiplier:
            heap.keys[size], heap.cells[size] = (multiplier - values[cell]) / weights[cell], cell
            size += 1
    heapify(heap, size)
    value, capacity_left = 0.0, capacity
    for taken in range(size):
        critical_ratio = -heap.keys[0]
        cell = pop(heap, size - taken)
        if weights[cell] > capacity_left:
            return Greedy(
                value, taken, capacity_left, critical_ratio, capacity_left / weights[cell]
            )
        value += values[cell] - multiplier
        capacity_left -= weights[cell]
        chosen[cell] = True
    return Greedy(value, size, capacity_left, 0.0, 0.0)


@kernel
def count_bound(
    values: Floats, weights: Floats, capacity: float, count: int, heap: Heap, marks: Flags
) -> float:
    """Bound the optimum by splitting it into sets of at most `count` cells and sets of more.

    The relaxation takes `count` cells and a fraction, and so earns a fraction of whatever a cell
    is worth regardless of its weight: here, its idle power. Neither half of the split can.
    """
    highest_value = 0.0
    for value in values:
        highest_value = max(highest_value, value)
    fewer = _best_lagrangian_bound(values, weights, capacity, count, highest_value, heap, marks)
    more = _best_lagrangian_bound(
        values, weights, capacity, count + 1, -_FAR_MULTIPLIER * highest_value, heap, marks
    )
    return max(fewer, more)


@kernel
def _best_lagrangian_bound(
    values: Floats,
    weights: Floats,
    capacity: float,
    count: int,
    far: float,
    heap: Heap,
    marks: Flags,
) -> float:
    """Search the multipliers between 0 and `far` for the one that gives the lowest bound.

    Charge each cell the multiplier, and refund it `count` times. A positive multiplier lowers the
    value of no set of at most `count` cells, and a negative one of no set of at least `count`.
    So each gives a true bound. That bound is convex: try where the two nearest tangents meet.
    """
    near = 0.0
    near_bound, near_slope = _lagrangian_bound(values, weights, capacity, count, near, heap, marks)
    far_bound, far_slope = _lagrangian_bound(values, weights, capacity, count, far, heap, marks)
    lowest = min(near_bound, far_bound)
    for _ in range(_MULTIPLIER_STEPS):
        if near_slope * far_slope >= 0:
            break
        multiplier = (far_bound - near_bound + near_slope * near - far_slope * far) / (
            near_slope - far_slope
        )
        if not min(near, far) < multiplier < max(near, far):
            break
        bound, slope = _lagrangian_bound(values, weights, capacity, count, multiplier, heap, marks)
        lowest = min(lowest, bound)
        if slope * near_slope > 0:
            near, near_bound, near_slope = multiplier, bound, slope
        else:
            far, far_bound, far_slope = multiplier, bound, slope
    return lowest


@kernel
def _lagrangian_bound(
    values: Floats,
    weights: Floats,
    capacity: float,
    count: int,
    multiplier: float,
    heap: Heap,
    marks: Flags,
) -> tuple[float, float]:
    """Return the bound at one multiplier, and its slope with respect to the multiplier."""
    greedy = fill_greedily(values, weights, capacity, multiplier, heap, marks)
    bound = greedy.value + greedy.critical_ratio * greedy.capacity_left + multiplier * count
    return bound, count - greedy.cells - greedy.fraction
