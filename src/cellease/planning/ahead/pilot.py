"""Steer one macro through time: watch its counters, keep the margin calibrated, and decide.

A backtest and a live network run this same code. They differ only in where the counters come from.
"""

import numpy as np

from cellease.planning.ahead.calibration import Calibration
from cellease.planning.ahead.choice import Terms
from cellease.planning.ahead.course import Course, read_counters
from cellease.planning.ahead.decision import Workings, decide, new_workings
from cellease.planning.ahead.forecast import Belief, observe
from cellease.solvers.compiled import Floats, kernel
from cellease.solvers.problem import TOLERANCE
from cellease.solvers.threads import Crew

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
    crew: Crew,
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
            course,
            terms,
            first,
            start,
            end,
            lead_slots,
            float(risk),
            memory,
        )
        crew.report(end - start)


@kernel
def _steer(
    belief: Belief,
    margin: Floats,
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
        is_fresh = newest >= 0 and not np.isnan(
            read_counters(course, terms, newest, memory.counters)
        )
        while is_fresh and course.observed[0] <= newest:
            _take_in(belief, margin, course, terms, risk, memory)
        if is_fresh and belief.unlearnt[0] <= 0 and margin[_OVERLOADS] < _MOST_IN_A_ROW:
            decide(belief, margin[_SIZE], course, terms, slot, slot - origin, memory)
        for cell, asleep in enumerate(course.asleep[slot]):
            if asleep != course.asleep[slot - 1, cell]:
                course.bound_until[cell] = slot + (
                    terms.rules.min_sleep_slots if asleep else terms.rules.min_awake_slots
                )


@kernel
def _take_in(
    belief: Belief, margin: Floats, course: Course, terms: Terms, risk: float, memory: Workings
) -> None:
    """Observe the next slot, and move the margin so that overloads come at the rate `risk`.

    Each overload adds a step and every slot takes off `risk` of one, so over the long run the two
    must balance (adaptive conformal inference). A counter cannot pass 1, so 1 counts as too much.
    """
    slot = course.observed[0]
    total = read_counters(course, terms, slot, memory.counters)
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
