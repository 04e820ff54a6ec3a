"""The settings that the search tries: where it starts, and its steps from one to the next."""

import math
from collections.abc import Iterator, Mapping
from functools import cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from cellease.arrays import Floats, Integers
from cellease.control.evidence import are_gone
from cellease.model.macro import Macro
from cellease.model.sleep_value import SleepValues
from cellease.model.thresholds import RuleForm
from cellease.model.timeline import Timeline
from cellease.settings.policy import Policy

LONGEST_DELAY_MINUTES = 15
"""The most that `timeDuration` of 3GPP TS 28.541 can hold."""
HIGHEST_CELL_LOAD = 95
ALL_DAY = 0, 24
CLEAR_GAIN_OF_HOURS = 0.02
"""The share of the worth that limiting the hours must add."""
_FEWEST_AWAKE_HOURS = 3

Hours = tuple[int, int]


class Candidate(NamedTuple):
    """One macro's settings. Loads are in whole per cent."""

    order: tuple[int, ...]
    cell_below: tuple[int, ...]
    hours: tuple[Hours, ...]  # by cell
    macro_below: int = 0
    macro_above: int = 1
    after_slots: int = 1
    is_ordered: bool = True

    @classmethod
    def never(cls, cells: int, limit: float, is_ordered: bool) -> "Candidate":
        """Return the settings under which nothing sleeps."""
        order, wake = tuple(range(cells)), max(whole_percent(limit), 1)
        return cls(order, (0,) * cells, (ALL_DAY,) * cells, macro_above=wake, is_ordered=is_ordered)


def whole_percent(load: float) -> int:
    """Round a load down to per cent."""
    return int(np.floor(100 * load + 1e-9))


def sleep_threshold(wanted: int, wake: int, form: RuleForm, policy: Policy) -> int:
    """Lower a macro's sleep threshold to keep the hysteresis. Some nodes have only the other."""
    if form.tests_combined_load:
        return wake
    return max(min(wanted, wake - max(math.ceil(100 * policy.min_hysteresis - 1e-9), 1)), 0)


def delays_in_slots(timeline: Timeline) -> list[int]:
    """Return the shortest delay that a replay can show, and the longest that a node takes."""
    return sorted({1, max(1, timeline.slots_in(LONGEST_DELAY_MINUTES))})


def nearby_hours(hours: Hours) -> Iterator[Hours]:
    """Move either end of limited hours, or drop them."""
    if hours != ALL_DAY:
        yield ALL_DAY
        for earlier, later in ((1, 0), (-1, 0), (0, 1), (0, -1)):
            opens, closes = (hours[0] - earlier) % 24, (hours[1] + later) % 24
            if (opens - closes) % 24 >= _FEWEST_AWAKE_HOURS:
                yield opens, closes


class Candidates:
    """Makes the candidates for one macro, from what each cell's sleep was worth in the warm-up."""

    def __init__(self, macro: Macro, form: RuleForm) -> None:
        self.form = form
        self.sleep_threshold = cache(partial(sleep_threshold, form=form, policy=macro.policy))
        sleep_values, timeline = SleepValues.of(macro), macro.timeline
        power, knapsacks = sleep_values.power, sleep_values.knapsacks()
        # The cells of a shared radio each get a part of what it saves once they all sleep.
        is_blocked = np.bincount(power.radio, macro.keep_awake.all(axis=0))[power.radio] > 0
        values = knapsacks.values + sleep_values.shared_radio_values() * ~is_blocked
        values = np.where(sleep_values.may_sleep, values, 0.0)
        loads = np.where(sleep_values.may_sleep, macro.cell_load, 0.0)
        known_days = (~np.isnan(macro.cell_load)).sum(axis=0) * timeline.slot_hours / 24

        paying = np.array([_paying_below(*cell) for cell in zip(loads.T, values.T, strict=True)])
        self.may_sleep = (known_days >= min(1, known_days.max())) & ~macro.keep_awake.all(axis=0)
        self.may_sleep &= ~are_gone(macro)
        self.paying_below = np.where(self.may_sleep, paying, 0)
        seen = np.minimum(1 + (100 * loads.max(axis=0)).astype(int), HIGHEST_CELL_LOAD)
        self._paying = np.minimum(self.paying_below, seen)  # No threshold goes beyond the evidence.
        self.highest_load = int(seen.max())
        self._factors, self._delays = power.offload_factor, delays_in_slots(timeline)
        # A counter stops at 1, so it could never pass a threshold of 1.
        self.highest_wake = min(whole_percent(macro.limit), 99)

        pays = sleep_values.may_sleep & (100 * loads < self.paying_below)
        gains = values.sum(axis=0, where=pays)
        offloads = (loads * power.offload_factor).sum(axis=0, where=pays)
        weights = knapsacks.weights.sum(axis=0, where=pays)
        self.orders = [
            _order(gains, costs, power.radio) for costs in (offloads, weights, pays.sum(axis=0))
        ]
        self.useful_cells = np.flatnonzero(self._paying).tolist()

    def timer(self, hours: Mapping[int, Hours]) -> Candidate:
        """Return a timer for some cells, which keeps a wake-up for safety."""
        cells, wake = range(len(self._paying)), self.highest_wake
        return Candidate(
            self.orders[0],
            tuple(HIGHEST_CELL_LOAD * (cell in hours) for cell in cells),
            tuple(hours.get(cell, ALL_DAY) for cell in cells),
            self.sleep_threshold(wake, wake),
            wake,
            is_ordered=False,
        )

    def starts(self) -> Iterator[Candidate]:
        """Yield a coarse grid of the macro's two thresholds."""
        top, cell_below = self.highest_wake, tuple(self._paying.tolist())
        order, hours = self.orders[0], (ALL_DAY,) * len(cell_below)
        for wake, sleep in product((1.0, 0.85, 0.7, 0.5), (0.85, 0.65, 0.4)):
            above = round(wake * top)
            below = self.sleep_threshold(round(sleep * above), above)
            yield Candidate(order, cell_below, hours, below, above, is_ordered=self.form.has_order)

    def macro_steps(self, best: Candidate, size: int) -> Iterator[Candidate]:
        """Move the macro's thresholds by so many points, alone and together."""
        for sleep, wake in ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1)):
            above = min(max(best.macro_above + size * wake, 0), self.highest_wake)
            below = self.sleep_threshold(best.macro_below + size * sleep, above)
            if below > 0:
                yield best._replace(macro_below=below, macro_above=above)

    def other_orders(self, best: Candidate) -> Iterator[Candidate]:
        """Order the cells by their worth for their offload, for their capacity, or outright."""
        return (best._replace(order=order) for order in self.orders)

    def other_delays(self, best: Candidate) -> Iterator[Candidate]:
        """Change how long the loads must have been low."""
        return (best._replace(after_slots=slots) for slots in self._delays)

    def offload_caps(self, best: Candidate) -> Iterator[Candidate]:
        """Let only those cells sleep that would add less than some load to the macro."""
        for cap in (8, 14, 22, 32, 45):
            below = np.minimum(self._paying, np.ceil(cap / np.maximum(self._factors, 1e-9)))
            yield best._replace(cell_below=tuple(below.astype(int).tolist()))

    def other_hours(self, best: Candidate) -> Iterator[Candidate]:
        """Keep all cells awake for a part of the day."""
        for closes in range(0, 24, 3):
            for awake in (_FEWEST_AWAKE_HOURS, 9, 15):
                yield best._replace(hours=(((closes + awake) % 24, closes),) * len(best.order))

    def hour_steps(self, best: Candidate) -> Iterator[Candidate]:
        """Move either end of the hours, or drop them."""
        return (best._replace(hours=(x,) * len(best.order)) for x in nearby_hours(best.hours[0]))

    def cell_steps(self, best: Candidate, cell: int) -> Iterator[Candidate]:
        """Change one cell's own threshold, or move it a place up the order."""
        now, most = best.cell_below[cell], int(self._paying[cell])
        earlier, later = best.cell_below[:cell], best.cell_below[cell + 1 :]
        for below in (most, min(round(1.3 * now), most), round(0.75 * now), now // 2, 0):
            yield best._replace(cell_below=(*earlier, below, *later))
        if place := best.order.index(cell):
            order = list(best.order)
            order[place - 1 : place + 1] = cell, order[place - 1]
            yield best._replace(order=tuple(order))


def _paying_below(loads: Floats, values: Floats) -> int:
    """Return the load, in per cent, below which a cell's sleep was worth most in all."""
    steps = np.minimum(100 * loads, 100).astype(np.int64)
    totals = np.concatenate([[0.0], np.bincount(steps, values, 101)[:100].cumsum()])
    if totals.max() <= 0:
        return 0
    return 100 if totals[-1] >= totals.max() else int(totals.argmax())


def _order(gains: Floats, costs: Floats, radios: Integers) -> tuple[int, ...]:
    """Sort by gain for cost. The cells of a radio count as one, and follow each other."""
    ratios = np.bincount(radios, gains)[radios] / (np.bincount(radios, costs)[radios] + 1e-9)
    return tuple(np.lexsort((costs, radios, -ratios)).tolist())
