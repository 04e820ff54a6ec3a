"""Turn the numbers of a table or a performance file into loads, and say which cannot be right."""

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
    'if loads are percentages, set unit = "percent" under [traffic]'
)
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
