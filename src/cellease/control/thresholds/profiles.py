"""Profiles, which are settings that many macros share, and how each fares on one macro."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from cellease.arrays import Floats
from cellease.control.evidence import Evidence, warmup_macro
from cellease.control.replay import Replay
from cellease.control.thresholds.candidates import (
    ALL_DAY,
    CLEAR_GAIN_OF_HOURS,
    HIGHEST_CELL_LOAD,
    Candidate,
    Candidates,
    Hours,
    nearby_hours,
)
from cellease.control.thresholds.trial import OVERLOADS, WORTH, Trials
from cellease.model.macro import Macro
from cellease.model.thresholds import RuleForm

_NEAR_MISS, _FEW_SLOTS = 0.15, 100  # Of the limit: wide, so that few slots give a steady count.
_PRICE_OF_HEIGHT = 0.004  # Of the worth. So of equal profiles, that with the lowest loads wins.
_USUAL_HOURS = (0, 8), (22, 8), (22, 11), (1, 17), (12, 8), (21, 17)
_TIMER_OPENS, _TIMER_CLOSES = (22, 0, 2), (6, 9, 12, 16)


class Profile(NamedTuple):
    """One value of each setting. Loads are in whole per cent."""

    cell_below: int
    macro_below: int
    macro_above: int
    after_slots: int = 1
    hours: Hours = ALL_DAY
    is_of_offload: bool = False  # `cell_below` is in units of the macro's load
    is_ordered: bool = True

    @property
    def plainness(self) -> float:
        """The share of its worth that counts. It is lower for limited hours and high loads."""
        plainness = 1 - _PRICE_OF_HEIGHT * sum(self[:3]) / 100
        return plainness - (CLEAR_GAIN_OF_HOURS if self.hours != ALL_DAY else 0.0)

    def scaled(self, factor: float) -> "Profile":
        """Return the profile with other loads."""
        loads = self.cell_below, self.macro_below, self.macro_above
        return Profile._make([*(round(factor * load) for load in loads), *self[3:]])

    def nearby(self, size: int, delays: Sequence[int]) -> Iterator["Profile"]:
        """Change each setting a little, and the macro's two loads together."""
        for sign in (1, -1):
            yield self._replace(cell_below=round(self.cell_below * (1 + size / 20) ** sign))
            for sleep, wake in ((size, 0), (0, size), (size, size)):
                below, above = self.macro_below + sign * sleep, self.macro_above + sign * wake
                yield self._replace(macro_below=below, macro_above=above)
        yield self._replace(is_ordered=not self.is_ordered)
        yield from (self._replace(after_slots=slots) for slots in delays)
        yield from (self._replace(hours=hours) for hours in nearby_hours(self.hours))


def first_profiles(limits: Sequence[int]) -> Iterator[Profile]:
    """Yield a coarse grid, for macros whose wake thresholds may be at most these `limits`."""
    top = max(limits)
    wakes = {round(share * top) for share in (1, 0.9, 0.78, 0.64, 0.48)}
    wakes |= set(np.quantile(limits, [0.1, 0.5], method="lower").tolist())
    cell_loads, sleep_shares = (10, 16, 24, 35, 50, 80), (0.94, 0.78, 0.6, 0.4)
    for cell, wake, sleep in product(cell_loads, sorted(wakes), sleep_shares):
        yield Profile(cell, round(sleep * wake), wake)
    for hours, cell, share, sleep in product(_USUAL_HOURS, (25, 60), (1, 0.85), (0.9, 0.65)):
        yield Profile(cell, round(sleep * share * top), round(share * top), hours=hours)
    for opens, closes in product(_TIMER_OPENS, _TIMER_CLOSES):  # Timers with a wake-up for safety.
        yield Profile(HIGHEST_CELL_LOAD, top, top, hours=(opens, closes), is_ordered=False)
    for closes, cell in product(range(0, 24, 3), (25, 60)):
        yield Profile(cell, round(0.9 * top), top, hours=((closes + 3) % 24, closes))


class MacroHistory:
    """One macro's warm-up, on which profiles are tried."""

    def __init__(self, replay: Replay, macro: Macro, is_exact: bool, form: RuleForm) -> None:
        """If `is_exact` is not set, a profile is lowered to what this macro and its cells allow."""
        self.macro, self.candidates, self._is_exact = macro, Candidates(macro, form), is_exact
        self.trials, self.slots = Trials(replay, macro, form), Evidence.of(macro, replay.risk).slots
        self._by_cell: dict[tuple[int, bool], tuple[int, ...]] = {}
        self._scores: dict[Sequence[float], dict[Profile, Floats]] = {}

    @classmethod
    def of(cls, replay: Replay, is_exact: bool, form: RuleForm) -> "MacroHistory | None":
        """Return None for a macro from which there is nothing to learn."""
        macro = warmup_macro(replay)
        return cls(replay, macro, is_exact, form) if macro else None

    @property
    def has_unequal_cells(self) -> bool:
        """Whether a load means far more offload in one cell that may sleep than in another."""
        factors = self.macro.cells.offload_factor[self.candidates.may_sleep]
        return bool(len(factors) and factors.max() > 2 * factors.min())

    @property
    def busyness(self) -> float:
        """The root mean square of the load that sleeping every cell would leave, over the limit."""
        cells, may_sleep = self.macro.cells, self.candidates.may_sleep
        weights = cells.offload_factor * np.maximum(cells.takes_offload, may_sleep)
        traffic = self.macro.load + np.fmax(self.macro.cell_load, 0.0) @ weights
        room = self.macro.limit * (1 + weights @ ~may_sleep)
        return float(np.sqrt(np.mean(traffic[~np.isnan(traffic)] ** 2)) / room)

    def settings(self, profile: Profile) -> Candidate:
        """Give the profile this macro's own order."""
        cell_below, below, above, after_slots, hours, is_of_offload, is_ordered = profile
        if (key := (cell_below, is_of_offload)) not in self._by_cell:
            self._by_cell[key] = self._cell_thresholds(*key)
        if above > (top := self.candidates.highest_wake) and not self._is_exact:
            below, above = below * top // above, top
        order, below = self.candidates.orders[0], self.candidates.sleep_threshold(below, above)
        by_cell, all_hours = self._by_cell[key], (hours,) * len(order)
        return Candidate(order, by_cell, all_hours, below, above, after_slots, is_ordered)

    def _cell_thresholds(self, load: int, is_of_offload: bool) -> tuple[int, ...]:
        if self._is_exact:
            return tuple((load * self.candidates.may_sleep).tolist())
        highest = self.candidates.paying_below
        if not is_of_offload:
            return tuple(np.minimum(load, highest).tolist())
        loads = np.rint(load / np.maximum(self.macro.cells.offload_factor, 0.01)).astype(int)
        return tuple(np.minimum(np.minimum(loads, highest), self.candidates.highest_load).tolist())

    def replayed(self, settings: Sequence[Candidate], scales: Sequence[float]) -> Floats:
        """Return a row of scores for each of some settings."""
        near_miss = _NEAR_MISS * min(_FEW_SLOTS / self.slots, 1.0) ** 0.5
        return self.trials.scores(settings, scales, near_miss)

    def scores(self, profiles: Sequence[Profile], scales: Sequence[float], risk: float) -> Floats:
        """Return a row for each profile. One that is not safe for this macro is worth -infinity.

        That is one which wakes above its limit, or overloads it far more often than the risk.
        """
        known = self._scores.setdefault(scales, {})
        if new := [profile for profile in profiles if profile not in known]:
            rows = self.replayed(list(map(self.settings, new)), scales)
            rows[:, WORTH] *= [profile.plainness for profile in new]
            if self._is_exact:
                rows[[p.macro_above > self.candidates.highest_wake for p in new], WORTH] = -np.inf
            known.update(zip(new, rows, strict=True))
        scores, expected = np.array([known[p] for p in profiles]), risk * self.slots
        scores[scores[:, OVERLOADS] > 2 * expected + 1.5 * expected**0.5, WORTH] = -np.inf
        return scores
