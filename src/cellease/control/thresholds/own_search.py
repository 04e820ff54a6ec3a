"""Find a macro's own thresholds, by a pattern search over replays of its warm-up.

A setting that singles out some hours or one cell must bring a clear gain.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from cellease.control.evidence import Evidence
from cellease.control.thresholds.candidates import CLEAR_GAIN_OF_HOURS, Candidate, Candidates
from cellease.control.thresholds.trial import Trials
from cellease.model.macro import Macro

_CLEAR_GAIN = 0.003  # The share of the worth that a more particular setting must add.
_OVERLOAD_PRICE = 0.12  # About the share of the worth that it costs to use all allowed overloads.
_MOST_SINGLE_CELLS = 16  # Only the first in the order get a threshold of their own.


class _Score(NamedTuple):
    worth: float
    overloads: float  # with near misses


class OwnSearch:
    """Climbs with a price on overloads, and ends with the best settings that keep to the risk."""

    def __init__(self, macro: Macro, trials: Trials, evidence: Evidence) -> None:
        near_miss = evidence.near_miss(macro.load, np.diff(macro.load))
        self._replay = partial(trials.scores, scales=evidence.load_scales, near_miss=near_miss)
        self._allowed = evidence.allowed
        self.best = Candidate.never(len(macro.cell_names), macro.limit, trials.sheet.form.has_order)
        self._scores = {self.best: _Score(0.0, 0.0)}
        self._rank: Callable[[Candidate], float] = self._priced_worth

    def run(self, candidates: Candidates) -> Candidate:
        """Settle the macro's thresholds first, and again after each other setting."""
        self.best = max(self._scored(candidates.starts()), key=self._rank)
        self._climb(partial(candidates.macro_steps, size=6))
        for steps in (candidates.other_orders, candidates.offload_caps, candidates.other_delays):
            self._try(steps(self.best), _CLEAR_GAIN)
        self._climb(partial(candidates.macro_steps, size=4))
        self._try(candidates.other_hours(self.best), CLEAR_GAIN_OF_HOURS)
        self._climb(candidates.hour_steps, _CLEAR_GAIN)
        useful = set(candidates.useful_cells)
        for cell in [c for c in self.best.order if c in useful][:_MOST_SINGLE_CELLS]:
            self._try(candidates.cell_steps(self.best, cell), _CLEAR_GAIN)
        self._climb(partial(candidates.macro_steps, size=3))
        while self._scores[self.best].overloads > self._allowed:
            if not self._back_off(candidates.macro_steps(self.best, 2)):
                break
        self._rank = self._worth_within_risk
        self.best = max(self._scores, key=self._rank)
        for size in (2, 1):
            self._climb(partial(candidates.macro_steps, size=size))
        return self.best

    def _scored(self, candidates: Iterable[Candidate]) -> list[Candidate]:
        """Replay those that have no score yet, all in one call."""
        listed = list(candidates)
        if new := [c for c in dict.fromkeys(listed) if c not in self._scores]:
            rows = self._replay(new).tolist()
            self._scores |= {c: _Score(*row[:2]) for c, row in zip(new, rows, strict=True)}
        return listed

    def _priced_worth(self, candidate: Candidate) -> float:
        worth, overloads = self._scores[candidate]
        discount = 1 + _OVERLOAD_PRICE * (overloads / self._allowed) ** 2
        return worth / discount if worth > 0 else worth * discount

    def _worth_within_risk(self, candidate: Candidate) -> float:
        worth, overloads = self._scores[candidate]
        return worth if overloads <= self._allowed else -math.inf

    def _try(self, candidates: Iterable[Candidate], least_gain: float) -> bool:
        """Take the best of the candidates if it gains more than this share. Say whether it does."""
        rank = self._rank
        other = max(self._scored(candidates), key=rank, default=self.best)
        is_better = rank(other) > rank(self.best) + least_gain * abs(rank(self.best))
        if is_better:
            self.best = other
        return is_better

    def _climb(
        self, steps: Callable[[Candidate], Iterator[Candidate]], least_gain: float = 0.0
    ) -> None:
        while self._try(steps(self.best), least_gain):
            pass

    def _back_off(self, candidates: Iterable[Candidate]) -> bool:
        """Take the candidate that loses least for each overload that it avoids, if there is one."""
        now = self._scores[self.best]

        def loss(candidate: Candidate) -> float:
            worth, overloads = self._scores[candidate]
            return (now.worth - worth) / (now.overloads - overloads)

        safer = [c for c in self._scored(candidates) if self._scores[c].overloads < now.overloads]
        self.best = min(safer, key=loss, default=self.best)
        return bool(safer)
