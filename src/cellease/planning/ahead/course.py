"""One macro's way through time: what was decided, and what its counters show of it."""

from typing import NamedTuple

import numpy as np

from cellease.planning.ahead.choice import Terms
from cellease.planning.ahead.forecast import Calendar
from cellease.solvers.compiled import Flags, Floats, Integers, kernel


class Course(NamedTuple):
    """One macro's slots, on a timeline whose calendar runs `Terms.foresight` past the last."""

    calendar: Calendar
    loads: Floats  # (slots, series)
    are_counters: bool  # the macro's load includes the offload already
    asleep: Flags  # (slots, cells)
    bound_until: Integers  # (cells,): the first slot in which each may switch
    observed: Integers  # (1,): the slots before this one have been taken in
    expected: Floats  # (slots,): the forecast of the macro's load, with the offload


@kernel
def read_counters(course: Course, terms: Terms, slot: int, counters: Floats) -> float:
    """Fill in what a live network shows of a slot, and return the macro's counter."""
    total = course.loads[slot, 0]
    for cell, asleep in enumerate(course.asleep[slot]):
        counters[cell + 1] = np.nan if asleep else course.loads[slot, cell + 1]
        if asleep and not course.are_counters:
            total += terms.factors[cell] * course.loads[slot, cell + 1]
    counters[0] = 1.0 if total > 1 else total
    return float(counters[0])
