"""Steer one macro through time: watch its counters, keep the margin calibrated, and decide.

A backtest and a live network run this same code. They differ only in where the counters come from.
"""

import numpy as np

from cellease.arrays import Floats
from cellease.control.forecast.calibration import Calibration
from cellease.control.forecast.decision import Workings, decide, new_workings
from cellease.control.forecast.kalman import Belief, observe, predict, shift_macro_level
from cellease.control.forecast.knapsack import Terms
from cellease.control.outage import COLLAPSED_SHARE, is_lasting_change, looks_down
from cellease.control.simulator import Course, read_counters
from cellease.solvers.compiled import kernel
from cellease.solvers.knapsack.problem import TOLERANCE
from cellease.solvers.threads import ThreadPool

_MARGIN_STEP = 0.08  # What one overloaded slot adds to the margin, in standard deviations.
_MOST_IN_A_ROW = 3  # So many overloaded slots wake every cell, whatever the forecast says.
_LOADS_A_STEP = 1 << 13
_SIZE, _LEAST, _OVERLOADS = range(3)  # The entries of `Calibration.margin`.


def steer(
    calibration: Calibration,
    course: Course,
    terms: Terms,
    first: int,
    lead_slots: int,
    risk: float,
    gap: float | None,
    threads: ThreadPool,
) -> None:
    """Decide the slots of `terms`, which are those of the course from `first` on."""
    cells, last = len(terms.factors), first + len(terms.idle_value)
    memory = new_workings(cells, gap)
    stride = 1 + _LOADS_A_STEP // (cells + 1)
    for start in range(first, last, stride):
        end = min(start + stride, last)
        _steer(
            calibration.belief,
            calibration.margin,
            calibration.down_hours,
            course,
            terms,
            first,
            start,
            end,
            lead_slots,
            float(risk),
            memory,
        )
        threads.report(end - start)


@kernel
def _steer(
    belief: Belief,
    margin: Floats,
    down_hours: Floats,
    course: Course,
    terms: Terms,
    origin: int,
    first: int,
    last: int,
    lead_slots: int,
    risk: float,
    memory: Workings,
) -> None:
    for slot in range(first, last):
        # The macro's counter may yet arrive, so slots without one wait until a later slot has it.
        newest = slot - 1 - lead_slots
        is_fresh = newest >= 0 and not np.isnan(read_counters(course, newest, memory.counters))
        while is_fresh and course.observed[0] <= newest:
            _take_in(belief, margin, down_hours, course, terms, risk, memory)
        course.distrusted[slot] = down_hours[0] > 0
        is_trusted = is_fresh and belief.unlearnt[0] <= 0 and not course.distrusted[slot]
        if is_trusted and margin[_OVERLOADS] < _MOST_IN_A_ROW:
            decide(belief, margin[_SIZE], course, terms, slot, slot - origin, memory)
        for cell, asleep in enumerate(course.asleep[slot]):
            if asleep != course.asleep[slot - 1, cell]:
                course.bound_until[cell] = slot + (
                    terms.rules.min_sleep_slots if asleep else terms.rules.min_awake_slots
                )


@kernel
def _take_in(
    belief: Belief,
    margin: Floats,
    down_hours: Floats,
    course: Course,
    terms: Terms,
    risk: float,
    memory: Workings,
) -> None:
    """Observe the next slot, and move the margin so that overloads come at the rate `risk`.

    Each overload adds a step and every slot takes off `risk` of one, so over the long run the two
    must balance (adaptive conformal inference). A counter cannot pass 1, so 1 counts as too much.
    """
    slot = course.observed[0]
    total = read_counters(course, slot, memory.counters)
    if not np.isnan(total):
        is_down = _looks_down(belief, course, terms, down_hours[0] > 0, memory)
        down_hours[0] = down_hours[0] + terms.slot_hours if is_down else 0.0
        if is_down and is_lasting_change(total, down_hours[0]):
            shift_macro_level(belief, course.calendar, slot, total - memory.forecast.mean[0])
            down_hours[0] = 0.0
        elif is_down:
            total = memory.counters[0] = np.nan
    observe(
        belief,
        course.calendar,
        slot,
        memory.counters,
        course.asleep[slot],
        terms.factors,
        memory.spare,
    )
    if not np.isnan(total):
        any_asleep = False
        for asleep in course.asleep[slot]:
            any_asleep |= asleep
        overloaded = any_asleep and (total > terms.limit + TOLERANCE or total >= 1)
        margin[_SIZE] = max(margin[_SIZE] + _MARGIN_STEP * (overloaded - risk), margin[_LEAST])
        margin[_OVERLOADS] = margin[_OVERLOADS] + 1 if overloaded else 0
    course.observed[0] += 1


@kernel
def _looks_down(
    belief: Belief, course: Course, terms: Terms, was_down: bool, memory: Workings
) -> bool:
    """Hold the counters that were just read against their forecast, which is left in `memory`."""
    if memory.counters[0] >= COLLAPSED_SHARE:
        return False
    slot, expected = course.observed[0], memory.forecast.mean
    predict(belief, course.calendar, slot, 1, memory.forecast)
    for cell, factor in enumerate(terms.factors):
        expected[0] += factor * expected[cell + 1] * course.asleep[slot, cell]
    return looks_down(memory.counters, expected, was_down)
