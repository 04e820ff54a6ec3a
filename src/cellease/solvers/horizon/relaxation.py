"""Lagrangian relaxation: charge for capacity instead of limiting it, and plan each cell alone.

Each slot has a multiplier, which is the charge for one unit of weight. Add what each cell can
earn at best after charges, and the charge for the whole capacity. No feasible plan uses more than
the capacity, so this sum is an upper bound for any multipliers that are not negative. The
subgradient method lowers it. Good multipliers also estimate each cell's future value.
"""

from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.solvers.compiled import kernel
from cellease.solvers.horizon.rules import Rules, free_from
from cellease.solvers.threads import ThreadPool

_ITERATIONS = 120
_PATIENCE = 5
_MOMENTUM = 0.7


class CellSeries(NamedTuple):
    """A problem with each cell's slots together in memory."""

    values: Floats  # (cells, slots)
    weights: Floats  # (cells, slots)
    capacity: Floats  # (slots,)


class FutureValues(NamedTuple):
    """What each cell can still earn net of charges, from each slot on: (cells, slots + 1)."""

    awake: Floats  # if it is awake and free to switch
    asleep: Floats  # if it is asleep and free to switch
    starting: Floats  # if it starts a sleep, before the switching cost; -inf if that does not fit
    cumulative: Floats  # if it slept in every slot that it can, for taking differences


def new_future_values(cells: int, slots: int) -> FutureValues:
    """Allocate for this many cells."""
    return FutureValues(*(np.zeros((cells, slots + 1)) for _ in FutureValues._fields))


def starting_multipliers(series: CellSeries) -> Floats:
    """Return each slot's value per weight of the first cell that a greedy fill cannot fit."""
    values, weights, capacity = series
    useful = (values > 0) & (weights <= capacity) & (weights > 1e-12)
    multipliers = np.where(useful, values, 0.0) / np.where(useful, weights, 1.0)
    order = np.argsort(-multipliers, axis=0)
    left_out = (
        np.take_along_axis(np.where(useful, weights, 0.0), order, 0).cumsum(axis=0) > capacity
    )
    return np.asarray((np.take_along_axis(multipliers, order, 0) * left_out).max(axis=0))


def best_multipliers(
    series: CellSeries, rules: Rules, multipliers: Floats, known: float, threads: ThreadPool
) -> tuple[Floats, float]:
    """Return multipliers and their bound, by subgradient steps towards a `known` plan's value."""
    future, direction = new_future_values(1, len(multipliers)), np.zeros(len(multipliers))
    best, lowest, step_size, stalled = multipliers, np.inf, 1.0, 0
    for _ in range(_ITERATIONS):
        threads.report(0)
        excess = -series.capacity
        bound = (
            _plan_alone(series, rules, multipliers, future, excess)
            + (multipliers * series.capacity).sum()
        )
        stalled += 1
        if bound < lowest:
            best, lowest, stalled = multipliers, bound, 0
        elif stalled >= _PATIENCE:
            step_size, stalled = step_size / 2, 0
        direction = excess + _MOMENTUM * direction
        direction[(multipliers <= 0) & (direction < 0)] = 0.0
        if bound <= known or not (length := (direction * direction).sum()):
            break
        multipliers = np.maximum(
            multipliers + step_size * (lowest - known) / length * direction, 0.0
        )
    return best, float(lowest)


@kernel
def fill_future_values(
    values: Floats,
    weights: Floats,
    capacity: Floats,
    multipliers: Floats,
    rules: Rules,
    future: FutureValues,
    row: int,
) -> None:
    """Fill one cell's row of `future` by dynamic programming, from the last slot back."""
    awake = future.awake[row]
    asleep = future.asleep[row]
    starting = future.starting[row]
    cumulative = future.cumulative[row]
    slots = first_blocked = len(values)
    for slot in range(slots - 1, -1, -1):
        fits = weights[slot] <= capacity[slot]
        net = values[slot] - multipliers[slot] * weights[slot] if fits else 0.0
        first_blocked = first_blocked if fits else slot
        cumulative[slot] = cumulative[slot + 1] + net
        held = min(slot + rules.min_sleep_slots, slots)
        starting[slot] = (
            cumulative[slot] - cumulative[held] + asleep[held] if held <= first_blocked else -np.inf
        )
        awake[slot] = max(awake[slot + 1], starting[slot] - rules.switch_cost)
        waking = awake[min(slot + rules.min_awake_slots, slots)] - rules.switch_cost
        asleep[slot] = max(waking, net + asleep[slot + 1]) if fits else waking


@kernel
def _next_sleep(future: FutureValues, rules: Rules, slot: int) -> tuple[int, int]:
    """Return the first sleep from `slot` on in the best plan of the first cell of `future`."""
    awake, asleep = future.awake[0], future.asleep[0]
    slots = len(awake) - 1
    while slot < slots and awake[slot] == awake[slot + 1]:
        slot += 1
    end = min(slot + rules.min_sleep_slots, slots)
    while (
        end < slots
        and asleep[end] > awake[min(end + rules.min_awake_slots, slots)] - rules.switch_cost
    ):
        end += 1
    return slot, end


@kernel
def _plan_alone(
    series: CellSeries, rules: Rules, multipliers: Floats, future: FutureValues, used: Floats
) -> float:
    """Return what all cells earn net of charges, and add their weights to `used`."""
    total = 0.0
    for cell in range(len(series.values)):
        weights = series.weights[cell]
        fill_future_values(
            series.values[cell], weights, series.capacity, multipliers, rules, future, 0
        )
        total, free = total + future.awake[0, 0], 0
        while free < len(multipliers):
            first, end = _next_sleep(future, rules, free)
            for slot in range(first, end):
                used[slot] += weights[slot]
            free = free_from(rules, end, False)
    return total


@kernel
def replan_cell(
    series: CellSeries,
    rules: Rules,
    multipliers: Floats,
    future: FutureValues,
    cell: int,
    asleep: Flags,
) -> None:
    """Plan one cell again in the capacity that the others leave, and update `series.capacity`."""
    weights, capacity = series.weights[cell], series.capacity
    for slot in range(len(capacity)):
        capacity[slot] += weights[slot] if asleep[slot] else 0.0
        asleep[slot] = False
    fill_future_values(series.values[cell], weights, capacity, multipliers, rules, future, 0)
    free = 0
    while free < len(capacity):
        first, end = _next_sleep(future, rules, free)
        for slot in range(first, end):
            asleep[slot], capacity[slot] = True, capacity[slot] - weights[slot]
        free = free_from(rules, end, False)
