"""What a solver is given and what it returns."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from cellease.arrays import Flags, Floats, Integers
from cellease.errors import InputError

TOLERANCE = 1e-9
"""Weights may add up to this much above the capacity, so that an exact fit is not lost."""

LARGEST = 1e100
"""Finite values and weights stay below this, so that no sum or ratio of them overflows."""

NEGLIGIBLE = 1 / LARGEST
"""A weight below this counts as none."""

StopReason = Literal["proven", "within_gap", "work_limit", "heuristic"]
"""Why a solver stopped, from the strongest claim to the weakest."""


def weakest(reasons: Iterable[StopReason]) -> StopReason:
    """Return the reason that holds for a run made of parts with these reasons."""
    return max(reasons, key=get_args(StopReason).index, default="proven")


@dataclass(frozen=True)
class Knapsacks:
    """One knapsack a slot: choose the cells of most value whose weights fit the capacity."""

    values: Floats  # (slots, cells)
    weights: Floats  # (slots, cells); infinite where a cell must stay awake
    capacity: Floats  # (slots,); negative where nothing may sleep


class Answer(NamedTuple):
    """What one of the paper's methods chose, and the work that it took."""

    asleep: Flags  # (slots, cells)
    evaluations: Integers  # (slots,): the sets that it valued

    @classmethod
    def empty(cls, slots: int, cells: int) -> "Answer":
        """Allocate one, with every cell awake."""
        return cls(np.zeros((slots, cells), np.bool_), np.zeros(slots, np.int64))


@dataclass(frozen=True)
class Solution:
    """A feasible answer for every slot, and how far it may be from the best."""

    asleep: Flags  # (slots, cells)
    value: Floats  # (slots,)
    upper_bound: Floats  # (slots,)
    stop_reason: StopReason


def checked_knapsacks(values: ArrayLike, weights: ArrayLike, capacity: ArrayLike) -> Knapsacks:
    """Convert a user's arrays to what the kernels trust, or say which entry is wrong."""
    values = _numbers("values", values, "(slots, cells)", 2)
    weights = _numbers("weights", weights, "(slots, cells)", 2)
    capacity = _numbers("capacity", capacity, "(slots,)", 1)
    if weights.shape != values.shape:
        raise InputError(f"weights has shape {weights.shape}, but values has {values.shape}")
    if len(capacity) != len(values):
        raise InputError(f"capacity has {len(capacity)} slots, but values has {len(values)}")
    if not (values.min(initial=0) > -LARGEST and values.max(initial=0) < LARGEST):
        _require("values", values, np.abs(values) < LARGEST, f"finite, below {LARGEST:g} in size")
    if not (weights.min(initial=0) >= 0 and weights.max(initial=0) < LARGEST):
        usable = (weights >= 0) & ((weights < LARGEST) | (weights == np.inf))
        _require("weights", weights, usable, f"from 0 to {LARGEST:g}, or infinite to stay awake")
    _require("capacity", capacity, ~np.isnan(capacity), "a number")
    return Knapsacks(values, weights, capacity)


def _numbers(name: str, given: ArrayLike, shape: str, dimensions: int) -> Floats:
    try:
        array = np.asarray(given)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its type is {array.dtype}")
        if np.ma.is_masked(given):
            raise TypeError("some entries are masked")
        # One array type means one compiled kernel.
        array = np.require(array, np.float64, ["C", "ALIGNED", "WRITEABLE"])
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be an array of real numbers: {error}") from None
    if array.ndim != dimensions:
        raise InputError(f"{name} must have shape {shape}, not {array.shape}")
    return array


def _require(name: str, array: Floats, good: Flags, rule: str) -> None:
    if not good.all():
        at = tuple(np.argwhere(~good)[0].tolist())
        shown = "NaN" if np.isnan(array[at]) else array[at]
        raise InputError(f"{name}{list(at)} is {shown}; it must be {rule}")
