"""Charge for capacity instead of limiting it, so that each cell can be planned alone.

Whatever the rates, the cells' best earnings net of charges plus the worth of all capacity bound
every feasible plan from above (Lagrangian relaxation). Good rates also tell a search what each
cell's future is worth.
"""

from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.solvers.compiled import kernel
from cellease.solvers.horizon.rules import Rules
from cellease.solvers.threads import ThreadPool

_ITERATIONS = 120
_PATIENCE = 5
_MOMENTUM = 0.7


class Series(NamedTuple):
    """A problem with each cell's slots together in memory."""

    values: Floats  # (cells, slots)
    weights: Floats  # (cells, slots)
    room: Floats  # (slots,)


class Outlook(NamedTuple):
    """What each cell can still earn net of charges, from each slot on: (cells, slots + 1)."""

    awake: Floats  # if it is awake and free to switch
    asleep: Floats  # if it is asleep and free to switch
    starting: Floats  # if it starts a sleep, before the cost of that; -inf if it could not hold it
    running: Floats  # if it slept in every slot that it can, for taking differences


def new_outlook(cells: int, slots: int) -> Outlook:
    """Allocate for this many cells."""
    return Outlook(*(np.zeros((cells, slots + 1)) for _ in Outlook._fields))


def starting_rates(series: Series) -> Floats:
    """Return each slot's value per weight at which taking the best cells first runs out of room."""
    values, weights, room = series
    useful = (values > 0) & (weights <= room) & (weights > 1e-12)
    rates = np.where(useful, values, 0.0) / np.where(useful, weights, 1.0)
    order = np.argsort(-rates, axis=0)
    left_out = np.take_along_axis(np.where(useful, weights, 0.0), order, 0).cumsum(axis=0) > room
    return np.asarray((np.take_along_axis(rates, order, 0) * left_out).max(axis=0))


def best_rates(
    series: Series, rules: Rules, rates: Floats, known: float, threads: ThreadPool
) -> tuple[Floats, float]:
    """Return rates and their bound, lowered by subgradient steps aimed at a `known` value."""
    outlook, direction = new_outlook(1, len(rates)), np.zeros(len(rates))
    best, lowest, pace, stalled = rates, np.inf, 1.0, 0
    for _ in range(_ITERATIONS):
        threads.report(0)
        excess = -series.room
        bound = _plan_alone(series, rules, rates, outlook, excess) + (rates * series.room).sum()
        stalled += 1
        if bound < lowest:
            best, lowest, stalled = rates, bound, 0
        elif stalled >= _PATIENCE:
            pace, stalled = pace / 2, 0
        direction = excess + _MOMENTUM * direction
        direction[(rates <= 0) & (direction < 0)] = 0.0
        if bound <= known or not (length := (direction * direction).sum()):
            break
        rates = np.maximum(rates + pace * (lowest - known) / length * direction, 0.0)
    return best, float(lowest)


@kernel
def look_ahead(
    values: Floats,
    weights: Floats,
    room: Floats,
    rates: Floats,
    rules: Rules,
    outlook: Outlook,
    row: int,
) -> None:
    """Fill one cell's row of the outlook, from the last slot back."""
    awake = outlook.awake[row]
    asleep = outlook.asleep[row]
    starting = outlook.starting[row]
    running = outlook.running[row]
    slots = barred = len(values)
    for slot in range(slots - 1, -1, -1):
        fits = weights[slot] <= room[slot]
        net = values[slot] - rates[slot] * weights[slot] if fits else 0.0
        barred = barred if fits else slot
        running[slot] = running[slot + 1] + net
        held = min(slot + rules.min_sleep_slots, slots)
        starting[slot] = running[slot] - running[held] + asleep[held] if held <= barred else -np.inf
        awake[slot] = max(awake[slot + 1], starting[slot] - rules.switch_cost)
        waking = awake[min(slot + rules.min_awake_slots, slots)] - rules.switch_cost
        asleep[slot] = max(waking, net + asleep[slot + 1]) if fits else waking


@kernel
def _next_spell(outlook: Outlook, rules: Rules, slot: int) -> tuple[int, int]:
    """Return the first sleep from `slot` on in the best plan of the outlook's first cell."""
    awake, asleep = outlook.awake[0], outlook.asleep[0]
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
    series: Series, rules: Rules, rates: Floats, outlook: Outlook, used: Floats
) -> float:
    """Return what all cells earn net of charges, and add their weights to `used`."""
    total = 0.0
    for cell in range(len(series.values)):
        weights = series.weights[cell]
        look_ahead(series.values[cell], weights, series.room, rates, rules, outlook, 0)
        total, free = total + outlook.awake[0, 0], 0
        while free < len(rates):
            first, end = _next_spell(outlook, rules, free)
            for slot in range(first, end):
                used[slot] += weights[slot]
            free = end + rules.min_awake_slots
    return total


@kernel
def plan_in_turn(
    series: Series, rules: Rules, rates: Floats, outlook: Outlook, cell: int, asleep: Flags
) -> None:
    """Plan one cell anew, in the room that the others leave, and keep `series.room` up to date."""
    weights, room = series.weights[cell], series.room
    for slot in range(len(room)):
        room[slot] += weights[slot] if asleep[slot] else 0.0
        asleep[slot] = False
    look_ahead(series.values[cell], weights, room, rates, rules, outlook, 0)
    free = 0
    while free < len(room):
        first, end = _next_spell(outlook, rules, free)
        for slot in range(first, end):
            asleep[slot], room[slot] = True, room[slot] - weights[slot]
        free = end + rules.min_awake_slots
