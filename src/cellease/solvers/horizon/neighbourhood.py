"""Improve the plan of many cells by searching a few at a time.

Time is cut into windows, and each draws the cells that matter most in it. Laid end to end they
make a few *lanes*, which the beam search plans like cells. A window ends with a stretch in which
its lanes stay awake, so a lane can pass from one cell to another without breaking a rule.
"""

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.solvers.compiled import kernel
from cellease.solvers.horizon.beam import improve
from cellease.solvers.horizon.relaxation import Series
from cellease.solvers.horizon.rules import Rules
from cellease.solvers.threads import ThreadPool

_WIDTH = 5  # Many narrow searches do better than a few wide ones.
_WINDOWS = (12, 24, 48)  # In minimum times.
_NEARLY = 0.9  # A cell is promising if it would pay at this share of the rate.
_OUTSIDE_CHANCE = 0.02


def promise_of(series: Series, rates: Floats) -> Floats:
    """Rate each cell in each slot by how nearly it pays for its weight."""
    values, weights, room = series
    useful = (values > 0) & (weights <= room)
    charge = _NEARLY * rates * np.where(useful, weights, 0.0) / np.where(useful, values, 1.0)
    return np.where(useful, np.clip((1 - charge) / (1 - _NEARLY), 0, 1) / 2 + _OUTSIDE_CHANCE, 0.0)


def improve_some(
    series: Series,
    rules: Rules,
    rates: Floats,
    promise: Floats,
    asleep: Flags,
    random: np.random.Generator,
    threads: ThreadPool,
) -> None:
    """Draw windows and their cells, and improve the feasible plan `asleep` in place."""
    longest = max(rules.min_sleep_slots, rules.min_awake_slots)
    lanes = 14 if longest > 2 else 10  # With short spells, nearly all cells are free in each slot.
    slots, length = np.arange(len(rates)), max(longest, 4) * int(random.choice(_WINDOWS))
    window, offset = np.divmod(slots + random.integers(length), length)
    is_open = np.empty_like(asleep)
    _mark_open(asleep, offset >= length - rules.min_awake_slots, rules.min_awake_slots, is_open)

    firsts = np.flatnonzero(np.diff(window, prepend=-1))
    appeal = np.add.reduceat((promise + asleep) * is_open, firsts, axis=1) ** 2
    drawn = np.argsort(-appeal / random.exponential(size=appeal.shape), axis=0)[:lanes]
    places = np.ascontiguousarray(drawn[:, window]), slots
    plan = asleep[places] & is_open[places]
    asleep[places] ^= plan
    room = series.room - series.weights.sum(axis=0, where=asleep)
    weights = np.where(is_open[places], series.weights[places], np.inf)
    improve(Series(series.values[places], weights, room), rules, rates, _WIDTH, plan, threads)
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
