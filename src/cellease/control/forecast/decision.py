"""Decide one slot: choose the best set, then call off the sleeps that would not last."""

from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.control.forecast.kalman import Belief, Forecast, new_forecast, predict
from cellease.control.forecast.knapsack import (
    Desk,
    Terms,
    choose,
    drop_unholdable,
    new_desk,
    value_cells,
    weigh,
)
from cellease.control.simulator import Course
from cellease.solvers.compiled import kernel


class Workings(NamedTuple):
    """Room for a decision's workings."""

    forecast: Forecast
    desk: Desk
    counters: Floats
    spare: Floats
    payback: Floats
    counted: Flags
    optional: Flags


def new_workings(cells: int, gap: float | None) -> Workings:
    """Allocate for a macro of this many cells."""
    counters, spare, payback = np.empty((3, cells + 1))
    counted, optional = np.empty((2, cells), np.bool_)
    forecast, desk = new_forecast(cells + 1), new_desk(cells, gap)
    return Workings(forecast, desk, counters, spare, payback, counted, optional)


@kernel
def decide(
    belief: Belief,
    margin: float,
    course: Course,
    terms: Terms,
    slot: int,
    row: int,
    memory: Workings,
) -> None:
    """Fill in the course's `slot`, which is `row` of the terms."""
    forecast, desk, hold = memory.forecast, memory.desk, terms.rules.min_sleep_slots
    was_asleep, asleep = course.asleep[slot - 1], course.asleep[slot]
    ahead = slot + 1 - course.observed[0]
    predict(belief, course.calendar, slot, ahead, forecast)
    room = weigh(forecast, margin, terms, desk.weights[0])
    value_cells(forecast, terms, row, was_asleep, desk.values[0], memory.payback)
    for cell in range(len(asleep)):
        barred = belief.missing[cell + 1] > 0 or belief.unlearnt[cell + 1] > 0
        for later in range(row, row + (1 if was_asleep[cell] else hold)):
            barred |= terms.keep_awake[later, cell]
        if barred:
            desk.weights[0, cell] = np.inf
    choose(desk, room, was_asleep, course.bound_until, slot, asleep)

    dropped = _drop_unholdable(belief, margin, course, terms, slot, memory)
    dropped |= _drop_unprofitable(belief, margin, course, terms, slot, memory)
    if dropped:  # Cells that were asleep may use the room after all.
        for cell in range(len(asleep)):
            if not (asleep[cell] or was_asleep[cell]):
                desk.weights[0, cell] = np.inf
        choose(desk, room, was_asleep, course.bound_until, slot, asleep)

    if hold > 1 or terms.rules.switch_cost:
        predict(belief, course.calendar, slot, ahead, forecast)
    course.expected[slot] = forecast.mean[0]
    for cell, factor in enumerate(terms.factors):
        course.expected[slot] += factor * forecast.mean[cell + 1] * asleep[cell]


@kernel
def _drop_unholdable(
    belief: Belief, margin: float, course: Course, terms: Terms, slot: int, memory: Workings
) -> bool:
    """Start no sleep that is unlikely to fit, beside those bound too, for its minimum time."""
    hold, dropped = terms.rules.min_sleep_slots, False
    for later in range(slot + hold - 1, slot, -max(hold // 3, 1)):
        for cell, was_asleep in enumerate(course.asleep[slot - 1]):
            memory.optional[cell] = not was_asleep
            memory.counted[cell] = not was_asleep or course.bound_until[cell] > later
        dropped |= _fit_later(belief, margin, course, terms, slot, later, memory)
    return dropped


@kernel
def _drop_unprofitable(
    belief: Belief, margin: float, course: Course, terms: Terms, slot: int, memory: Workings
) -> bool:
    """Start no sleep that is unlikely to fit, beside all others, until it has paid its switches.

    What fits in each hour of the next day is taken to fit for good.
    """
    dropped = False
    for ahead in range(1, terms.day_slots + 1, max(terms.day_slots // 24, 1)):
        any_optional = False
        for cell, was_asleep in enumerate(course.asleep[slot - 1]):
            starts = course.asleep[slot, cell] and not was_asleep
            memory.optional[cell] = starts and memory.payback[cell] > ahead
            memory.counted[cell] = True
            any_optional |= memory.optional[cell]
        if not any_optional:
            break
        dropped |= _fit_later(belief, margin, course, terms, slot, slot + ahead, memory)
    return dropped


@kernel
def _fit_later(
    belief: Belief,
    margin: float,
    course: Course,
    terms: Terms,
    slot: int,
    later: int,
    memory: Workings,
) -> bool:
    predict(belief, course.calendar, later, later + 1 - course.observed[0], memory.forecast)
    room = weigh(memory.forecast, margin, terms, memory.spare)
    return drop_unholdable(memory.spare, room, memory.counted, memory.optional, course.asleep[slot])
