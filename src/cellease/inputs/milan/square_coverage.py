"""Which squares have rows in which slots."""

import numpy as np

from cellease.arrays import Flags, Integers
from cellease.errors import InputError
from cellease.inputs.milan.activity_rows import Rows
from cellease.inputs.milan.layout import SLOT_SECONDS, SQUARES, ZONE, describe_slot
from cellease.model.timeline import DAY_SECONDS, Timeline

MAX_DAYS = 200

_RING = MAX_DAYS * DAY_SECONDS // SLOT_SECONDS
_HOUR = 3600 // SLOT_SECONDS
_SHOWS_HOURLY = 3  # A file with this many times, all on the hour, holds hourly sums.


class Coverage:
    """A flag for every slot and square. Slots wrap around, so that files may come in any order."""

    def __init__(self) -> None:
        self.present = np.zeros(SQUARES + 1, np.bool_)  # has a row
        self.active = np.zeros(SQUARES + 1, np.bool_)  # has some Internet activity
        self._has_row = np.zeros((_RING, SQUARES + 1), np.bool_)
        self._file_slots: dict[str, Flags] = {}
        self._first = self._last = 0

    def add(self, rows: Rows, name: str) -> None:
        """Take note of some rows of the file `name`."""
        self._widen(rows, name)
        ring = rows.slot - rows.slot // _RING * _RING  # Several times quicker than `%`.
        self._has_row.ravel()[ring * (SQUARES + 1) + rows.square] = True
        self._file_slots.setdefault(name, np.zeros(_RING, np.bool_))[ring] = True
        self.present[rows.square] = True
        self.active[rows.square * (rows.internet > 0)] = True  # There is no square 0.

    def slots(self) -> Integers:
        """Return the slots in which any square has a row, in order."""
        return self._unwrapped(np.any(list(self._file_slots.values()), axis=0))

    def gaps(self) -> Integers:
        """Count, for each square, the `slots` in which it has no row."""
        gaps = np.zeros(SQUARES + 1, np.int64)
        for slot in self.slots():
            gaps += ~self._has_row[slot % _RING]
        return gaps

    def complete(self) -> Flags:
        """Flag the squares that have a row in all `slots`, and a peak to be scaled to."""
        return np.asarray(self.active & (self.gaps() == 0))

    def has_rows(self, slots: Integers, squares: Integers) -> Flags:
        """Return whether there is a row, as (slots, squares)."""
        return self._has_row[np.ix_(slots % _RING, squares)]

    def timeline(self, name: str) -> Timeline:
        """Lay slots from the first time to the last. `name` stands for all the files."""
        if self._first == self._last:
            found = "one time only" if self._file_slots else "no rows"
            raise InputError(f"{name}: has {found}, but a scenario needs at least two slots")
        slots = self.slots()
        self._refuse_mixed_lengths(slots)
        step = int(np.gcd.reduce(slots, initial=_HOUR))
        count = (self._last - self._first) // step + 1
        return Timeline(self._first * SLOT_SECONDS, step * SLOT_SECONDS, count, ZONE)

    def _widen(self, rows: Rows, name: str) -> None:
        if not self._file_slots:
            self._first = self._last = int(rows.slot[0])
        first = min(self._first, int(rows.slot.min()))
        last = max(self._last, int(rows.slot.max()))
        if last - first >= _RING:
            stray = np.abs(rows.slot - self._first).argmax()
            far, known = describe_slot(rows.slot[stray]), describe_slot(self._first)
            problem = f"{far} is too far from another time, {known}; the limit is {MAX_DAYS} days"
            raise InputError(f"{name}, line {rows.line[stray]}: {problem}")
        self._first, self._last = first, last

    def _unwrapped(self, flags: Flags) -> Integers:
        span = np.arange(self._first, self._last + 1)
        return span[flags[span % _RING]]

    def _refuse_mixed_lengths(self, slots: Integers) -> None:
        """Hourly sums beside ten-minute ones would pass for six times the load."""
        off_the_hour = slots[slots % _HOUR > 0]
        if not len(off_the_hour):
            return
        for name, flags in self._file_slots.items():
            own = self._unwrapped(flags)
            if len(own) >= _SHOWS_HOURLY and not (own % _HOUR).any():
                example = describe_slot(off_the_hour[0])
                problem = f"is hourly, but other files have shorter slots, such as {example}"
                raise InputError(f"{name}: {problem}; import one kind at a time")
