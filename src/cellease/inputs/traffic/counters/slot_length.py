"""Choose the length of a slot from the periods that counter files state."""

from cellease.errors import InputError
from cellease.inputs.traffic.readings import Context
from cellease.inputs.traffic.slots import MOST_SECONDS_OFF
from cellease.model.timeline import DAY_SECONDS
from cellease.notes import NoteKind

STRAY_PERIOD = NoteKind(
    "{place}: has a period of {minutes:.3g} minutes, where whole ones have {usual_minutes:g}; "
    "the counters of other periods count as missing, unless slot_minutes chooses them"
)

_RARE_SHARE = 0.1
_STEP_SECONDS = 300  # Nodes measure over multiples of five minutes.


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
