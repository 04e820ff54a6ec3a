"""Turn the numbers of a table or a performance file into loads, and say which cannot be right."""

from collections import Counter

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.notes import Note, NoteKind
from cellease.phrases import quoted

BLANK = -0.5
"""In place of a load: the row is there and trusted, but its load is empty. It may have slept."""

FULL_LOAD = {"share": 1.0, "percent": 100.0, "permille": 1000.0}
"""The number that stands for a full load, in each unit."""

LEAST_UPTIME = 0.99
"""A cell that was up for a smaller share of a slot was down."""

LOAD_ABOVE_ONE = NoteKind(
    "{place}: the load of {cell:quoted} is {load:.10g}, above 1; "
    'if loads are percentages, set unit = "percent" under [traffic], or under '
    "[[traffic.exports]] if that holds for only some files"
)
FILES_DIFFER_IN_UNIT = NoteKind(
    "the files seem to differ in unit: {high} has loads above {limit}, and {shown} "
    'none. With unit = "{unit}", all are read so. If they differ, give each kind of file a '
    "[[traffic.exports]] table with its own unit"
)
LOADS_TOO_LOW = NoteKind(
    '{files}: with unit = "{unit}", no load is above {highest:.2%}; if that is not the unit of '
    "these files, set their own in their [[traffic.exports]] table"
)
_FEWEST_TO_JUDGE = 4
_ROUNDING = 1e-9


def ratio(used: Floats, available: Floats) -> Floats:
    """Divide. A cell with nothing available was off the air, so it has no load."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(available < 0, -np.inf, used / available)


def histogram_mean(counts: Floats) -> Floats:
    """Average rows of counts by the middles of equal bins from 0 to 1; NaN if all are 0."""
    middles = (np.arange(counts.shape[1]) + 0.5) / counts.shape[1]
    return np.where((counts < 0).any(axis=1), -np.inf, ratio(counts @ middles, counts.sum(axis=1)))


def impossible(loads: Floats) -> Flags:
    """Mark the loads below 0 or above 1."""
    return (loads < 0) | (loads > 1 + _ROUNDING)


class LoadRanges:
    """The highest load of each file, which shows one whose unit is not the one that is set."""

    def __init__(self, unit: str | None) -> None:
        self._unit, self._limit = unit, {"percent": 1, "permille": 100}.get(unit or "")
        self._highest: dict[str, float] = {}
        self._counts: Counter[str] = Counter()

    def add(self, file: str, loads: Floats) -> None:
        """Take some loads of a file."""
        if self._limit:
            self._highest[file] = np.fmax.reduce(loads, initial=self._highest.get(file, 0.0))
            if self._counts[file] < _FEWEST_TO_JUDGE:
                self._counts[file] += int(np.count_nonzero(loads > 0))

    def doubt(self, files: str, is_part: bool) -> Note | None:
        """Say which files never pass what a full load is in the next larger unit."""
        if not (self._unit and self._limit and self._highest):
            return None
        highest, most = self._highest, self._limit / FULL_LOAD[self._unit]
        high = max(highest, key=highest.__getitem__)
        low = [f for f, x in highest.items() if x <= most and self._counts[f] >= _FEWEST_TO_JUDGE]
        if low and highest[high] > most:
            shown = low[0] if len(low) == 1 else f"{low[0]} and {len(low) - 1} more"
            limit, unit = self._limit, self._unit
            return FILES_DIFFER_IN_UNIT(high=high, low=low, shown=shown, limit=limit, unit=unit)
        if low and is_part:
            return LOADS_TOO_LOW(files=files, unit=self._unit, highest=float(highest[high]))
        return None


def why_impossible(place: str, load: float, cell: str, unit: str) -> str | Note:
    """Say what is wrong with a load. `unit` is the traffic's, or `ratio`."""
    number = f"{100 * load:.10g}%" if unit in ("percent", "permille") else f"{load:.10g}"
    shown = f"{place}: the load of {quoted(cell)} is {number}"
    if load < 0:
        return f"{shown}, below 0"
    if unit == "ratio":
        return f"{shown}: more is used than is available"
    if unit == "percent":
        return f'{shown}, above 100%; for tenths of a per cent, set unit = "permille"'
    if unit == "permille":
        return f"{shown}, above 100%"
    return LOAD_ABOVE_ONE(place=place, cell=cell, load=float(load))
