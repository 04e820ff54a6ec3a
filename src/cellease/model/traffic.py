"""A network's traffic: the load of each cell in each slot, and other series beside the load."""

from dataclasses import dataclass
from typing import Protocol

from cellease.arrays import Floats

Series = dict[str, Floats]
"""Arrays of (slots, cells) by name, with NaN where a value is missing.

`load` is always there. `asleep`, the share of each slot that a cell slept, is there if the traffic
records sleep. A live network has `has_row`, which is 1 where a counter has come, even a blank one.
A fit may have `throughput` and `volume`, in the files' own units.
"""

SCHEDULED = "scheduled"
"""The series of a user's own schedule: above 0 where a cell sleeps."""


class Traffic(Protocol):
    """The series of every cell, handed out a few cells at a time."""

    def series(self, first: int, last: int) -> Series:
        """Return the series of rows `first` to `last - 1` of the cell list."""


@dataclass(frozen=True)
class TrafficInMemory:
    """Series that are in memory."""

    all_series: Series

    def series(self, first: int, last: int) -> Series:
        """Return the series of rows `first` to `last - 1` of the cell list."""
        return {name: values[:, first:last] for name, values in self.all_series.items()}


@dataclass(frozen=True)
class JoinedTraffic:
    """The series of two sources, on the same cells and slots."""

    one: Traffic
    other: Traffic

    def series(self, first: int, last: int) -> Series:
        """Return the series of rows `first` to `last - 1` of the cell list."""
        return self.one.series(first, last) | self.other.series(first, last)


def in_slots(series: Series, slots: slice) -> Series:
    """Return some slots of every series."""
    return {name: values[slots] for name, values in series.items()}
