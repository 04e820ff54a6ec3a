"""Steer one macro through time: watch its counters, keep the margin calibrated, and decide.

A backtest and a live network run this same code. They differ only in where the counters come from.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cellease.model.network import Fit, Network
from cellease.model.timeline import Timeline
from cellease.model.worth import sleep_values
from cellease.planning.ahead.decision import (
    Desk,
    Terms,
    choose,
    drop_unholdable,
    new_desk,
    value_cells,
    weigh,
)
from cellease.planning.ahead.forecast import (
    Belief,
    Calendar,
    Forecast,
    calendar_of,
    new_forecast,
    observe,
    predict,
)
from cellease.planning.ahead.warmup import first_margin, fit_belief, usual_loads
from cellease.planning.problem import rules_of
from cellease.solvers.compiled import Flags, Floats, Integers, kernel
from cellease.solvers.problem import TOLERANCE
from cellease.solvers.threads import Crew

HISTORY_DAYS = 28
"""Of a longer history, only the end is fitted."""

_MARGIN_STEP = 0.08  # What one overloaded slot adds to the margin, in standard deviations.
_LOADS_A_STEP = 1 << 13


@dataclass(frozen=True)
class Calibration:
    """What a macro's planner has learnt. Its arrays change in place."""

    belief: Belief
    margin: Floats  # (2,): in standard deviations, and the least that it may become
    usual: Floats  # the profiles of the warm-up, at which prices and demand are worked out
    fit: Fit

    @classmethod
    def from_history(
        cls, network: Network, row: int, loads: Floats, lead_slots: int, risk: float
    ) -> "Calibration":
        """Fit to a macro's loads in the network's first slots, in which every cell was awake."""
        first = max(0, len(loads) - network.timeline.slots_in(HISTORY_DAYS * 1440))
        recent, calendar = (
            np.ascontiguousarray(loads[first:]),
            calendar_of(network.timeline.part(first, len(loads))),
        )
        belief = fit_belief(recent, calendar)
        usual, factors = (
            belief.profile.copy(),
            network.cells.hardware(row + 1, row + loads.shape[1]).offload_factor,
        )
        margin = first_margin(belief, calendar, recent, factors.copy(), lead_slots, risk)
        return cls(belief, np.array([margin, margin / 4]), usual, network.fit(row, loads))


class Course(NamedTuple):
    """One macro's slots, on a timeline that runs a minimum sleep past the last to be decided."""

    calendar: Calendar
    loads: Floats  # (slots, series)
    are_counters: bool  # the macro's load includes the offload already
    asleep: Flags  # (slots, cells)
    bound_until: Integers  # (cells,): the first slot in which each may switch
    observed: Integers  # (1,): the slots before this one have been taken in
    expected: Floats  # (slots,): the forecast of the macro's load, with the offload


def terms_of(network: Network, row: int, calibration: Calibration, decided: Timeline) -> Terms:
    """Value the cells in the `decided` slots by a line through their usual load."""
    usual = np.clip(usual_loads(calibration.usual, calendar_of(network.timeline)), 1e-3, 1.0)
    macro = network.macro(row, usual, calibration.fit).during(decided)
    idle = replace(macro, cell_load=np.zeros_like(macro.cell_load))
    if network.settings.demand and network.settings.demand.follows_load_at_once:
        idle = replace(idle, demand_rb=idle.cell_load)
    idle_value, rules = sleep_values(idle), rules_of(macro)
    load_value = (sleep_values(macro) - idle_value) / macro.cell_load
    # No sleep starts that a period of staying awake would cut short.
    keep_awake = network.kept_awake(
        row, len(macro.cell_names), decided.part(0, decided.slots + rules.min_sleep_slots)
    )
    factors, limit = macro.cells.offload_factor.copy(), float(macro.policy.macro_limit)
    return Terms(idle_value, load_value, keep_awake, factors, limit, rules, decided.slot_hours)


def steer(
    calibration: Calibration,
    course: Course,
    terms: Terms,
    first: int,
    lead_slots: int,
    risk: float,
    gap: float | None,
    crew: Crew,
) -> None:
    """Decide the slots of `terms`, which are those of the course from `first` on."""
    cells, last = len(terms.factors), first + len(terms.idle_value)
    memory = _Memory(
        new_forecast(cells + 1), new_desk(cells, gap), np.empty(cells + 1), np.empty(cells + 1)
    )
    stride = 1 + _LOADS_A_STEP // (cells + 1)
    for start in range(first, last, stride):
        end = min(start + stride, last)
        _steer(
            calibration.belief,
            calibration.margin,
            course,
            terms,
            first,
            start,
            end,
            lead_slots,
            float(risk),
            memory,
        )
        crew.report(end - start)


class _Memory(NamedTuple):
    forecast: Forecast
    desk: Desk
    counters: Floats
    scratch: Floats


@kernel
def _steer(
    belief: Belief,
    margin: Floats,
    course: Course,
    terms: Terms,
    origin: int,
    first: int,
    last: int,
    lead_slots: int,
    risk: float,
    memory: _Memory,
) -> None:
    for slot in range(first, last):
        # The macro's counter may yet arrive, so slots without one wait until a later slot has it.
        newest = slot - 1 - lead_slots
        is_fresh = newest >= 0 and not np.isnan(
            _read_counters(course, terms, newest, memory.counters)
        )
        while is_fresh and course.observed[0] <= newest:
            _take_in(belief, margin, course, terms, risk, memory)
        if is_fresh and belief.unlearnt[0] <= 0:
            _decide(belief, margin[0], course, terms, slot, slot - origin, memory)
        for cell, asleep in enumerate(course.asleep[slot]):
            if asleep != course.asleep[slot - 1, cell]:
                course.bound_until[cell] = slot + (
                    terms.rules.min_sleep_slots if asleep else terms.rules.min_awake_slots
                )


@kernel
def _read_counters(course: Course, terms: Terms, slot: int, counters: Floats) -> float:
    """Fill in what a live network shows of a slot, and return the macro's counter."""
    total = course.loads[slot, 0]
    for cell, asleep in enumerate(course.asleep[slot]):
        counters[cell + 1] = np.nan if asleep else course.loads[slot, cell + 1]
        if asleep and not course.are_counters:
            total += terms.factors[cell] * course.loads[slot, cell + 1]
    counters[0] = 1.0 if total > 1 else total
    return float(counters[0])


@kernel
def _take_in(
    belief: Belief, margin: Floats, course: Course, terms: Terms, risk: float, memory: _Memory
) -> None:
    """Observe the next slot, and move the margin so that overloads come at the rate `risk`.

    Each overload adds a step and every slot takes off `risk` of one, so over the long run the two
    must balance (adaptive conformal inference). A counter cannot pass 1, so 1 counts as too much.
    """
    slot = course.observed[0]
    total = _read_counters(course, terms, slot, memory.counters)
    observe(
        belief,
        course.calendar,
        slot,
        memory.counters,
        course.asleep[slot],
        terms.factors,
        memory.scratch,
    )
    if not np.isnan(total):
        any_asleep = False
        for asleep in course.asleep[slot]:
            any_asleep |= asleep
        overloaded = any_asleep and (total > terms.limit + TOLERANCE or total >= 1)
        margin[0] = max(margin[0] + _MARGIN_STEP * (overloaded - risk), margin[1])
    course.observed[0] += 1


@kernel
def _decide(
    belief: Belief,
    margin: float,
    course: Course,
    terms: Terms,
    slot: int,
    row: int,
    memory: _Memory,
) -> None:
    forecast, desk, hold = memory.forecast, memory.desk, terms.rules.min_sleep_slots
    was_asleep, asleep, ahead = (
        course.asleep[slot - 1],
        course.asleep[slot],
        slot + 1 - course.observed[0],
    )
    predict(belief, course.calendar, slot, ahead, forecast)
    room = weigh(forecast, margin, terms, desk.weights[0])
    value_cells(forecast, terms, row, was_asleep, desk.values[0])
    for cell in range(len(asleep)):
        barred = belief.missing[cell + 1] > 0 or belief.unlearnt[cell + 1] > 0
        for later in range(row, row + (1 if was_asleep[cell] else hold)):
            barred |= terms.keep_awake[later, cell]
        if barred:
            desk.weights[0, cell] = np.inf
    choose(desk, room, was_asleep, course.bound_until, slot, asleep)

    dropped = False
    for later in range(hold - 1, 0, -max(hold // 3, 1)):
        predict(belief, course.calendar, slot + later, ahead + later, forecast)
        later_room = weigh(forecast, margin, terms, memory.scratch)
        dropped |= drop_unholdable(
            memory.scratch, later_room, was_asleep, course.bound_until, slot + later, asleep
        )
    if dropped:  # Cells that were asleep may use the room after all.
        for cell in range(len(asleep)):
            if not (asleep[cell] or was_asleep[cell]):
                desk.weights[0, cell] = np.inf
        choose(desk, room, was_asleep, course.bound_until, slot, asleep)

    if hold > 1:
        predict(belief, course.calendar, slot, ahead, forecast)
    course.expected[slot] = forecast.mean[0]
    for cell, factor in enumerate(terms.factors):
        course.expected[slot] += factor * forecast.mean[cell + 1] * asleep[cell]
