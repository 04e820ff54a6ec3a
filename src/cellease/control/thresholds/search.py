"""Find a macro's thresholds from its warm-up, by a pattern search over replays of it.

A short history is easy to overfit. So near misses count as overloads, and fewer are allowed than
the risk would let. A setting that singles out some hours or one cell must bring a clear gain. And a
very short history is replayed with higher and with lower loads too. Lower ones are not safer: they
let a cell sleep that a threshold had only just kept awake.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from statistics import fmean
from typing import NamedTuple

import numpy as np

from cellease.arrays import Floats
from cellease.control.replay import Replay
from cellease.control.thresholds.candidates import Candidate, Candidates
from cellease.control.thresholds.trial import Trial, TrialScore, warmup_macro

# The next three are each divided by the root of the number of overloads that the risk allows.
_LOAD_CHANGE = 0.15  # The share by which the loads are raised and lowered.
_NEAR_MISS = 0.7  # Times the macro's volatility.
_OVERLOAD_MARGIN = 0.5  # By this share the allowed overloads are lowered.

_MOST_LOAD_CHANGE = 0.15
_MANY_OVERLOADS = 10  # If the risk allows so many, the recorded loads alone are replayed.
_LEAST_VOLATILITY = 0.01
_CLEAR_GAIN = 0.003  # The share of the worth that a more particular setting must add.
_OVERLOAD_PRICE = 0.12  # About the share of the worth that it costs to use all allowed overloads.
_MOST_SINGLE_CELLS = 16  # Only the first in the order get a threshold of their own.

_FEWEST_DAYS = 3.0
_FEWEST_OVERLOADS = 3.0  # If the risk allows fewer, even seeing none does not show that it is met.
_CAUTIOUS_WAKE = 0.85  # Of the macro's limit.


class Tuned(NamedTuple):
    """What the search found."""

    settings: Candidate
    is_cautious: bool  # the history is too short to show that the risk is met


def tune_macro(replay: Replay) -> Tuned:
    """Search the macro's history. If no settings gain anything within the risk, none sleeps."""
    timeline, cells = replay.network.timeline, len(replay.usual.cell_names)
    limit = math.floor(100 * replay.usual.limit + 1e-9)
    never = Candidate(tuple(range(cells)), (0,) * cells, macro_above=max(limit, 1))
    if limit < 1:
        return Tuned(never, False)
    if not cells or replay.first_slot >= timeline.slots:  # Its warm-up never ends.
        return Tuned(never, True)
    macro = warmup_macro(replay)
    known = int(np.count_nonzero(~np.isnan(macro.load)))
    days, expected = known * timeline.slot_hours / 24, replay.risk * known
    is_cautious = days < _FEWEST_DAYS or expected < _FEWEST_OVERLOADS
    # A counter stops at 1, so it could never pass a threshold of 1.
    candidates = Candidates(macro, round(_CAUTIOUS_WAKE * limit) if is_cautious else min(limit, 99))
    if days < 1 or not candidates.useful_cells:
        return Tuned(never, is_cautious)

    root = math.sqrt(expected)
    change = min(_LOAD_CHANGE / root, _MOST_LOAD_CHANGE)
    scales = [1.0] if expected >= _MANY_OVERLOADS else [1.0, 1 + change, 1 - change]
    near_miss = _NEAR_MISS * _volatility(macro.load) / root
    trials = [Trial.of(replay, macro, scale, near_miss) for scale in scales]
    search = _Search(trials, expected / (1 + _OVERLOAD_MARGIN / root), never)
    search.run(candidates, is_cautious)
    return Tuned(search.best, is_cautious)


def days_needed(risk: float, slot_hours: float) -> float:
    """Return the days of loads that show that a risk is met, so that no caution is needed."""
    if not risk:
        return math.inf
    return max(_FEWEST_DAYS, _FEWEST_OVERLOADS / risk * slot_hours / 24)


def _volatility(load: Floats) -> float:
    """Return a load's usual change from one known slot to the next, as a share of its mean."""
    known = load[~np.isnan(load)]
    if len(known) < 2 or not known.any():
        return _LEAST_VOLATILITY
    return max(float(np.sqrt(np.mean(np.diff(known) ** 2)) / known.mean()), _LEAST_VOLATILITY)


class _Search:
    """Climbs with a price on overloads, and ends with the best settings that keep to the risk."""

    def __init__(self, trials: list[Trial], allowed: float, never: Candidate) -> None:
        self._trials, self._allowed, self.best = trials, allowed, never
        self._scores = {never: TrialScore(0.0, 0.0)}

    def run(self, candidates: Candidates, is_cautious: bool) -> None:
        """Settle the macro's thresholds first, and again after each other setting."""
        self.best = max(candidates.starts(), key=self._priced_worth)
        self._climb(partial(candidates.macro_steps, size=6))
        for steps in (candidates.other_orders, candidates.offload_caps, candidates.other_delays):
            self._try(steps(self.best), _CLEAR_GAIN)
        self._climb(partial(candidates.macro_steps, size=4))
        self._try(candidates.other_hours(self.best), 2 * _CLEAR_GAIN)
        self._climb(candidates.hour_steps, _CLEAR_GAIN)
        if not is_cautious:
            useful = set(candidates.useful_cells)
            for cell in [c for c in self.best.order if c in useful][:_MOST_SINGLE_CELLS]:
                self._try(candidates.cell_steps(self.best, cell), _CLEAR_GAIN)
        self._climb(partial(candidates.macro_steps, size=3))

        while self._scores[self.best].overloads > self._allowed:
            if not self._back_off(candidates.macro_steps(self.best, 2)):
                break
        self.best = max(self._scores, key=self._worth_within_risk)
        for size in (2, 1):
            self._climb(partial(candidates.macro_steps, size=size), rank=self._worth_within_risk)

    def _score(self, candidate: Candidate) -> TrialScore:
        """Average the trials. The first, with the recorded loads, must keep to the risk too."""
        if candidate not in self._scores:
            thresholds = candidate.thresholds()
            worths, overloads = zip(*(t.run(thresholds) for t in self._trials), strict=True)
            self._scores[candidate] = TrialScore(fmean(worths), max(overloads[0], fmean(overloads)))
        return self._scores[candidate]

    def _priced_worth(self, candidate: Candidate) -> float:
        worth, overloads = self._score(candidate)
        discount = 1 + _OVERLOAD_PRICE * (overloads / self._allowed) ** 2
        return worth / discount if worth > 0 else worth * discount

    def _worth_within_risk(self, candidate: Candidate) -> float:
        worth, overloads = self._score(candidate)
        return worth if overloads <= self._allowed else -math.inf

    def _try(
        self,
        candidates: Iterable[Candidate],
        least_gain: float = 0.0,
        rank: Callable[[Candidate], float] | None = None,
    ) -> bool:
        """Take the best of the candidates if it gains more than this share. Say whether it does."""
        rank = rank or self._priced_worth
        other = max(candidates, key=rank, default=self.best)
        is_better = rank(other) > rank(self.best) + least_gain * abs(rank(self.best))
        if is_better:
            self.best = other
        return is_better

    def _climb(
        self,
        steps: Callable[[Candidate], Iterator[Candidate]],
        least_gain: float = 0.0,
        rank: Callable[[Candidate], float] | None = None,
    ) -> None:
        while self._try(steps(self.best), least_gain, rank):
            pass

    def _back_off(self, candidates: Iterable[Candidate]) -> bool:
        """Take the candidate that loses least for each overload that it avoids, if there is one."""
        now = self._scores[self.best]

        def loss(candidate: Candidate) -> float:
            worth, overloads = self._score(candidate)
            return (now.worth - worth) / (now.overloads - overloads)

        safer = [c for c in candidates if self._score(c).overloads < now.overloads]
        self.best = min(safer, key=loss, default=self.best)
        return bool(safer)
