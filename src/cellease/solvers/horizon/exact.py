"""The exact plan under minimum times and a switching cost, by dynamic programming.

It needs only a table of what every set of sleeping cells is worth in every slot, so values need not
add up over cells.

Each cell goes round a cycle of `min_sleep_slots + min_awake_slots` stages: 0 is awake and free to
switch, 1 to `min_sleep_slots` are asleep, and the rest are awake and not yet free. In each slot a
cell moves on by one stage, or waits in one of the two stages in which it is free. A state holds one
stage for each cell. Cells move independently, so the best way into every state is found one cell at
a time. A stage is stored at place `(stage - slots done) % stages`, so moving on copies nothing.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellease.arrays import Flags, Floats, Integers
from cellease.solvers.compiled import kernel
from cellease.solvers.horizon.rules import Rules
from cellease.solvers.knapsack.knapsacks import TOLERANCE, Knapsacks
from cellease.solvers.threads import ThreadPool

MAX_STATES = 1 << 16

SetValues = Callable[[int, int], Floats]
"""Given a first and an end slot, it returns (slots, sets); -inf for a set that is not allowed."""

_STRETCH_STATES = 1 << 22
_TIE = 1e-11  # Each sleeping cell loses this share of the best value, so that ties stay awake.


class _Buffers(NamedTuple):
    best: Floats  # (states,): the most that can be earned on the way to each
    waited: NDArray[np.uint8]  # (slots, cells, states / stages): 1 if awake, plus 2 if asleep
    sets: Integers  # (states / stages,): who sleeps, of all cells but the last
    ties: Floats  # (sets,): the cells in each


def count_states(rules: Rules, cells: int) -> int:
    """Return how many states the exact plan of so many cells needs."""
    return int((rules.min_sleep_slots + rules.min_awake_slots) ** cells)


def summed_values(knapsacks: Knapsacks) -> SetValues:
    """Return the table of a problem in which values and weights add up."""

    def set_values(first: int, last: int) -> Floats:
        sums = np.zeros((2, 1 << knapsacks.values.shape[1], last - first))
        for cell in range(knapsacks.values.shape[1]):
            for total, each in zip(sums, (knapsacks.values, knapsacks.weights), strict=True):
                total[1 << cell : 2 << cell] = total[: 1 << cell] + each[first:last, cell]
        sums[0, 1:][sums[1, 1:] > knapsacks.capacity[first:last] + TOLERANCE] = -np.inf
        return np.ascontiguousarray(sums[0].T)

    return set_values


def solve_exactly(
    set_values: SetValues, slots: int, cells: int, rules: Rules, threads: ThreadPool
) -> Flags:
    """Return the best schedule. A long horizon is cut into stretches, and worked through twice."""
    states, asleep = count_states(rules, cells), np.zeros((slots, cells), np.bool_)
    if not cells:
        threads.report(slots)
        return asleep
    length = min(slots, max(math.isqrt(slots), _STRETCH_STATES // states))
    lines = count_states(rules, cells - 1)
    buffers = _Buffers(
        np.full(states, -np.inf),
        np.empty((length, cells, lines), np.uint8),
        np.empty(lines, np.int64),
        np.bitwise_count(np.arange(1 << cells)).astype(np.float64),
    )
    buffers.best[0] = 0.0
    starts = {}
    for first in range(0, slots, length):
        starts[first] = buffers.best.copy()
        _advance(set_values(first, min(first + length, slots)), first, rules, buffers)
        threads.report(0)
    state = int(buffers.best.argmax())
    for first, best in reversed(starts.items()):
        if first + length < slots:
            buffers.best[:] = best
            _advance(set_values(first, first + length), first, rules, buffers)
        state = _trace_back(buffers.waited, first, rules, state, asleep[first : first + length])
        threads.report(min(length, slots - first))
    return asleep


def best_sets(set_values: SetValues, slots: int, cells: int, threads: ThreadPool) -> Flags:
    """Return the best set of each slot by itself, with no rule across time."""
    length, sets = max(1, _STRETCH_STATES >> cells), np.empty(slots, np.int64)
    for first in range(0, slots, length):
        sets[first : first + length] = set_values(first, min(first + length, slots)).argmax(axis=1)
        threads.report(min(length, slots - first))
    return np.asarray(sets[:, None] >> np.arange(cells) & 1 == 1)


@kernel
def _advance(table: Floats, first: int, rules: Rules, buffers: _Buffers) -> None:
    best, sets = buffers.best, buffers.sets
    stages, cells = rules.min_sleep_slots + rules.min_awake_slots, buffers.waited.shape[1]
    for row, values in enumerate(table):
        highest, stride = 1e-200, 1
        for value in values:
            highest = max(highest, value)
        for members in range(len(values)):
            values[members] -= _TIE * highest * buffers.ties[members]
        sets[0] = 0
        for cell in range(cells):
            _move_cell(best, stride, first + row, rules, buffers.waited[row, cell])
            stride *= stages
        stride = 1
        for cell in range(cells):
            for place in range(stages - 1, -1, -1):
                bit = _is_asleep(rules, (place + first + row + 1) % stages) << cell
                start = np.uint64(place * stride)
                if cell < cells - 1:
                    for line in range(np.uint64(stride)):
                        sets[start + line] = sets[line] | bit
                else:
                    for line in range(np.uint64(stride)):
                        best[start + line] += values[np.uint64(sets[line] | bit)]
            stride *= stages


@kernel
def _is_asleep(rules: Rules, stage: int) -> bool:
    return 1 <= stage <= rules.min_sleep_slots


@kernel
def _move_cell(
    best: Floats, stride: int, slot: int, rules: Rules, waited: NDArray[np.uint8]
) -> None:
    """Find the best way into each stage of one cell, whose places lie `stride` apart."""
    sleep, stages = rules.min_sleep_slots, rules.min_sleep_slots + rules.min_awake_slots
    awake, last_awake = np.uint64(-slot % stages * stride), np.uint64((-1 - slot) % stages * stride)
    asleep = np.uint64((sleep - slot) % stages * stride)
    last_asleep = np.uint64((sleep - 1 - slot) % stages * stride)
    line = np.uint64(0)
    for block in range(np.uint64(0), np.uint64(len(best)), np.uint64(stride * stages)):
        for state in range(block, block + np.uint64(stride)):
            stay_awake, stay_asleep = best[state + awake], best[state + asleep]
            best[state + awake] = stay_awake - rules.switch_cost
            best[state + asleep] = stay_asleep - rules.switch_cost
            come_awake, come_asleep = best[state + last_awake], best[state + last_asleep]
            best[state + last_awake] = max(stay_awake, come_awake)
            best[state + last_asleep] = max(stay_asleep, come_asleep)
            waited[line] = (stay_awake >= come_awake) + 2 * (stay_asleep >= come_asleep)
            line += np.uint64(1)


@kernel
def _trace_back(
    waited: NDArray[np.uint8], first: int, rules: Rules, state: int, asleep: Flags
) -> int:
    """Follow the choices back from the `state` after a stretch, and return the state before it."""
    stages, (slots, cells) = rules.min_sleep_slots + rules.min_awake_slots, asleep.shape
    for row in range(slots - 1, -1, -1):
        stride = waited.shape[2]
        for cell in range(cells - 1, -1, -1):
            place = state // stride % stages
            stage = (place + first + row + 1) % stages
            asleep[row, cell] = _is_asleep(rules, stage)
            choice = waited[row, cell, state // (stride * stages) * stride + state % stride]
            if (stage == 0 and choice & 1) or (stage == rules.min_sleep_slots and choice & 2):
                state += ((place + 1) % stages - place) * stride
            stride //= stages
    return state
