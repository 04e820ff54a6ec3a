"""Say why a small cell never sleeps. Of several reasons that hold, the first is given."""

from dataclasses import replace
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.model.macro import Macro
from cellease.model.sleep_value import SleepValues
from cellease.results.macro_result import MacroResult
from cellease.solvers.knapsack.knapsacks import TOLERANCE

Reason = Literal[
    "protected",
    "floor",
    "kept_awake",
    "no_load",
    "no_macro_load",
    "macro_over_limit",
    "no_room",
    "no_price",
    "macro_radio",
    "radio_stays_awake",
    "no_room_for_radio",
    "no_gain",
    "others_sleep",
    "rules",
    "not_chosen",
]

_LEAST_GAIN = 1e-12  # Less than this is a rounding error.


def awake_reasons(macro_result: MacroResult, protected: Flags) -> list[Reason | None]:
    """Return a reason for each small cell that never sleeps, and None for the others.

    A single slot gets no reasons: that is a live decision, which has no report and must be quick.
    """
    if len(macro_result.asleep) <= 1:
        return [None] * len(protected)
    reasons: list[Reason | None] = ["protected" if flag else None for flag in protected.tolist()]
    cells = np.flatnonzero(~(protected | macro_result.asleep.any(axis=0))).tolist()
    if cells:
        macro, asleep = macro_result.macro, macro_result.asleep
        finder = _ReasonFinder(macro, asleep)
        has_floor = macro.policy.min_throughput_mbps
        without_floor = _ReasonFinder(_without_floor(macro), asleep) if has_floor else None
        for cell in cells:
            reasons[cell] = reason = finder.reason(cell)
            if macro.limit < 0 or (without_floor and _is_eased(reason, without_floor.reason(cell))):
                reasons[cell] = "floor"
    return reasons


def _without_floor(macro: Macro) -> Macro:
    policy = macro.policy.model_copy(update={"min_throughput_mbps": 0.0})
    return replace(macro, settings=macro.settings.model_copy(update={"policy": policy}))


def _is_eased(reason: Reason, other: Reason) -> bool:
    """Say whether the `other` reason leaves a cell nearer to sleeping, with a gain to be had."""
    order = get_args(Reason).index
    return order(other) > order(reason) and order(other) >= order("others_sleep")


class _ReasonFinder:
    """One macro's schedule, and what more sleep would be worth."""

    def __init__(self, macro: Macro, asleep: Flags) -> None:
        self._macro, self._asleep = macro, asleep
        self._sleep_values = SleepValues.of(self._macro)
        self._knapsacks = self._sleep_values.knapsacks()

    def reason(self, cell: int) -> Reason:
        """Say why this cell never sleeps."""
        sleep_values, knapsacks = self._sleep_values, self._knapsacks
        fits = knapsacks.weights[:, cell] <= knapsacks.capacity + TOLERANCE
        if not fits.any():
            return "no_room" if sleep_values.may_sleep[:, cell].any() else self._why_forbidden(cell)
        if knapsacks.values[fits, cell].max() > _LEAST_GAIN:
            return self._why_not_chosen(cell)
        if not (sleep_values.kwh_values[fits] > 0).any():
            return "no_price"
        if self._macro.cells.radio[cell] == 0:
            return "macro_radio"
        if sleep_values.power.radio_cells[cell] == 1:
            return "no_gain"
        radio = self._radio_of(cell)
        if not sleep_values.may_sleep[:, radio].all(axis=1).any():
            return "radio_stays_awake"
        best = sleep_values.worth_by_slot(np.tile(radio, (len(fits), 1))).max()
        if best == -np.inf:
            return "no_room_for_radio"
        return self._why_not_chosen(cell) if best > _LEAST_GAIN else "no_gain"

    def _why_forbidden(self, cell: int) -> Reason:
        slots = ~self._macro.keep_awake[:, cell]
        if not slots.any():
            return "kept_awake"
        is_known = ~np.isnan(self._macro.cell_load[:, cell])
        if not (slots & is_known).any():
            return "no_load"
        if np.isnan(self._macro.load[slots & is_known]).all():
            return "no_macro_load"
        return "macro_over_limit"

    def _why_not_chosen(self, cell: int) -> Reason:
        """Say why a cell stays awake that would gain something if nothing else slept."""
        options = [gains for gains in self._added_gains(cell) if gains.max() > _LEAST_GAIN]
        if not options:
            return "others_sleep"
        return "not_chosen" if any(map(self._has_gainful_sleep, options)) else "rules"

    def _added_gains(self, cell: int) -> list[Floats]:
        """Return what its sleep would add to the schedule, by slot: alone, and with its radio.

        A gain is minus infinity where that sleep is not allowed.
        """
        if not self._macro.is_sector:
            fits = self._knapsacks.weights[:, cell] <= self._room_left + TOLERANCE
            return [np.where(fits, self._knapsacks.values[:, cell], -np.inf)]
        sets = [np.arange(self._asleep.shape[1]) == cell]
        if self._sleep_values.power.radio_cells[cell] > 1:
            sets.append(self._radio_of(cell))
        worths = (self._sleep_values.worth_by_slot(self._asleep | cells) for cells in sets)
        return [worth - self._worth_now for worth in worths]

    def _has_gainful_sleep(self, gains: Floats) -> bool:
        """Say whether one sleep lasts for the minimum time and pays for its switches.

        A sleep that reaches the end of the run may be shorter, and has only one switch.
        """
        policy, is_allowed = self._macro.policy, gains > -np.inf
        least = max(1, self._macro.timeline.slots_in(policy.min_sleep_minutes))
        forbidding = -1 - np.abs(gains[is_allowed]).sum()
        sums = np.append(0.0, np.cumsum(np.where(is_allowed, gains, forbidding)))
        within = (sums[least:] - np.minimum.accumulate(sums)[:-least]).max(initial=-np.inf)
        to_the_end = sums[-1] - sums[:-1].min()
        best = max(within - 2 * policy.switch_cost, to_the_end - policy.switch_cost)
        return bool(best > _LEAST_GAIN)

    def _radio_of(self, cell: int) -> Flags:
        return np.asarray(self._sleep_values.power.radio == self._sleep_values.power.radio[cell])

    @cached_property
    def _worth_now(self) -> Floats:
        """The schedule's worth by slot; 0 where a backtest's set was not allowed."""
        return np.nan_to_num(self._sleep_values.worth_by_slot(self._asleep), neginf=0.0)

    @cached_property
    def _room_left(self) -> Floats:
        used = self._knapsacks.weights.sum(axis=1, where=self._asleep)
        return np.asarray(self._knapsacks.capacity - used)
