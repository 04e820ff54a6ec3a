"""One slot's knapsack by branch and bound: the fastest way when cells differ in value per weight.

The search starts from the greedy set, and works outwards from the first cell that does not fit, as
in Pisinger's Expknap. A set with capacity left may gain the next worse cell, and one that is too
heavy may lose the next better one. That cell's value per weight bounds all that can follow.
Sets wait in a queue, so that the processor meets hardly any branch that it cannot predict.
"""

from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats, Integers
from cellease.solvers.compiled import inlined_kernel

MAX_CELLS = 40

_MOST_SETS = 4096
_LEAST_SPREAD = 0.06  # If values are closer than this to one ratio, bounds cut off too little.
_MEMBERS = 16  # A node holds its next better and next worse cell, and from this bit its changes.


class Branching(NamedTuple):
    """The cells by falling value per weight, from position 1 on; and the queue."""

    unsorted_ratios: Floats
    positions: Integers
    ratios: Floats
    values: Floats  # negative for a cell of the greedy set, which can only be lost
    weights: Floats  # likewise
    nodes: Integers
    node_rooms: Floats
    node_values: Floats


def new_branching() -> Branching:
    """Allocate one thread's memory."""
    unsorted_ratios, ratios, values, weights = np.zeros((4, MAX_CELLS + 3))
    rooms, worths = np.empty((2, _MOST_SETS + 2))
    positions, nodes = np.empty(MAX_CELLS, np.int64), np.empty(_MOST_SETS + 2, np.int64)
    return Branching(unsorted_ratios, positions, ratios, values, weights, nodes, rooms, worths)


@inlined_kernel
def branch_and_bound(
    given_values: Floats, given_weights: Floats, capacity: float, memory: Branching, chosen: Flags
) -> int:
    """Mark the best set in `chosen`, and count those tried. Give up with 0 if that takes long."""
    _sort(given_values, given_weights, memory)
    _, positions, ratios, values, weights, nodes, rooms, worths = memory
    cells, greedy, value, room = len(given_values), 0, 0.0, capacity
    while greedy < cells and weights[greedy + 1] <= room:
        greedy += 1
        value, room = value + values[greedy], room - weights[greedy]
        values[greedy], weights[greedy] = -values[greedy], -weights[greedy]
    critical_ratio, spread = ratios[greedy + 1], 0.0
    for position in range(np.uint64(1), np.uint64(cells + 1)):
        spread += abs(values[position] - critical_ratio * weights[position])
    if spread < _LEAST_SPREAD * (value + critical_ratio * room):
        return 0

    best, best_node, left = value, 0, room
    for position in range(greedy + 2, cells + 1):
        fits = weights[position] <= left
        best, left = best + values[position] * fits, left - weights[position] * fits
        best_node |= fits << (_MEMBERS + position)
    nodes[0], rooms[0], worths[0] = greedy | (greedy + 1) << 8, room, value
    head, tail = np.uint64(0), np.uint64(1)
    while head < tail:
        if tail >= _MOST_SETS:
            return 0
        node, room, value, head = nodes[head], rooms[head], worths[head], head + np.uint64(1)
        side = _side(room)
        position = node >> side & 255
        node += (side << 5) + (side >> 3) - 1  # One further out: 256 more, or 1 less.
        nodes[tail], rooms[tail], worths[tail] = node, room, value
        tail += np.uint64(value + room * ratios[np.uint64(node >> side & 255)] > best)
        room, value = room - weights[np.uint64(position)], value + values[np.uint64(position)]
        node |= 1 << (_MEMBERS + position)
        if (room >= 0) & (value > best):
            best, best_node = value, node
        nodes[tail], rooms[tail], worths[tail] = node, room, value
        tail += np.uint64(value + room * ratios[np.uint64(node >> _side(room) & 255)] > best)
    for cell in range(np.uint64(cells)):
        chosen[cell] = (positions[cell] <= greedy) ^ (best_node >> (_MEMBERS + positions[cell]) & 1)
    return int(np.int64(tail))


@inlined_kernel
def _side(room: float) -> int:
    """Return where a node holds its next cell: bit 8 if there is room, else bit 0."""
    return int(~np.float64(room).view(np.int64) >> 60 & 8)


@inlined_kernel
def _sort(values: Floats, weights: Floats, memory: Branching) -> None:
    """Place each cell by counting the better ones, in vector loops. Both ends get a guard."""
    cells, unsorted = np.uint64(len(values)), memory.unsorted_ratios
    for cell in range(cells):
        unsorted[cell] = values[cell] / weights[cell]
    for cell in range(cells):
        ratio, position = unsorted[cell], np.uint64(1)
        for other in range(cells):
            position += np.uint64(
                (unsorted[other] > ratio) | ((unsorted[other] == ratio) & (other < cell))
            )
        memory.positions[cell], memory.ratios[position] = position, ratio
        memory.values[position], memory.weights[position] = values[cell], weights[cell]
    end = len(values) + 1
    memory.ratios[0] = np.inf
    memory.ratios[end] = memory.ratios[end + 1] = memory.values[end] = memory.weights[end] = 0.0
