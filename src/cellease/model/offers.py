"""Firm offers: windows of whole local hours in which a cell sleeps, whatever the counters say."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import polars as pl

from cellease.arrays import Flags, Integers
from cellease.errors import InputError
from cellease.model.timeline import USUAL_WEEK, Timeline, weekday_of

WEEK_HOURS = 168
DAYS = "all", "weekdays", "weekends"
MHZ_A_BLOCK = 0.18

_SCORES = "overload_share", "worst_hour_overload_share", "break_even_price"
COLUMNS = pl.Schema(
    {"cell": pl.String(), "macro": pl.String(), "resource_blocks": pl.Float64()}
    | dict.fromkeys(("days", "from", "to"), pl.String())
    | dict.fromkeys(_SCORES, pl.Float64())
)


class Window(NamedTuple):
    """Some hours of some days. A window that spans midnight belongs to the day of its start."""

    days: str
    start: int
    hours: int  # from 1 to 24
    weekend: tuple[int, ...] = USUAL_WEEK.weekend

    @classmethod
    def between(cls, days: str, start: int, end: int, weekend: tuple[int, ...]) -> "Window":
        """Make one from two hours of the day. Equal ones mean a whole day."""
        return cls(days, start % 24, (end - start) % 24 or 24, weekend)

    @property
    def end(self) -> int:
        """The hour at which it ends, from 1 to 24."""
        return (self.start + self.hours) % 24 or 24

    @property
    def start_days(self) -> list[int]:
        """The days on which it starts, with Monday as 0."""
        kinds = ["weekends" if day in self.weekend else "weekdays" for day in range(7)]
        return [day for day, kind in enumerate(kinds) if self.days in ("all", kind)]

    @property
    @lru_cache(2048)  # noqa: B019
    def in_week(self) -> Flags:
        """Which hours of the week it holds, from Monday 00:00."""
        hours = np.add.outer(24 * np.array(self.start_days), self.start + np.arange(self.hours))
        return np.asarray(np.bincount(hours.ravel() % WEEK_HOURS, minlength=WEEK_HOURS) > 0)


@lru_cache(16)
def hours_of_week(timeline: Timeline) -> Integers:
    """Return the hour of the week, on the local clock, in which each slot starts."""
    return 24 * weekday_of(timeline.local_hours // 24) + timeline.local_hours % 24


@lru_cache(16)
def hours_to_learn(timeline: Timeline) -> Integers:
    """Return `hours_of_week`, with each holiday moved to a day of the weekend."""
    hours, weekend = hours_of_week(timeline), timeline.week.weekend
    is_holiday = timeline.are_days_off(timeline.starts) & ~np.isin(hours // 24, weekend)
    return np.where(is_holiday, 24 * weekend[-1] + hours % 24, hours)


def refuse_long_slots(timeline: Timeline) -> None:
    """Refuse traffic on which windows of whole hours cannot be scored."""
    if (timeline.times_of_day % 3600 + timeline.slot_seconds > 3600).any():
        raise InputError(
            f"an offer is of whole hours in {timeline.zone}, but the slots of "
            f"{timeline.slot_seconds / 60:g} minutes from {timeline.describe(0)} do not fit"
        )


def at_least_a_week(timeline: Timeline) -> Timeline:
    """Lengthen a timeline, so that every hour of the week is in it."""
    return timeline.part(0, max(timeline.slots, timeline.slots_in(60 * (WEEK_HOURS + 1))))
