"""Find the slots behind some readings, from their times and the periods that counters state."""

import math
from collections.abc import Callable

import numpy as np

from cellease.arrays import Flags, Integers
from cellease.errors import InputError
from cellease.inputs.traffic.grid import MAX_STAMPS
from cellease.inputs.traffic.readings import Context
from cellease.model.timeline import DAY_SECONDS, Timeline, iso
from cellease.notes import NoteKind

MAX_GAP_DAYS = 366
MOST_SECONDS_OFF = 15
"""A time this near the edge of a slot belongs to it, or less near if slots are short."""

_USUAL_GAP_DAYS = 31  # A longer gap is refused if it dwarfs the data.
_MOST_EMPTY = 20
_MOST_INSIDE_SLOTS = 1 / 3  # With more such times, it is the length of a slot that is wrong.

STRAY_PERIOD = NoteKind(
    "{place}: has a period of {minutes:.3g} minutes, where whole ones have {usual_minutes:g}; "
    "the counters of other periods count as missing, unless slot_minutes chooses them"
)

_RARE_SHARE = 0.1
_STEP_SECONDS = 300  # Nodes measure over multiples of five minutes.


def find_timeline(
    instants: Integers, stated: int | None, zone: str, place: Callable[[int], str]
) -> Timeline:
    """Lay slots over sorted, distinct times. Their length is `stated`, or the commonest step.

    `place` names the row of the time at a position.
    """
    steps = np.diff(instants)
    if stated is None and not len(steps):
        problem = "one time alone does not show how long a slot is"
        raise InputError(f"{place(0)}: {problem}; set slot_minutes under [traffic]")
    length = stated or _commonest(steps)
    if len(steps) and steps.max() > _longest_gap(instants, length):
        after = int(steps.argmax()) + 1
        stray, other = (after - 1, after) if after <= len(instants) / 2 else (after, after - 1)
        time, nearest = iso(instants[stray], zone), iso(instants[other], zone)
        distance = f"{steps.max() // DAY_SECONDS:,} days from the nearest other time, {nearest}"
        raise InputError(f"{place(stray)}: {time} is {distance}; correct or remove it")
    phases = instants % length
    for position in np.flatnonzero(phases != _commonest(phases))[:1].tolist():
        problem = f"{iso(instants[position], zone)} falls inside a slot of {length / 60:g} minutes"
        advice = "correct it, or set slot_minutes under [traffic]"
        raise InputError(f"{place(position)}: {problem}; {advice}")
    slots = int(instants[-1] - instants[0]) // length + 1
    if slots > MAX_STAMPS:
        size = f"{slots:,} slots of {length / 60:g} minutes, above the limit of {MAX_STAMPS:,}"
        raise InputError(f"{place(len(instants) - 1)}: makes {size}")
    if stated is None and length < 60 and slots > _MOST_EMPTY * len(instants):
        problem = f"is only {steps.min()} s after another time, but most such slots would be empty"
        advice = "round the times to their slots, or set slot_minutes"
        raise InputError(f"{place(int(steps.argmin()) + 1)}: {problem}; {advice}")
    return Timeline(int(instants[0]), length, slots, zone)


def seconds_off(instants: Integers, stated: int | None) -> Integers:
    """Return how late each time is, if it is within a few seconds of a slot's edge; else 0.

    Unless most times are that near an edge, the slots are not known and nothing is late.
    """
    nothing, distinct = np.zeros_like(instants), np.unique(instants)
    steps = np.diff(distinct)
    minutes = (steps[steps > 2 * MOST_SECONDS_OFF] + 30) // 60
    if not len(distinct) or not (stated or len(minutes)):
        return nothing
    if not stated and len(steps) > 1 and (steps == steps[0]).all() and steps[0] % 60:
        return nothing  # Evenly spaced times are slots of that length.
    length = stated or 60 * _commonest(minutes)
    tolerance = min(MOST_SECONDS_OFF, length // 30)
    edge = _commonest(distinct % length)
    # Every zone's offset is whole quarters of an hour, so slots on the clock have such edges.
    if abs(shift := _signed_remainder(np.array(edge), math.gcd(length, 900))) <= tolerance:
        edge -= int(shift)
    late = _signed_remainder(instants - edge, length)
    is_near = np.abs(late) <= tolerance
    return np.where(is_near, late, 0) if 1 - is_near.mean() <= _MOST_INSIDE_SLOTS else nothing


def _signed_remainder(values: Integers, divisor: int) -> Integers:
    return (values + divisor // 2) % divisor - divisor // 2


def fitting_times(instants: Integers, stated: int | None, now: int) -> Flags:
    """Mark the times that can be trusted in a live run.

    Such a time starts a slot, and no very long gap lies between it and the newest time before
    `now`.
    """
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


def nominal_seconds(seconds: int) -> int:
    """Return the length that a period was meant to have: 901 seconds are a quarter of an hour."""
    nearest = _STEP_SECONDS * round(seconds / _STEP_SECONDS)
    return nearest if nearest and abs(seconds - nearest) <= MOST_SECONDS_OFF else seconds


def choose_period(context: Context) -> int | None:
    """Return the seconds of a slot, if the files or `slot_minutes` state them.

    A restart leaves a few periods of other lengths, which are missing. Two jobs with different
    periods need `slot_minutes`.
    """
    minutes, stated = context.options.slot_minutes, context.slot_seconds
    if minutes and (not stated or round(60 * minutes) in stated):
        return round(60 * minutes)
    if not minutes and len(stated) < 2:
        return next(iter(stated), None)
    counts = context.periods
    usual = max(stated, key=lambda s: (counts[s] > 0, _is_regular(s), counts[s], s))
    others = [seconds for seconds in stated if seconds != usual]
    if minutes or not all(_is_stray(seconds, usual, context) for seconds in others):
        periods = ", ".join(f"{s / 60:g} minutes ({place})" for s, place in stated.items())
        raise InputError(f"the counters have periods of {periods}; choose one with slot_minutes")
    place, other = stated[others[0]], others[0]
    context.findings.warn(STRAY_PERIOD(place=place, minutes=other / 60, usual_minutes=usual / 60))
    return usual


def _is_regular(seconds: int) -> bool:
    return seconds % 60 == 0 and DAY_SECONDS % seconds == 0


def _is_stray(seconds: int, usual: int, context: Context) -> bool:
    """Say whether periods of this length come from a restart, not from a second measurement job."""
    count, usual_count = context.periods[seconds], context.periods[usual]
    if count == 0 or (_is_regular(usual) and not _is_regular(seconds)):
        return True
    is_rare = count <= _RARE_SHARE * (count + usual_count)
    if seconds > usual:
        return is_rare and context.findings.is_live
    return is_rare or count == 1 < usual_count or usual % seconds != 0
