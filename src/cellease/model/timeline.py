"""The slots of a plan."""

import math
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property, lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from cellease.arrays import Flags, Integers

DAY_SECONDS = 86_400
FOR_EVER = 1 << 50
"""The end of a period that has none, in seconds since 1970."""


class Week(NamedTuple):
    """Which days are not working days."""

    weekend: tuple[int, ...] = (5, 6)  # with Monday as 0
    holidays: tuple[int, ...] = ()  # in local days since 1970


USUAL_WEEK = Week()


@dataclass(frozen=True)
class Timeline:
    """Slots of one length that follow each other without a gap."""

    start: int  # seconds since 1970, UTC
    slot_seconds: int
    slots: int
    zone: str  # for times of day and for output
    week: Week = USUAL_WEEK

    @property
    def end(self) -> int:
        """When the last slot ends."""
        return self.start + self.slots * self.slot_seconds

    @cached_property
    def slot_hours(self) -> float:
        """The length of a slot."""
        return self.slot_seconds / 3600

    @cached_property
    def starts(self) -> Integers:
        """When each slot starts."""
        return np.arange(self.start, self.end, self.slot_seconds)

    @cached_property
    def times(self) -> pl.Series:
        """When each slot starts, as a column of local times."""
        return local_times(self.starts, self.zone)

    @cached_property
    def times_of_day(self) -> Integers:
        """When each slot starts, in seconds after midnight on the local clock."""
        return wall_clock(self.starts, self.zone) % DAY_SECONDS

    @cached_property
    def local_hours(self) -> Integers:
        """The hour of the local clock in which each slot starts, counted since 1970."""
        return wall_clock(self.starts, self.zone) // 3600

    def slots_in(self, minutes: float) -> int:
        """Count the slots that this long a time needs, rounding up."""
        return math.ceil(60 * minutes / self.slot_seconds - 5e-10)

    def slot_at(self, instant: int) -> int:
        """Return the first slot that starts at or after an instant, as if slots never ended."""
        return -((self.start - instant) // self.slot_seconds)

    def as_if_on_time(self, instant: int) -> int:
        """Return the start of the instant's slot if the instant is only just after it."""
        late = (instant - self.start) % self.slot_seconds
        return instant - late if late < grace_seconds(self.slot_seconds) else instant

    def part(self, first: int, last: int) -> "Timeline":
        """Return slots `first` to `last - 1`, which may lie outside this timeline."""
        start = self.start + first * self.slot_seconds
        return _shared(start, self.slot_seconds, last - first, self.zone, self.week)

    def slots_of(self, part: "Timeline") -> slice:
        """Return where a part of this timeline lies in it."""
        first = self.slot_at(part.start)
        return slice(first, first + part.slots)

    def are_days_off(self, instants: Integers) -> Flags:
        """Mark the instants that lie on a weekend day or on a holiday."""
        days = wall_clock(instants, self.zone) // DAY_SECONDS
        return np.isin(weekday_of(days), self.week.weekend) | np.isin(days, self.week.holidays)

    def describe(self, slot: int) -> str:
        """Name a slot by its start."""
        return iso(self.start + int(slot) * self.slot_seconds, self.zone)


_shared = lru_cache(32)(Timeline)  # Every macro asks for the same parts, and for their times.


def grace_seconds(slot_seconds: float) -> float:
    """Return how far from a slot's start a scheduled command is still on time."""
    return min(120, slot_seconds / 5)


def local_times(instants: Integers, zone: str) -> pl.Series:
    """Turn seconds since 1970 into a column of local times."""
    utc = pl.Series("time", instants * 1_000_000).cast(pl.Datetime("us", "UTC"))
    return utc.dt.convert_time_zone(zone)


def wall_clock(instants: Integers, zone: str) -> Integers:
    """Turn seconds since 1970 into what the zone's clocks show, counted in the same way."""
    return local_times(instants, zone).dt.replace_time_zone(None).dt.epoch("s").to_numpy()


def weekdays_and_times(instants: Integers, zone: str) -> tuple[Integers, Integers]:
    """Return each instant's local weekday, with Monday as 0, and its second of that day."""
    days, seconds = np.divmod(wall_clock(instants, zone), DAY_SECONDS)
    return weekday_of(days), seconds


def weekday_of(days: Integers) -> Integers:
    """Return the weekday of days that are counted since 1970, with Monday as 0."""
    return (days + 3) % 7  # 1970 began on a Thursday.


def iso(instant: int, zone: str) -> str:
    """Write seconds since 1970 in ISO 8601, with the zone's offset."""
    return datetime.fromtimestamp(int(instant), ZoneInfo(zone)).isoformat()
