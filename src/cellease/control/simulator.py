"""One macro's way through time: what was decided, and what its counters show of it."""

from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats, Integers
from cellease.control.forecast.kalman import Calendar
from cellease.solvers.compiled import kernel


class Course(NamedTuple):
    """One macro's slots, on a timeline whose calendar runs `Terms.foresight` past the last."""

    calendar: Calendar
    loads: Floats  # (slots, series)
    offloads: Floats  # (slots, cells): what a sleeping cell adds to the macro's load in `loads`
    asleep: Flags  # (slots, cells)
    bound_until: Integers  # (cells,): the first slot in which each may switch
    observed: Integers  # (1,): the slots before this one have been taken in
    distrusted: Flags  # (slots,): the cells were kept awake since the macro looked down
    expected: Floats  # (slots,): the forecast of the macro's load, with the offload


@kernel
def read_counters(course: Course, slot: int, counters: Floats) -> float:
    """Fill in what a live network shows of a slot, and return the macro's counter."""
    total = course.loads[slot, 0]
    for cell, asleep in enumerate(course.asleep[slot]):
        counters[cell + 1] = np.nan if asleep else course.loads[slot, cell + 1]
        if asleep:
            total += course.offloads[slot, cell]
    counters[0] = 1.0 if total > 1 else total
    return float(counters[0])
