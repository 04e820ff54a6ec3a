"""Simulated annealing, as Algorithm 1 of the paper intends it (see docs/explanations/paper.md).

From a random feasible set, each temperature runs rounds of three moves: flip one cell, flip two,
and swap a sleeping cell for an awake one. A move is drawn again until it fits, then accepted by
the Metropolis rule. The next temperature starts from the best set so far, with random flips.
"""

import math
from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats, Integers
from cellease.solvers.compiled import kernel
from cellease.solvers.knapsack.knapsacks import TOLERANCE, Answer, Knapsacks
from cellease.solvers.threads import Step, ThreadPool

_FLIP_ONE, _FLIP_TWO, _SWAP = range(3)
_DRAWS = 32  # A move that has not fitted after this many draws is given up.
_MAX_LOSS_IN_TEMPERATURES = 40.0  # Such a loss is accepted once in 10^17 times.
_MOVES_A_STEP = 1 << 20
_RANDOM_STEP = np.uint64(0x9E3779B97F4A7C15)
_HALF_BITS = np.uint64(32)


class Cooling(NamedTuple):
    """The algorithm's parameters. Temperatures are in the unit of a slot's value."""

    temperatures: Floats
    rounds_a_cell: int
    shake_probability: float


class _CurrentSet(NamedTuple):
    """The cells that may sleep, with the sleeping ones first.

    Each holds what flipping it would add, so a sleeping cell's value and weight are negated. One
    more place at the end holds zeros, and stands for no cell.
    """

    cells: Integers
    values: Floats
    weights: Floats


def solve_annealing(
    knapsacks: Knapsacks, cooling: Cooling, seeds: Integers, threads: ThreadPool
) -> Answer:
    """Return the best set met in each slot. A slot's answer depends only on it and its seed."""
    slots, cells = knapsacks.values.shape
    given = knapsacks.values, knapsacks.weights, knapsacks.capacity, cooling, seeds
    answer = Answer.empty(slots, cells)
    moves_a_slot = 3 * len(cooling.temperatures) * cooling.rounds_a_cell * cells
    stride = 1 + _MOVES_A_STEP // (1 + moves_a_slot)

    def new_step() -> Step:
        current = _CurrentSet(np.empty(cells + 1, np.int64), *np.empty((2, cells + 1)))
        return lambda first, last: _anneal_slots(
            *given, first, min(last, first + stride), current, answer
        )

    threads.share(slots, new_step)
    return answer


@kernel
def _anneal_slots(
    values: Floats,
    weights: Floats,
    capacity: Floats,
    cooling: Cooling,
    seeds: Integers,
    first: int,
    last: int,
    current: _CurrentSet,
    answer: Answer,
) -> int:
    for slot in range(first, last):
        limit, rng_state = capacity[slot] + TOLERANCE, np.uint64(seeds[slot])
        answer.evaluations[slot] = _anneal(
            values[slot], weights[slot], limit, cooling, rng_state, current, answer.asleep[slot]
        )
    return last


@kernel
def _anneal(
    values: Floats,
    weights: Floats,
    capacity: float,
    cooling: Cooling,
    rng_state: np.uint64,
    current: _CurrentSet,
    best: Flags,
) -> int:
    """Mark the best set met. Count the sets valued: each start, and each move that fits."""
    evaluations = len(cooling.temperatures)
    best_value, shake = -np.inf, 0.5  # Random flips of the empty set make the first set.
    for temperature in cooling.temperatures:
        rng_state, size, sleeping = _perturb(
            values, weights, capacity, best, shake, rng_state, current
        )
        shake, value, capacity_left = cooling.shake_probability, 0.0, capacity
        for place in range(sleeping):
            value -= current.values[place]
            capacity_left += current.weights[place]
        best_value = _keep_best(current, sleeping, value, best, best_value)
        for _ in range(cooling.rounds_a_cell * size):
            for move in (_FLIP_ONE, _FLIP_TWO, _SWAP):
                rng_state, one, other = _draw(
                    move, current.weights, size, sleeping, capacity_left, rng_state
                )
                evaluations += one != size
                gain = current.values[one] + current.values[other]
                if gain < -_MAX_LOSS_IN_TEMPERATURES * temperature:
                    continue
                rng_state, bits = _next_random(rng_state)
                if gain >= 0 or _random_fraction(bits) < math.exp(gain / temperature):
                    value += gain
                    capacity_left = capacity_left - current.weights[one] - current.weights[other]
                    sleeping = _flip_both(current, size, sleeping, one, other)
                    best_value = _keep_best(current, sleeping, value, best, best_value)
    return evaluations


@kernel
def _perturb(
    values: Floats,
    weights: Floats,
    capacity: float,
    start: Flags,
    probability: float,
    rng_state: np.uint64,
    current: _CurrentSet,
) -> tuple[np.uint64, int, int]:
    """Flip each cell of `start` with this probability, then wake random cells until the rest fit.

    Returns the random state, the number of cells that may sleep, and the number that do.
    """
    size, sleeping, total = 0, 0, 0.0
    for cell in range(len(values)):
        if weights[cell] <= capacity:
            current.cells[size] = cell
            current.values[size] = values[cell]
            current.weights[size] = weights[cell]
            rng_state, bits = _next_random(rng_state)
            if start[cell] != (_random_fraction(bits) < probability):
                sleeping, total = _flip(current, sleeping, size), total + weights[cell]
            size += 1
    current.values[size] = current.weights[size] = 0.0
    while sleeping and total > capacity:
        rng_state, bits = _next_random(rng_state)
        place, _ = _two_below(bits, sleeping, 1)
        total += current.weights[place]
        sleeping = _flip(current, sleeping, place)
    return rng_state, size, sleeping


@kernel
def _draw(
    move: int, weights: Floats, size: int, sleeping: int, capacity_left: float, rng_state: np.uint64
) -> tuple[np.uint64, int, int]:
    """Draw the two places that a move flips, until it fits. A place of `size` is no cell."""
    if (move == _FLIP_TWO and size < 2) or (move == _SWAP and not 0 < sleeping < size):
        return rng_state, size, size
    for _ in range(_DRAWS):
        rng_state, bits = _next_random(rng_state)
        if move == _SWAP:
            one, other = _two_below(bits, sleeping, size - sleeping)
            other += sleeping
        else:
            one, other = _two_below(bits, size, size - 1)
            other = size if move == _FLIP_ONE else other + (other >= one)
        if weights[np.uint64(one)] + weights[np.uint64(other)] <= capacity_left:
            return rng_state, one, other
    return rng_state, size, size


@kernel
def _flip_both(current: _CurrentSet, size: int, sleeping: int, one: int, other: int) -> int:
    if one == size:
        return sleeping
    after = _flip(current, sleeping, one)
    if other == size:
        return after
    return _flip(current, after, one if other == min(sleeping, after) else other)


@kernel
def _flip(current: _CurrentSet, sleeping: int, place: int) -> int:
    """Flip a cell by trading places with the one at the border, and return how many now sleep."""
    border = sleeping - 1 if place < sleeping else sleeping
    cells, values, weights = current
    cells[place], cells[border] = cells[border], cells[place]
    values[place], values[border] = values[border], -values[place]
    weights[place], weights[border] = weights[border], -weights[place]
    return border if place < sleeping else sleeping + 1


@kernel
def _keep_best(
    current: _CurrentSet, sleeping: int, value: float, best: Flags, best_value: float
) -> float:
    if value <= best_value:
        return best_value
    for cell in range(len(best)):
        best[cell] = False
    for place in range(sleeping):
        best[current.cells[place]] = True
    return value


@kernel
def _next_random(state: np.uint64) -> tuple[np.uint64, np.uint64]:
    """Return the next state and 64 random bits (SplitMix64). Threads share no state."""
    state += _RANDOM_STEP
    bits = (state ^ state >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return state, bits ^ bits >> np.uint64(31)


@kernel
def _two_below(bits: np.uint64, one: int, other: int) -> tuple[int, int]:
    """Make two independent whole numbers, below `one` and below `other`."""
    high = (bits >> _HALF_BITS) * np.uint64(one)
    low = (bits & np.uint64(0xFFFFFFFF)) * np.uint64(other)
    return int(np.int64(high >> _HALF_BITS)), int(np.int64(low >> _HALF_BITS))


@kernel
def _random_fraction(bits: np.uint64) -> float:
    """Make a number from 0 up to 1."""
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53
