"""Improve the plan of many cells by large neighbourhood search: plan a few again at a time.

Time is cut into windows. Each window draws a few cells at random, and prefers those of high
priority. One cell from each window, joined in time, makes a *lane*, which the beam search plans
like one cell. Lanes stay awake at the end of each window, so a lane can pass from one cell to
another without breaking a rule. The beam search never makes a plan worse.
"""

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.solvers.compiled import kernel
from cellease.solvers.horizon.beam import improve
from cellease.solvers.horizon.relaxation import CellSeries
from cellease.solvers.horizon.rules import Rules
from cellease.solvers.threads import ThreadPool

_WIDTH = 5  # Many narrow searches do better than a few wide ones.
_WINDOWS = (12, 24, 48)  # In minimum times.
_NEAR_SHARE = 0.9  # A cell gets priority if it would pay at this share of the multiplier.
_MIN_PRIORITY = 0.02


def cell_priority(series: CellSeries, multipliers: Floats) -> Floats:
    """Score each cell in each slot by how close its value is to the charge for its weight."""
    values, weights, capacity = series
    useful = (values > 0) & (weights <= capacity)
    charge = (
        _NEAR_SHARE * multipliers * np.where(useful, weights, 0.0) / np.where(useful, values, 1.0)
    )
    return np.where(
        useful, np.clip((1 - charge) / (1 - _NEAR_SHARE), 0, 1) / 2 + _MIN_PRIORITY, 0.0
    )


def improve_neighbourhood(
    series: CellSeries,
    rules: Rules,
    multipliers: Floats,
    priority: Floats,
    asleep: Flags,
    random: np.random.Generator,
    threads: ThreadPool,
) -> None:
    """Draw windows and their cells, and improve the feasible plan `asleep` in place."""
    longest = max(rules.min_sleep_slots, rules.min_awake_slots)
    lanes = 14 if longest > 2 else 10  # Short minimum times leave more sets to try in each slot.
    slots, length = np.arange(len(multipliers)), max(longest, 4) * int(random.choice(_WINDOWS))
    window, offset = np.divmod(slots + random.integers(length), length)
    is_open = np.empty_like(asleep)
    _mark_open(asleep, offset >= length - rules.min_awake_slots, rules.min_awake_slots, is_open)

    firsts = np.flatnonzero(np.diff(window, prepend=-1))
    draw_weight = np.add.reduceat((priority + asleep) * is_open, firsts, axis=1) ** 2
    drawn = np.argsort(-draw_weight / random.exponential(size=draw_weight.shape), axis=0)[:lanes]
    places = np.ascontiguousarray(drawn[:, window]), slots
    plan = asleep[places] & is_open[places]
    asleep[places] ^= plan
    capacity = series.capacity - series.weights.sum(axis=0, where=asleep)
    weights = np.where(is_open[places], series.weights[places], np.inf)
    improve(
        CellSeries(series.values[places], weights, capacity),
        rules,
        multipliers,
        _WIDTH,
        plan,
        threads,
    )
    asleep[places] |= plan


@kernel
def _mark_open(asleep: Flags, closed: Flags, min_awake_slots: int, is_open: Flags) -> None:
    """Mark where a cell may be planned anew: clear of `closed` slots and sleeps that cross one."""
    slots = len(closed)
    for cell in range(len(asleep)):
        for slot in range(slots):
            is_open[cell, slot] = not closed[slot]
        first, crosses = 0, False
        for slot in range(slots + 1):
            if slot < slots and asleep[cell, slot]:
                crosses |= closed[slot]
                continue
            if crosses:
                for near in range(
                    max(first - min_awake_slots, 0), min(slot + min_awake_slots, slots)
                ):
                    is_open[cell, near] = False
            first, crosses = slot + 1, False
