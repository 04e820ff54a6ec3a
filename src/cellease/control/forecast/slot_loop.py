"""The forecasting controller: take in the counters, keep the risk as asked, and decide.

A backtest and a live network run this same code. They differ only in where the counters come from.
"""

import math
from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats, Integers
from cellease.control.forecast.calendar import calendar_of
from cellease.control.forecast.calibration import Calibration, SafetyState
from cellease.control.forecast.decision import (
    DecisionBuffers,
    ForecastMacro,
    decide,
    new_decision_buffers,
)
from cellease.control.forecast.kalman import Forecast, observe, predict, shift_level
from cellease.control.forecast.sharing import move_offload_to_macro
from cellease.control.forecast.values import SlotValues
from cellease.control.outage import COLLAPSED_SHARE, NO_LOAD, is_lasting_change, looks_down
from cellease.control.simulator import Simulation, read_counters, shows_overload, step
from cellease.model.power import fill_loads_after
from cellease.model.timeline import Timeline
from cellease.solvers.compiled import kernel
from cellease.solvers.threads import ThreadPool

_USUAL_PRICE = 0.06  # Of an overload, in a slot's usual worth, times the risk.
_CAUTION_STEP = 0.04  # What one overloaded slot adds to the caution.
_LEAST_CAUTION = -3.0  # So that a long calm does not make the controller reckless.
_MOST_CAUTION = 20.0
_LARGEST_RISE = 1.5  # In one slot of a rehearsal.
_MOST_IN_A_ROW = 3  # So many overloaded slots wake every cell, whatever the forecast says.
_LOADS_A_CALL = 1 << 13


class ForecastOptions(NamedTuple):
    """How the controller runs."""

    lead_slots: int
    risk: float
    rehearsal_step: float = 0.0  # how fast the caution follows the forecast's own chance


class ForecastLog(NamedTuple):
    """What the controller saw and expected. It changes in place."""

    observed: Integers  # (1,): the counters of the slots before this one have been taken in
    expected_load: Floats  # (slots,): the macro's, with the offload
    caution: Floats  # (slots,)
    distrusted: Flags  # (slots,): the cells were kept awake because one of them looked down


def run_forecast(
    calibration: Calibration,
    simulation: Simulation,
    timeline: Timeline,
    prices: SlotValues,
    observed: int,
    options: ForecastOptions,
    threads: ThreadPool,
) -> ForecastLog:
    """Decide the slots of `prices`. The calibration has seen the slots before `observed`."""
    slots, cells = simulation.asleep.shape
    furthest = max(simulation.rules.min_sleep_slots, timeline.slots_in(1440)) + 1
    calendar = calendar_of(timeline.part(0, slots + furthest))
    expected_load, caution = np.full((2, slots), np.nan)
    log = ForecastLog(np.array([observed]), expected_load, caution, np.zeros(slots, np.bool_))
    macro = ForecastMacro(calibration.kalman, calendar, simulation, prices)
    buffers = new_decision_buffers(simulation.power)
    stride = 1 + _LOADS_A_CALL // (cells + 1)
    for first in range(prices.first_slot, slots, stride):
        last = min(first + stride, slots)
        decide_slots(macro, calibration.safety, (first, last), options, log, buffers)
        threads.report(last - first)
    return log


@kernel
def decide_slots(
    macro: ForecastMacro,
    safety: SafetyState,
    slots: tuple[int, int],
    options: ForecastOptions,
    log: ForecastLog,
    buffers: DecisionBuffers,
) -> None:
    """Decide the slots from the first up to, but not including, the second."""
    simulation, risk = macro.simulation, options.risk
    for slot in range(*slots):
        # The macro's counter may yet arrive, so slots without one wait until a later slot has it.
        newest = slot - 1 - options.lead_slots
        is_fresh = newest >= 0 and simulation.is_recorded[newest, 0]
        while is_fresh and log.observed[0] <= newest:
            _take_in(macro, safety, log.observed[0], risk, buffers)
            log.observed[0] += 1

        for hours in safety.down_hours:
            log.distrusted[slot] |= hours > 0
        is_trusted = is_fresh and macro.kalman.hours_to_learn[0] <= 0 and not log.distrusted[slot]
        if is_trusted and safety.overloads_in_a_row[0] < _MOST_IN_A_ROW:
            ahead = slot + 1 - log.observed[0]
            price = _USUAL_PRICE * math.exp(safety.caution[0]) / risk
            log.expected_load[slot], chance = decide(macro, price, slot, ahead, buffers)
            safety.caution[0] += min(options.rehearsal_step * (chance / risk - 1), _LARGEST_RISE)
        else:
            for cell in range(len(buffers.wanted)):
                buffers.wanted[cell] = False
        log.caution[slot] = safety.caution[0]
        step(simulation, slot, buffers.wanted, True)


@kernel
def _take_in(
    macro: ForecastMacro, safety: SafetyState, slot: int, risk: float, buffers: DecisionBuffers
) -> None:
    """Learn from a slot's counters: of outages, of the risk, and of the loads."""
    kalman, calendar, simulation, _ = macro
    power, asleep, counters = simulation.power, simulation.asleep[slot], buffers.counters
    read_counters(simulation, slot, counters)
    _check_outages(macro, safety, slot, counters, buffers.forecast)
    if not np.isnan(counters[0]):
        adapt_caution(safety, shows_overload(simulation, slot, counters[0]), risk)
    move_offload_to_macro(kalman, calendar, power, slot, asleep, counters, buffers.forecast)
    observe(kalman, calendar, slot, counters, asleep, power.offload_factor, buffers.shares)


@kernel
def adapt_caution(safety: SafetyState, overloaded: bool, risk: float) -> None:
    """Move the caution so that overloads come at the rate `risk` (adaptive conformal inference).

    Each overload adds a step and every slot takes off `risk` of one, so over the long run the two
    must balance.
    """
    caution = safety.caution[0] + _CAUTION_STEP * (overloaded - risk)
    safety.caution[0] = min(max(caution, _LEAST_CAUTION), _MOST_CAUTION)
    safety.overloads_in_a_row[0] = safety.overloads_in_a_row[0] + 1 if overloaded else 0


@kernel
def _check_outages(
    macro: ForecastMacro, safety: SafetyState, slot: int, counters: Floats, forecast: Forecast
) -> None:
    """Compare a slot's counters with their forecast. If a cell looks down, blank the macro's."""
    if np.isnan(counters[0]):
        return
    kalman, calendar, simulation, _ = macro
    is_distrusted, down_hours, expected = False, safety.down_hours, forecast.mean
    for series, load in enumerate(counters):
        is_watched, is_down = simulation.is_watched[slot, series], False
        if not np.isnan(load):
            kalman.is_idle[series] = is_watched and load <= NO_LOAD
        if is_watched and load < COLLAPSED_SHARE:
            predict(kalman, calendar, slot, 1, forecast)
            if series == 0:  # Offload surely reaches the macro. A small cell may get none.
                fill_loads_after(simulation.power, expected, simulation.asleep[slot], expected)
            is_down = looks_down(counters, expected, series, down_hours[series] > 0)
        down_hours[series] = down_hours[series] + calendar.slot_hours if is_down else 0.0
        if is_down and is_lasting_change(load, down_hours[series]):
            shift_level(kalman, calendar, slot, series, load - expected[series])
            down_hours[series] = 0.0
        is_distrusted |= down_hours[series] > 0
    if is_distrusted:
        counters[0] = np.nan
