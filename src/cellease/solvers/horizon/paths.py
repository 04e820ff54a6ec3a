"""Plan each cell alone under the rules across time, by dynamic programming."""

from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats, Integers
from cellease.solvers.compiled import kernel
from cellease.solvers.horizon.rules import Rules, free_from
from cellease.solvers.knapsack.bits import sum_where
from cellease.solvers.knapsack.knapsacks import TOLERANCE, Knapsacks


class Paths(NamedTuple):
    """A problem, what each cell can still earn from each slot on (slots + 1, cells), and memory."""

    values: Floats  # -inf where a cell does not fit alone
    weights: Floats  # 0 there
    awake: Floats  # if it is awake and free to switch
    asleep: Floats  # if it is asleep and free to switch
    held: Floats  # if it slept in every slot that it can, for taking differences
    starting: Floats  # if it starts a sleep, less the switching cost; -inf if that cannot last
    marks: Integers  # (cells,)
    used: Floats  # (slots,): the weight of the cells that sleep


def new_paths(knapsacks: Knapsacks) -> Paths:
    """Allocate for this problem."""
    fits = knapsacks.weights <= knapsacks.capacity[:, None] + TOLERANCE
    given = np.where(fits, knapsacks.values, -np.inf), np.where(fits, knapsacks.weights, 0.0)
    awake, asleep, held, starting = np.zeros((4, len(fits) + 1, fits.shape[1]))
    marks, used = np.empty(fits.shape[1], np.int64), np.empty(len(fits))
    return Paths(*given, awake, asleep, held, starting, marks, used)


@kernel
def fill_paths(paths: Paths, rules: Rules, multipliers: Floats) -> None:
    """Fill `paths` from the last slot back. The multipliers are the charge for a unit of weight."""
    values, weights, awake, asleep, held, starting, blocked, _ = paths
    (slots, cells), cost = values.shape, rules.switch_cost
    for cell in range(cells):
        blocked[cell] = slots
    for slot in range(slots - 1, -1, -1):
        now, coming = np.uint64(slot), np.uint64(slot + 1)
        end = np.uint64(min(free_from(rules, slot, True), slots))
        woken = np.uint64(min(free_from(rules, slot, False), slots))
        for cell in range(np.uint64(cells)):
            value = values[now, cell] - multipliers[now] * weights[now, cell]
            first_blocked = blocked[cell] = blocked[cell] if value > -np.inf else slot
            total = held[now, cell] = held[coming, cell] + (value if value > -np.inf else 0.0)
            start = total - held[end, cell] + asleep[end, cell] - cost
            start = starting[now, cell] = start if np.int64(end) <= first_blocked else -np.inf
            awake[now, cell] = max(awake[coming, cell], start)
            asleep[now, cell] = max(awake[woken, cell] - cost, value + asleep[coming, cell])


@kernel
def follow_paths(paths: Paths, rules: Rules, asleep: Flags) -> None:
    """Fill in each cell's best schedule. Where two are as good, it is awake."""
    # A cell's mark is twice the slot from which it is free, plus 1 if it sleeps.
    (slots, cells), marks, cost = asleep.shape, paths.marks, rules.switch_cost
    for cell in range(cells):
        marks[cell] = 0
    for slot in range(slots):
        if_asleep, if_awake = free_from(rules, slot, True), free_from(rules, slot, False)
        awake, awake_next, now = paths.awake[slot], paths.awake[slot + 1], asleep[slot]
        staying, woken = paths.asleep[slot], paths.awake[min(if_awake, slots)]
        for cell in range(np.uint64(cells)):
            mark, wakes = marks[cell], staying[cell] <= woken[cell] - cost
            after_sleep = 2 * if_awake if wakes else mark
            after_waking = 2 * if_asleep + 1 if awake[cell] > awake_next[cell] else mark
            chosen = after_sleep if mark & 1 else after_waking
            marks[cell] = chosen if mark >> 1 <= slot else mark
        for cell in range(np.uint64(cells)):
            now[cell] = marks[cell] & 1
        paths.used[slot] = sum_where(paths.weights[slot], now)
