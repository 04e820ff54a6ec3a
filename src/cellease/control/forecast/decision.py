"""Decide one slot: value the cells, choose the best set, and cancel sleeps that would not last."""

from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.control.forecast.calendar import Calendar
from cellease.control.forecast.choice import (
    ChoiceBuffers,
    Offer,
    SlotRisk,
    choose,
    new_choice_buffers,
    risk_of,
)
from cellease.control.forecast.kalman import Forecast, KalmanState, is_known, new_forecast, predict
from cellease.control.forecast.risk import (
    ROOM,
    Exposure,
    chance_of_overload,
    deviation_of,
    macro_alone,
    weigh,
    with_asleep,
)
from cellease.control.forecast.values import SlotValues
from cellease.control.simulator import Simulation, may_sleep
from cellease.model.power import PowerModel, fill_loads_after, fill_saved_alone_w
from cellease.solvers.compiled import kernel

_HYSTERESIS = 0.01, 0.12  # A sleeping cell counts this much more; without minimum times, and with.
_HELD_FACTOR = 1.5  # So does one that would wake before its minimum time.
_LEAST_HELD_SHARE = 0.02  # Such a cell is worth at least this much of an overload.
_USUAL_SLEEP_HOURS = 1.0  # A switching cost is spread over a sleep this long,
_LONGEST_SLEEP_HOURS = 168.0  # or over up to this long where that is what it takes to pay.
_PAYBACK = 3.0  # A new sleep must be expected to earn its two switches this many times.
_HOLD_MARGIN, _PAYBACK_MARGIN = 1.0, 2.0  # In standard deviations of the later forecast.


class ForecastMacro(NamedTuple):
    """A macro as the forecasting controller knows it."""

    kalman: KalmanState
    calendar: Calendar
    simulation: Simulation
    prices: SlotValues


class DecisionBuffers(NamedTuple):
    """Memory for one decision, which is used again in every slot."""

    forecast: Forecast
    later: Forecast
    offer: Offer
    choice: ChoiceBuffers
    wanted: Flags  # the decision
    later_changes: Floats
    payback_slots: Floats
    held: Flags
    counted: Flags
    optional: Flags
    counters: Floats  # (series,)
    shares: Floats  # (series + 1,)


def new_decision_buffers(power: PowerModel) -> DecisionBuffers:
    """Allocate for one macro."""
    cells = len(power.radio)
    values, radio_parts, payback_slots = np.empty((3, cells))
    changes, later_changes = np.empty((2, cells, len(Exposure._fields)))
    is_open, wanted, held, counted, optional = np.zeros((5, cells), np.bool_)
    offer = Offer(values, radio_parts, changes, power.radio, is_open)
    first = new_forecast(cells + 1), new_forecast(cells + 1), offer, new_choice_buffers(cells)
    counters, shares = np.empty(cells + 1), np.empty(cells + 2)
    return DecisionBuffers(
        *first, wanted, later_changes, payback_slots, held, counted, optional, counters, shares
    )


@kernel
def decide(
    macro: ForecastMacro, relative_price: float, slot: int, ahead: int, buffers: DecisionBuffers
) -> tuple[float, float]:
    """Fill in `buffers.wanted` for a slot that is `ahead` slots after the last one observed.

    An overload costs `relative_price` times the slot's usual worth. Returns the macro's expected
    load with the wanted cells asleep, and the chance of an overload.
    """
    kalman, calendar, simulation, prices = macro
    forecast, offer, wanted, held = buffers.forecast, buffers.offer, buffers.wanted, buffers.held
    power, was_asleep = simulation.power, simulation.asleep[slot - 1]
    predict(kalman, calendar, slot, ahead, forecast)
    all_awake, alone = weigh(kalman, forecast, power, offer.changes), macro_alone(forecast, power)
    own_chance = chance_of_overload(alone) if all_awake.room > alone.room else 0.0
    overload_price = relative_price * prices.usual_worth[slot - prices.first_slot]
    slot_risk = SlotRisk(all_awake, own_chance, overload_price)
    _value_cells(forecast, simulation, prices, slot, offer, buffers.payback_slots)

    # Cells in their minimum time come first. If all of them may stay asleep, more are added.
    for cell in range(len(wanted)):
        is_held = was_asleep[cell] and simulation.free_from[cell] > slot
        is_held = is_held and is_known(kalman, cell + 1) and may_sleep(simulation, slot, cell)
        wanted[cell] = simulation.keep_asleep[slot, cell]
        offer.is_open[cell], held[cell] = is_held and not wanted[cell], is_held or wanted[cell]
        if is_held:
            least = offer.radio_parts[cell] + _LEAST_HELD_SHARE * overload_price
            offer.values[cell] = max(_HELD_FACTOR * offer.values[cell], least)
    if alone.room < 0:
        return float(forecast.mean[0]), 0.0
    choose(offer, slot_risk, buffers.choice, wanted)
    all_stay = True
    for cell in range(len(wanted)):
        all_stay &= wanted[cell] == held[cell]
        is_possible = is_known(kalman, cell + 1) and may_sleep(simulation, slot, cell)
        offer.is_open[cell] = is_possible and not held[cell]
    if all_stay:
        choose(offer, slot_risk, buffers.choice, wanted)
        if _cancel_short_sleeps(macro, slot, ahead, buffers):
            for cell in range(len(wanted)):  # Cells that were asleep may use the room after all.
                offer.is_open[cell] &= wanted[cell] or was_asleep[cell]
                wanted[cell] = held[cell]
            choose(offer, slot_risk, buffers.choice, wanted)

    chance, any_asleep = risk_of(slot_risk, with_asleep(all_awake, offer.changes, wanted)), False
    for cell in range(len(wanted)):
        any_asleep |= wanted[cell] and not simulation.keep_asleep[slot, cell]
    fill_loads_after(power, forecast.mean, wanted, forecast.mean)
    return float(forecast.mean[0]), chance if any_asleep else 0.0


@kernel
def _value_cells(
    forecast: Forecast,
    simulation: Simulation,
    prices: SlotValues,
    slot: int,
    offer: Offer,
    payback: Floats,
) -> None:
    """Fill in what each cell is worth asleep, less switching, and the slots it takes to pay."""
    rules, hours, row = simulation.rules, prices.slot_hours, slot - prices.first_slot
    power, values = simulation.power, offer.values
    usual = 2 * rules.switch_cost / max(rules.min_sleep_slots, _USUAL_SLEEP_HOURS / hours)
    least = 2 * rules.switch_cost / max(rules.min_sleep_slots, _LONGEST_SLEEP_HOURS / hours)
    hysteresis = _HYSTERESIS[1] if rules.min_awake_slots > 1 else _HYSTERESIS[0]
    fill_saved_alone_w(power, forecast.mean, values)
    for cell in range(len(values)):
        load = forecast.mean[cell + 1]
        part_w = power.idle_part_w[cell] if power.radio_cells[cell] > 1 else 0.0
        value = prices.watt[row] * (values[cell] + part_w)
        value += prices.fixed_lease[row, cell] + prices.lease_a_load[row, cell] * load
        if simulation.asleep[slot - 1, cell]:
            values[cell] = value * (1 + hysteresis) + max(min(usual, 2 * value), least)
        else:
            values[cell] = value - max(min(usual, value / 2), least)
        # Switching and hysteresis change a cell's own worth and its part of the radio's alike.
        factor = values[cell] / value if value > 0 else 1.0
        offer.radio_parts[cell] = prices.watt[row] * part_w * factor
        payback[cell] = _PAYBACK * 2 * rules.switch_cost / max(value, 1e-300)


@kernel
def _cancel_short_sleeps(
    macro: ForecastMacro, slot: int, ahead: int, buffers: DecisionBuffers
) -> bool:
    """Start no sleep that is unlikely to fit for its minimum time, or until it pays its switches.

    What fits in each hour of the next day is taken to fit for good. Says if any was cancelled.
    """
    simulation = macro.simulation
    hold, day = simulation.rules.min_sleep_slots, macro.calendar.day_slots
    was_asleep, wanted, cancelled = simulation.asleep[slot - 1], buffers.wanted, False

    for further in range(hold - 1, 0, -max(hold // 3, 1)):
        any_optional = False
        for cell in range(len(wanted)):
            is_bound = simulation.free_from[cell] > slot + further
            buffers.optional[cell] = wanted[cell] and not (was_asleep[cell] or buffers.held[cell])
            buffers.counted[cell] = wanted[cell] and (not was_asleep[cell] or is_bound)
            buffers.counted[cell] |= simulation.keep_asleep[slot + further, cell]
            any_optional |= buffers.optional[cell]
        if not any_optional:
            break
        cancelled |= _cancel_at(macro, slot + further, ahead + further, _HOLD_MARGIN, buffers)

    for further in range(1, day + 1, max(day // 24, 1)):
        any_optional = False
        for cell in range(len(wanted)):
            starts = wanted[cell] and not (was_asleep[cell] or buffers.held[cell])
            buffers.optional[cell] = starts and buffers.payback_slots[cell] > further
            buffers.counted[cell] = wanted[cell]
            any_optional |= buffers.optional[cell]
        if not any_optional:
            break
        cancelled |= _cancel_at(macro, slot + further, ahead + further, _PAYBACK_MARGIN, buffers)
    return cancelled


@kernel
def _cancel_at(
    macro: ForecastMacro, slot: int, ahead: int, margin: float, buffers: DecisionBuffers
) -> bool:
    """Cancel optional sleeps until the counted ones fit in a later slot. Say if any was."""
    predict(macro.kalman, macro.calendar, slot, ahead, buffers.later)
    all_awake = weigh(macro.kalman, buffers.later, macro.simulation.power, buffers.later_changes)
    chosen = buffers.counted, buffers.optional, buffers.wanted
    return cancel_until_fit(all_awake, buffers.later_changes, margin, *chosen)


@kernel
def cancel_until_fit(
    all_awake: Exposure,
    changes: Floats,
    margin: float,
    counted: Flags,
    optional: Flags,
    asleep: Flags,
) -> bool:
    """Cancel `optional` sleeps, heaviest first, until the `counted` ones fit with this margin."""
    dropped = False
    while True:
        exposure, heaviest = with_asleep(all_awake, changes, counted), -1
        for cell in range(len(asleep)):
            if optional[cell] and (heaviest < 0 or changes[cell, ROOM] < changes[heaviest, ROOM]):
                heaviest = cell
        if heaviest < 0 or exposure.room >= margin * deviation_of(exposure):
            return dropped
        asleep[heaviest] = counted[heaviest] = optional[heaviest] = False
        dropped = True
