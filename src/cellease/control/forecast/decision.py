"""Decide one slot: choose the best set, then cancel the sleeps that would not last."""

from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.control.forecast.kalman import (
    Calendar,
    Forecast,
    KalmanState,
    is_known,
    new_forecast,
    predict,
)
from cellease.control.forecast.knapsack import (
    KnapsackBuffers,
    cancel_until_fit,
    choose,
    new_knapsack_buffers,
    value_cells,
    weigh,
)
from cellease.control.forecast.values import SlotValues
from cellease.control.simulator import Simulation, may_start_sleep
from cellease.model.power import fill_loads_after
from cellease.solvers.compiled import kernel


class DecisionBuffers(NamedTuple):
    """Memory for one decision, which is used again in every slot."""

    forecast: Forecast
    knapsack: KnapsackBuffers
    wanted: Flags  # the decision
    later_weights: Floats
    payback_slots: Floats
    counted: Flags
    optional: Flags


def new_decision_buffers(cells: int, gap: float | None) -> DecisionBuffers:
    """Allocate for a macro of this many cells."""
    later_weights, payback_slots = np.empty((2, cells))
    wanted, counted, optional = np.zeros((3, cells), np.bool_)
    forecast, knapsack = new_forecast(cells + 1), new_knapsack_buffers(cells, gap)
    return DecisionBuffers(
        forecast, knapsack, wanted, later_weights, payback_slots, counted, optional
    )


@kernel
def decide(
    kalman: KalmanState,
    calendar: Calendar,
    margin: float,
    simulation: Simulation,
    prices: SlotValues,
    slot: int,
    ahead: int,
    buffers: DecisionBuffers,
) -> float:
    """Fill in `buffers.wanted` for a slot that is `ahead` slots after the last one observed.

    Returns the macro's expected load with those cells asleep.
    """
    forecast, knapsack, wanted = buffers.forecast, buffers.knapsack, buffers.wanted
    was_asleep, weights = simulation.asleep[slot - 1], knapsack.weights[0]
    predict(kalman, calendar, slot, ahead, forecast)
    capacity = weigh(kalman, forecast, margin, simulation.power, weights)
    value_cells(forecast, simulation, prices, slot, knapsack, buffers.payback_slots)
    for cell in range(len(wanted)):
        if was_asleep[cell]:
            is_allowed = not simulation.keep_awake[slot, cell]
        else:
            is_allowed = may_start_sleep(simulation, slot, cell)
        if not (is_allowed and is_known(kalman, cell + 1)):
            weights[cell] = np.inf
    choose(knapsack, capacity, simulation, slot, wanted)

    if _cancel_short_sleeps(kalman, calendar, margin, simulation, slot, ahead, buffers):
        for cell in range(len(wanted)):  # Cells that were asleep may use the capacity after all.
            if not (wanted[cell] or was_asleep[cell]):
                weights[cell] = np.inf
        choose(knapsack, capacity, simulation, slot, wanted)
    if simulation.rules.min_sleep_slots > 1 or simulation.rules.switch_cost:
        predict(kalman, calendar, slot, ahead, forecast)
    fill_loads_after(simulation.power, forecast.mean, wanted, forecast.mean)
    return float(forecast.mean[0])


@kernel
def _cancel_short_sleeps(
    kalman: KalmanState,
    calendar: Calendar,
    margin: float,
    simulation: Simulation,
    slot: int,
    ahead: int,
    buffers: DecisionBuffers,
) -> bool:
    """Start no sleep that is unlikely to fit for its minimum time, or until it pays its switches.

    What fits in each hour of the next day is taken to fit for good. Says if any was cancelled.
    """
    hold, day = simulation.rules.min_sleep_slots, calendar.day_slots
    was_asleep, cancelled = simulation.asleep[slot - 1], False

    def cancel_at(further: int) -> bool:
        predict(kalman, calendar, slot + further, ahead + further, buffers.forecast)
        capacity = weigh(kalman, buffers.forecast, margin, simulation.power, buffers.later_weights)
        return cancel_until_fit(
            buffers.later_weights, capacity, buffers.counted, buffers.optional, buffers.wanted
        )

    for further in range(hold - 1, 0, -max(hold // 3, 1)):
        for cell in range(len(was_asleep)):
            is_bound = simulation.free_from[cell] > slot + further
            buffers.optional[cell] = not was_asleep[cell]
            buffers.counted[cell] = not was_asleep[cell] or is_bound
        cancelled |= cancel_at(further)

    for further in range(1, day + 1, max(day // 24, 1)):
        any_optional = False
        for cell in range(len(was_asleep)):
            starts = buffers.wanted[cell] and not was_asleep[cell]
            buffers.optional[cell] = starts and buffers.payback_slots[cell] > further
            buffers.counted[cell] = True
            any_optional |= buffers.optional[cell]
        if not any_optional:
            break
        cancelled |= cancel_at(further)
    return cancelled
