"""Upper bounds on one slot's knapsack. Every value and weight given here is positive."""

from typing import NamedTuple

from cellease.arrays import Flags, Floats
from cellease.solvers.compiled import kernel
from cellease.solvers.knapsack.heap import Heap, heapify, pop

_TOLL_STEPS = 12
_FAR_TOLL = 1e3


class Greedy(NamedTuple):
    """Cells taken in order of value per weight, up to the first that does not fit."""

    value: float
    cells: int
    room: float  # capacity left
    rate: float  # value per weight of the first cell that does not fit; 0 if all do
    fraction: float  # the share of that cell that would fit


@kernel
def fill_greedily(
    values: Floats, weights: Floats, capacity: float, toll: float, heap: Heap, chosen: Flags
) -> Greedy:
    """Solve the linear relaxation with `toll` taken off every value, and mark its whole cells.

    No set of cells is worth more than `value + rate * room` (Dantzig's bound).
    """
    size = 0
    for cell in range(len(values)):
        chosen[cell] = False
        if values[cell] > toll:
            heap.keys[size], heap.cells[size] = (toll - values[cell]) / weights[cell], cell
            size += 1
    heapify(heap, size)
    value, room = 0.0, capacity
    for taken in range(size):
        rate = -heap.keys[0]
        cell = pop(heap, size - taken)
        if weights[cell] > room:
            return Greedy(value, taken, room, rate, room / weights[cell])
        value += values[cell] - toll
        room -= weights[cell]
        chosen[cell] = True
    return Greedy(value, size, room, 0.0, 0.0)


@kernel
def count_bound(
    values: Floats, weights: Floats, capacity: float, count: int, heap: Heap, marks: Flags
) -> float:
    """Bound the optimum by splitting it into sets of at most `count` cells and sets of more.

    The relaxation takes `count` cells and a fraction, and so earns a fraction of whatever a cell
    is worth regardless of its weight: here, its idle power. Neither half of the split can.
    """
    richest = 0.0
    for value in values:
        richest = max(richest, value)
    fewer = _best_toll_bound(values, weights, capacity, count, richest, heap, marks)
    more = _best_toll_bound(values, weights, capacity, count + 1, -_FAR_TOLL * richest, heap, marks)
    return max(fewer, more)


@kernel
def _best_toll_bound(
    values: Floats,
    weights: Floats,
    capacity: float,
    count: int,
    far: float,
    heap: Heap,
    marks: Flags,
) -> float:
    """Search the tolls between 0 and `far` for the one that gives the lowest bound.

    Charge each cell a toll and refund `count` tolls. A positive toll leaves no set of at most
    `count` cells worse off, and a negative one no set of at least `count`, so every toll gives a
    true bound. That bound is convex in the toll: try where the two nearest tangents meet.
    """
    near = 0.0
    near_bound, near_slope = _toll_bound(values, weights, capacity, count, near, heap, marks)
    far_bound, far_slope = _toll_bound(values, weights, capacity, count, far, heap, marks)
    lowest = min(near_bound, far_bound)
    for _ in range(_TOLL_STEPS):
        if near_slope * far_slope >= 0:
            break
        toll = (far_bound - near_bound + near_slope * near - far_slope * far) / (
            near_slope - far_slope
        )
        if not min(near, far) < toll < max(near, far):
            break
        bound, slope = _toll_bound(values, weights, capacity, count, toll, heap, marks)
        lowest = min(lowest, bound)
        if slope * near_slope > 0:
            near, near_bound, near_slope = toll, bound, slope
        else:
            far, far_bound, far_slope = toll, bound, slope
    return lowest


@kernel
def _toll_bound(
    values: Floats,
    weights: Floats,
    capacity: float,
    count: int,
    toll: float,
    heap: Heap,
    marks: Flags,
) -> tuple[float, float]:
    """Return the bound at one toll, and its slope with respect to the toll."""
    greedy = fill_greedily(values, weights, capacity, toll, heap, marks)
    bound = greedy.value + greedy.rate * greedy.room + toll * count
    return bound, count - greedy.cells - greedy.fraction
