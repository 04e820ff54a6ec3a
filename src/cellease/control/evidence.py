"""What a warm-up can show of a risk, and how a search guards against a short one.

Overloads are rare, so a search would find the choice that just misses each of them. Therefore near
misses count as part of an overload, and fewer are allowed than the risk would let. A very short
history is replayed with higher and with lower loads too. Lower ones are not safer: they let a cell
sleep that a threshold had only just kept awake.
"""

import math
from functools import lru_cache
from itertools import compress
from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.control.forecast.calibration import HISTORY_DAYS
from cellease.control.replay import Replay
from cellease.market.clearing import make_macro
from cellease.model.macro import Macro
from cellease.model.offers import hours_of_week, hours_to_learn
from cellease.model.price_profiles import mean_load
from cellease.model.timeline import Timeline
from cellease.notes import Note, NoteKind

_TAKES = "that takes {days:counted day} of loads"
RAISE_RISK = NoteKind("only the last {days} days are used, so raise --risk")
EXPORT_MORE_DAYS = NoteKind(_TAKES + ", and the traffic has {held:quantity}; export more days")
LENGTHEN_WARMUP = NoteKind(_TAKES + "; lengthen it with --warmup-days")
LENGTHEN_FOR_GAPS = NoteKind(
    _TAKES + ", not counting gaps and the lead time; lengthen it with --warmup-days"
)

GONE_DAYS = 3

# The next three are each divided by the root of the number of overloads that the risk allows.
_LOAD_CHANGE = 0.15  # The share by which the loads are raised and lowered.
_NEAR_MISS = 0.7  # Times the macro's volatility.
_OVERLOAD_MARGIN = 0.5  # By this share the allowed overloads are lowered.

_MOST_LOAD_CHANGE = 0.15
_MANY_OVERLOADS = 10  # If the risk allows so many, the recorded loads alone are replayed.
_LEAST_VOLATILITY = 0.01
_LEAST_USUAL_SHARE = 0.25
_FEWEST_DAYS = 3.0
_FEWEST_OVERLOADS = 3.0  # If the risk allows fewer, even seeing none does not show that it is met.


class Evidence(NamedTuple):
    """How much history there is of one macro, or of several together."""

    slots: int  # in which a macro's load is known
    slot_hours: float
    risk: float
    usual_share: float = 1.0  # of the slots, that are neither a holiday nor its long weekend

    @classmethod
    @lru_cache(4)  # Several searches ask in turn.
    def of(cls, macro: Macro, risk: float) -> "Evidence":
        """Count it in a `warmup_macro`."""
        timeline, is_known = macro.timeline, ~np.isnan(macro.load)
        slots, unusual = int(is_known.sum()), _around_holidays(timeline)
        share = 1 - np.count_nonzero(is_known & unusual) / max(slots, 1)
        return cls(slots, timeline.slot_hours, risk, max(float(share), _LEAST_USUAL_SHARE))

    def of_macros(self, count: int) -> "Evidence":
        """Return the evidence of so many macros like this one."""
        return self._replace(slots=count * self.slots)

    @property
    def days(self) -> float:
        """The days of known loads."""
        return self.slots * self.slot_hours / 24

    @property
    def expected(self) -> float:
        """The overloads that the risk stands for."""
        return self.risk * self.slots * self.usual_share

    @property
    def is_too_little(self) -> bool:
        """Whether it cannot show that the risk is met."""
        return self.days < _FEWEST_DAYS or self.expected < _FEWEST_OVERLOADS

    @property
    def allowed(self) -> float:
        """The overloads that a search may accept."""
        return self.expected / (1 + _OVERLOAD_MARGIN / math.sqrt(self.expected))

    @property
    def load_scales(self) -> tuple[float, ...]:
        """The factors by which the loads are multiplied, for one replay each."""
        change = min(_LOAD_CHANGE / math.sqrt(self.expected), _MOST_LOAD_CHANGE)
        return (1.0,) if self.expected >= _MANY_OVERLOADS else (1.0, 1 + change, 1 - change)

    def near_miss(self, load: Floats, surprises: Floats) -> float:
        """Return the share of its limit within which a load counts as nearly an overload.

        The `surprises` are by how much it differed from what a controller would have expected.
        """
        known, volatility = surprises[~np.isnan(surprises)], 0.0
        if len(known) and (mean := mean_load(load)):
            volatility = float(np.sqrt(np.mean(known**2)) / mean)
        return _NEAR_MISS * max(volatility, _LEAST_VOLATILITY) / math.sqrt(self.expected)


@lru_cache(16)
def _around_holidays(timeline: Timeline) -> Flags:
    """Mark each run of days off that holds a holiday. It says little of the weeks to come."""
    is_off = timeline.are_days_off(timeline.starts)
    run = np.cumsum(np.diff(is_off, prepend=False))
    return np.isin(run, run[hours_to_learn(timeline) != hours_of_week(timeline)])


def warmup_macro(replay: Replay) -> Macro | None:
    """Return the macro in the last days of its history, with their own prices and demand.

    Return None if there is nothing to learn: under a day of loads, no cell, or no room at all.
    """
    network, history, whole = replay.network, replay.history, replay.network.timeline
    if replay.first_slot >= whole.slots or not replay.usual.cell_names or replay.usual.limit < 0.01:
        return None
    loads = replay.usual_loads.copy()  # In place of the later ones.
    loads[: len(history)] = history
    began = int(np.argmax(~np.isnan(history[:, 0])))
    first = max(began, len(history) - whole.slots_in(HISTORY_DAYS * 1440))
    macro = make_macro(network, replay.usual.first_row, loads, replay.calibration.statistics)
    known = np.count_nonzero(~np.isnan(history[first:, 0]))
    is_enough = known >= whole.slots_in(1440) - replay.lead_slots
    return macro.during(whole.part(first, len(history))) if is_enough else None


@lru_cache(4)
def are_gone(macro: Macro) -> Flags:
    """Mark the cells that have no load in the last days in which their macro has one."""
    last = np.flatnonzero(~np.isnan(macro.load))[-macro.timeline.slots_in(1440 * GONE_DAYS) :]
    return np.asarray(np.isnan(macro.cell_load[last]).all(axis=0) & (len(last) > 0))


def gone_cells(macro: Macro) -> tuple[str, ...]:
    """Name the cells that `are_gone`."""
    return tuple(compress(macro.cell_names, are_gone(macro)))


def how_to_get_evidence(risk: float, warmup_days: float, macros: int, timeline: Timeline) -> Note:
    """Say what would give so many macros enough evidence. Offer only what this traffic allows."""
    needed = max(_FEWEST_DAYS, _FEWEST_OVERLOADS / risk * timeline.slot_hours / 24) / macros
    held = timeline.slots * timeline.slot_hours / 24
    if needed > HISTORY_DAYS:
        return RAISE_RISK(days=HISTORY_DAYS)
    days = math.ceil(needed)
    if days >= held:
        return EXPORT_MORE_DAYS(days=days, held=held)
    return (LENGTHEN_FOR_GAPS if warmup_days >= needed else LENGTHEN_WARMUP)(days=days)
