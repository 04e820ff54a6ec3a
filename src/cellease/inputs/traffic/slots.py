"""Find the slots behind the times of some readings."""

from collections.abc import Callable

import numpy as np

from cellease.arrays import Flags, Integers
from cellease.errors import InputError
from cellease.inputs.traffic.grid import MAX_STAMPS
from cellease.model.timeline import DAY_SECONDS, Timeline, iso

MAX_GAP_DAYS = 366
_USUAL_GAP_DAYS = 31  # A longer gap is refused if it dwarfs the data.
_MOST_EMPTY = 20
_MOST_INSIDE_SLOTS = 1 / 3  # With more such times, it is the length of a slot that is wrong.


def find_timeline(
    instants: Integers, stated: int | None, zone: str, place: Callable[[int], str]
) -> Timeline:
    """Lay slots over sorted, distinct times. Their length is `stated`, or the commonest step.

    `place` names the row of the time at a position.
    """
    steps = np.diff(instants)
    if stated is None and not len(steps):
        raise InputError(
            f"{place(0)}: one time alone does not show how long a slot is; "
            "set slot_minutes under [traffic]"
        )
    length = stated or _commonest(steps)
    _refuse_strays(instants, length, zone, place)
    phases = instants % length
    for position in np.flatnonzero(phases != _commonest(phases))[:1].tolist():
        raise InputError(
            f"{place(position)}: {iso(instants[position], zone)} falls inside a slot of "
            f"{length / 60:g} minutes; correct it, or set slot_minutes under [traffic]"
        )
    slots = int(instants[-1] - instants[0]) // length + 1
    if slots > MAX_STAMPS:
        raise InputError(
            f"{place(len(instants) - 1)}: makes {slots:,} slots of {length / 60:g} minutes, "
            f"above the limit of {MAX_STAMPS:,}"
        )
    if stated is None and length < 60 and slots > _MOST_EMPTY * len(instants):
        raise InputError(
            f"{place(int(steps.argmin()) + 1)}: is only {steps.min()} s after another time, but "
            "most such slots would be empty; round the times to their slots, or set slot_minutes"
        )
    return Timeline(int(instants[0]), length, slots, zone)


def fitting_times(instants: Integers, stated: int | None, now: int) -> Flags:
    """Mark the times that start a slot, and that no great gap parts from the latest before now."""
    if len(instants) < 2:
        return np.ones(len(instants), np.bool_)
    length = stated or _commonest(np.diff(instants))
    fitting: Flags = instants % length == _commonest(instants % length)
    if 1 - fitting.mean() > _MOST_INSIDE_SLOTS:
        return np.ones(len(instants), np.bool_)
    starts = instants[fitting]
    stretches = np.cumsum(np.diff(starts, prepend=starts[0]) > _longest_gap(starts, length))
    latest = max(0, int(np.searchsorted(starts, now, "right")) - 1)
    fitting[fitting.copy()] = stretches == stretches[latest]
    return fitting


def _longest_gap(instants: Integers, length: int) -> int:
    gap = max(_MOST_EMPTY * length * len(instants), _USUAL_GAP_DAYS * DAY_SECONDS)
    return min(gap, MAX_GAP_DAYS * DAY_SECONDS)


def _commonest(values: Integers) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def _refuse_strays(instants: Integers, length: int, zone: str, place: Callable[[int], str]) -> None:
    steps = np.diff(instants)
    if len(steps) and steps.max() > _longest_gap(instants, length):
        before = int(steps.argmax())
        stray, other = (
            (before, before + 1) if before + 1 <= len(instants) / 2 else (before + 1, before)
        )
        raise InputError(
            f"{place(stray)}: {iso(instants[stray], zone)} is {steps.max() // DAY_SECONDS:,} days "
            f"from the nearest other time, {iso(instants[other], zone)}; correct or remove it"
        )
