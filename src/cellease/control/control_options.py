"""How far ahead to decide, and with how much risk."""

from dataclasses import dataclass
from numbers import Real

import numpy as np

from cellease.arrays import Floats
from cellease.control.forecast.warmup import FEWEST_SLOTS
from cellease.errors import InputError
from cellease.model.timeline import Timeline
from cellease.solvers.knapsack.optimal import check_gap

WEEK = 7


@dataclass(frozen=True)
class ControlOptions:
    """The options that `backtest` and `next` share."""

    risk: float
    warmup_days: float
    lead_minutes: float
    gap: float | None

    def __post_init__(self) -> None:
        check_gap(self.gap)
        rules = {
            "risk": (1e-6, 0.5, "a share of slots from 0.000001 to 0.5, such as 0.01"),
            "warmup_days": (0, 10_000, "a number of days, at least 0"),
            "lead_minutes": (0, 10_080, "from 0 to a week's 10,080"),
        }
        for name, (lowest, highest, rule) in rules.items():
            value = getattr(self, name)
            if not (isinstance(value, Real) and lowest <= float(value) <= highest):
                raise InputError(f"{name} is {value!r}; it must be {rule}")

    def warmup_slots(self, timeline: Timeline) -> int:
        """Return the length of the warm-up."""
        return timeline.slots_in(self.warmup_days * 1440)

    def lead_slots(self, timeline: Timeline) -> int:
        """Return how many slots before the one decided are still unknown."""
        return timeline.slots_in(self.lead_minutes)

    def check_warmup(self, whole: Timeline, is_needed: bool = True) -> None:
        """Refuse a warm-up that is too long for the traffic, or too short."""
        first = self.warmup_slots(whole)
        if first >= whole.slots:
            days = whole.slots * whole.slot_hours / 24
            raise InputError(
                f"the traffic spans {days:.3g} days, which leaves nothing to score after a warm-up "
                f"of {self.warmup_days:g}; shorten it with --warmup-days"
            )
        if is_needed and first - self.lead_slots(whole) < FEWEST_SLOTS:
            raise InputError(
                f"the warm-up must hold at least {FEWEST_SLOTS} slots besides the lead time; "
                "lengthen it with --warmup-days"
            )

    def end_of_warmup(self, macro_load: Floats, timeline: Timeline, lead_slots: int) -> int | None:
        """Return the first slot in which a macro's cells may sleep; None if its loads do not tell.

        Each macro's warm-up starts with its own first load, and at least half of it must be known.
        """
        known, warmup = np.flatnonzero(~np.isnan(macro_load)), self.warmup_slots(timeline)
        needed = max(FEWEST_SLOTS, (warmup - lead_slots) // 2)
        if len(known) < needed:
            return None
        return int(max(known[0] + warmup, known[needed - 1] + 1 + lead_slots))


def usual_warmup_days(timeline: Timeline) -> int:
    """Return a week if that leaves a whole day to score, and otherwise about 60% of the days."""
    if timeline.slots >= timeline.slots_in(WEEK * 1440) + timeline.slots_in(1440):
        return WEEK
    if (days := timeline.slots * timeline.slot_hours / 24) < 2:
        raise InputError(
            f"the traffic spans {days:.3g} days, but it takes at least two: one to learn from and "
            "one to score; export more days"
        )
    return round(0.6 * days)
