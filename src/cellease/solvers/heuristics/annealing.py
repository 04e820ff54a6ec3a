"""Simulated annealing, as Algorithm 1 of Abubakar et al. means it (see docs/paper.md).

From a random feasible set, each temperature runs rounds of three moves: flip one cell, flip two,
and swap a sleeping cell for an awake one. A move is drawn again until it fits, then accepted by
the Metropolis rule. The next temperature starts from the best set so far, shaken.
"""

import math
from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats, Integers
from cellease.solvers.compiled import kernel
from cellease.solvers.knapsack.problem import TOLERANCE, Knapsacks
from cellease.solvers.rng import next_random, share, two_below
from cellease.solvers.threads import Step, ThreadPool

_FLIP_ONE, _FLIP_TWO, _SWAP = range(3)
_DRAWS = 32  # A move that has not fitted after this many draws is given up.
_HOPELESS = 40.0  # A loss of this many temperatures is accepted once in 10^17 times.
_MOVES_A_STEP = 1 << 20


class Cooling(NamedTuple):
    """The algorithm's parameters. Temperatures are in the unit of a slot's value."""

    temperatures: Floats
    rounds_a_cell: int
    shake_probability: float


class _Walk(NamedTuple):
    """The cells that may sleep, with the sleeping ones first.

    Each holds what flipping it would add, so a sleeping cell's value and weight are negated. One
    more place at the end holds zeros, and stands for no cell.
    """

    cells: Integers
    values: Floats
    weights: Floats


def solve_annealing(
    knapsacks: Knapsacks, cooling: Cooling, seeds: Integers, threads: ThreadPool
) -> Flags:
    """Return the best set met in each slot. A slot's answer depends only on it and its seed."""
    slots, cells = knapsacks.values.shape
    given = knapsacks.values, knapsacks.weights, knapsacks.capacity, cooling, seeds
    asleep = np.zeros((slots, cells), np.bool_)
    stride = 1 + _MOVES_A_STEP // (
        1 + 3 * len(cooling.temperatures) * cooling.rounds_a_cell * cells
    )

    def new_step() -> Step:
        walk = _Walk(np.empty(cells + 1, np.int64), np.empty(cells + 1), np.empty(cells + 1))
        return lambda first, last: _anneal_slots(
            *given, first, min(last, first + stride), walk, asleep
        )

    threads.share(slots, new_step)
    return asleep


@kernel
def _anneal_slots(
    values: Floats,
    weights: Floats,
    capacity: Floats,
    cooling: Cooling,
    seeds: Integers,
    first: int,
    last: int,
    walk: _Walk,
    asleep: Flags,
) -> int:
    for slot in range(first, last):
        room, dice = capacity[slot] + TOLERANCE, np.uint64(seeds[slot])
        _anneal(values[slot], weights[slot], room, cooling, dice, walk, asleep[slot])
    return last


@kernel
def _anneal(
    values: Floats,
    weights: Floats,
    capacity: float,
    cooling: Cooling,
    dice: np.uint64,
    walk: _Walk,
    best: Flags,
) -> None:
    best_value, shake = -np.inf, 0.5  # Shaking half of nothing makes the random start.
    for temperature in cooling.temperatures:
        dice, size, sleeping = _shake(values, weights, capacity, best, shake, dice, walk)
        shake, value, room = cooling.shake_probability, 0.0, capacity
        for place in range(sleeping):
            value, room = value - walk.values[place], room + walk.weights[place]
        best_value = _keep_best(walk, sleeping, value, best, best_value)
        for _ in range(cooling.rounds_a_cell * size):
            for move in (_FLIP_ONE, _FLIP_TWO, _SWAP):
                dice, one, other = _draw(move, walk.weights, size, sleeping, room, dice)
                gain = walk.values[one] + walk.values[other]
                if gain < -_HOPELESS * temperature:
                    continue
                dice, bits = next_random(dice)
                if gain >= 0 or share(bits) < math.exp(gain / temperature):
                    value, room = value + gain, room - walk.weights[one] - walk.weights[other]
                    sleeping = _flip_both(walk, size, sleeping, one, other)
                    best_value = _keep_best(walk, sleeping, value, best, best_value)


@kernel
def _shake(
    values: Floats,
    weights: Floats,
    capacity: float,
    start: Flags,
    probability: float,
    dice: np.uint64,
    walk: _Walk,
) -> tuple[np.uint64, int, int]:
    """Flip each cell of `start` with this probability, then wake random cells until the rest fit.

    Returns the dice, the number of cells that may sleep, and the number that do.
    """
    size, sleeping, total = 0, 0, 0.0
    for cell in range(len(values)):
        if weights[cell] <= capacity:
            walk.cells[size], walk.values[size], walk.weights[size] = (
                cell,
                values[cell],
                weights[cell],
            )
            dice, bits = next_random(dice)
            if start[cell] != (share(bits) < probability):
                sleeping, total = _flip(walk, sleeping, size), total + weights[cell]
            size += 1
    walk.values[size] = walk.weights[size] = 0.0
    while sleeping and total > capacity:
        dice, bits = next_random(dice)
        place, _ = two_below(bits, sleeping, 1)
        total += walk.weights[place]
        sleeping = _flip(walk, sleeping, place)
    return dice, size, sleeping


@kernel
def _draw(
    move: int, weights: Floats, size: int, sleeping: int, room: float, dice: np.uint64
) -> tuple[np.uint64, int, int]:
    """Draw the two places that a move flips, until it fits. A place of `size` is no cell."""
    if (move == _FLIP_TWO and size < 2) or (move == _SWAP and not 0 < sleeping < size):
        return dice, size, size
    for _ in range(_DRAWS):
        dice, bits = next_random(dice)
        if move == _SWAP:
            one, other = two_below(bits, sleeping, size - sleeping)
            other += sleeping
        else:
            one, other = two_below(bits, size, size - 1)
            other = size if move == _FLIP_ONE else other + (other >= one)
        if weights[np.uint64(one)] + weights[np.uint64(other)] <= room:
            return dice, one, other
    return dice, size, size


@kernel
def _flip_both(walk: _Walk, size: int, sleeping: int, one: int, other: int) -> int:
    if one == size:
        return sleeping
    after = _flip(walk, sleeping, one)
    if other == size:
        return after
    return _flip(walk, after, one if other == min(sleeping, after) else other)


@kernel
def _flip(walk: _Walk, sleeping: int, place: int) -> int:
    """Flip a cell by trading places with the one at the border, and return how many now sleep."""
    border = sleeping - 1 if place < sleeping else sleeping
    walk.cells[place], walk.cells[border] = walk.cells[border], walk.cells[place]
    walk.values[place], walk.values[border] = walk.values[border], -walk.values[place]
    walk.weights[place], walk.weights[border] = walk.weights[border], -walk.weights[place]
    return border if place < sleeping else sleeping + 1


@kernel
def _keep_best(walk: _Walk, sleeping: int, value: float, best: Flags, best_value: float) -> float:
    if value <= best_value:
        return best_value
    for cell in range(len(best)):
        best[cell] = False
    for place in range(sleeping):
        best[walk.cells[place]] = True
    return value
