"""Choose one slot's sleeping cells from a forecast.

The chosen set must keep `mean + margin * standard deviation` of the macro's load within its
limit. Replacing the square root by a line through the likely choice makes that a knapsack, in which
a cell weighs more the less certain its load is. The line is steeper than the tangent, because
overloads come from single cells' bursts more often than their variance suggests.
"""

import math
from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.control.forecast.kalman import Forecast, KalmanState, is_known
from cellease.control.forecast.values import SlotValues
from cellease.control.simulator import Simulation
from cellease.model.power import PowerModel, fill_saved_alone_w
from cellease.solvers.compiled import kernel
from cellease.solvers.knapsack.optimal import (
    SlotResults,
    SolverBuffers,
    default_gap,
    new_slot_results,
    new_solver_buffers,
    solve_slots,
)

_STEEPNESS = 2.0
_HYSTERESIS = 0.1  # A sleeping cell counts this much more, so that small gains cause no switching.
_USUAL_SLEEP_HOURS = 1.0  # A switching cost is spread over a sleep this long,
_LONGEST_SLEEP_HOURS = 168.0  # or over up to this long where that is what it takes to pay.
_PAYBACK = 3.0  # A new sleep must be expected to earn its two switches this many times.


class KnapsackBuffers(NamedTuple):
    """The knapsack of one slot, and the solver's memory."""

    values: Floats  # (1, cells)
    weights: Floats  # (1, cells)
    radio_parts: Floats  # (cells,): the part of each value that needs its whole radio asleep
    is_offered: Flags  # (cells,): there is something to choose
    offered_values: Floats  # (1, cells)
    offered_weights: Floats  # (1, cells)
    capacity: Floats  # (1,)
    gap: float
    memory: SolverBuffers
    answers: SlotResults


def new_knapsack_buffers(cells: int, gap: float | None) -> KnapsackBuffers:
    """Allocate for a macro of this many cells."""
    values, weights, offered_values, offered_weights = np.empty((4, 1, cells))
    return KnapsackBuffers(
        values,
        weights,
        np.empty(cells),
        np.empty(cells, np.bool_),
        offered_values,
        offered_weights,
        np.empty(1),
        default_gap(gap, cells),
        new_solver_buffers(cells),
        new_slot_results(1, cells),
    )


@kernel
def weigh(
    kalman: KalmanState, forecast: Forecast, margin: float, power: PowerModel, weights: Floats
) -> float:
    """Fill in each cell's weight, and return the capacity for them.

    Part of the load of a cell that takes offload counts whether it sleeps or not.
    """
    means = variances = spare = 0.0
    sure_mean, sure_variance = forecast.mean[0], forecast.variance[0]
    for cell, factor in enumerate(power.offload_factor):
        mean, variance = forecast.mean[cell + 1], factor**2 * forecast.variance[cell + 1]
        share = _share_taken(kalman, forecast, power, cell)
        room = share * (power.macro_limit - mean)
        weights[cell] = factor * mean + factor * room
        means, spare = means + weights[cell], spare + factor * room
        variances += (1 - share**2) * variance
        sure_mean, sure_variance = (
            sure_mean + share * factor * mean,
            sure_variance + share**2 * variance,
        )
    free = power.macro_limit - forecast.mean[0] + spare
    fill = min(0.75 * max(free, 0.0) / (means + 1e-12), 1.0)  # The share likely to be chosen.
    chosen_mean = means - spare - (sure_mean - forecast.mean[0])
    fixed = sure_variance + forecast.variance[-1] * (sure_mean + fill * chosen_mean) ** 2
    deviation = math.sqrt(fixed + fill * variances + 1e-12)
    slope = _STEEPNESS * margin / (2 * deviation)
    for cell, factor in enumerate(power.offload_factor):
        uncounted = 1 - _share_taken(kalman, forecast, power, cell) ** 2
        weights[cell] += slope * factor**2 * forecast.variance[cell + 1] * uncounted
    own_variance = forecast.variance[0] + forecast.variance[-1] * forecast.mean[0] ** 2
    if spare > 0 and forecast.mean[0] + margin * math.sqrt(own_variance) > power.macro_limit:
        return -1.0  # No spare elsewhere helps a macro that is over its limit by itself.
    return float(free - margin * deviation + slope * fill * variances)


@kernel
def _share_taken(kalman: KalmanState, forecast: Forecast, power: PowerModel, cell: int) -> float:
    """Return a cell's `takes_offload`, if it is known to be on the air and has room."""
    has_room = forecast.mean[cell + 1] < power.macro_limit
    return float(power.takes_offload[cell]) if has_room and is_known(kalman, cell + 1) else 0.0


@kernel
def value_cells(
    forecast: Forecast,
    simulation: Simulation,
    prices: SlotValues,
    slot: int,
    knapsack: KnapsackBuffers,
    payback: Floats,
) -> None:
    """Fill in what each cell is worth asleep, less switching, and the slots it takes to pay."""
    rules, hours, row = simulation.rules, prices.slot_hours, slot - prices.first_slot
    power, values = simulation.power, knapsack.values[0]
    usual = 2 * rules.switch_cost / max(rules.min_sleep_slots, _USUAL_SLEEP_HOURS / hours)
    least = 2 * rules.switch_cost / max(rules.min_sleep_slots, _LONGEST_SLEEP_HOURS / hours)
    fill_saved_alone_w(power, forecast.mean, values)
    for cell in range(len(values)):
        load, radio_cells = forecast.mean[cell + 1], power.radio_cells[cell]
        part = (
            prices.watt[row] * power.idle_saving_w[cell] / radio_cells if radio_cells > 1 else 0.0
        )
        value = prices.watt[row] * values[cell] + part
        value += prices.fixed_lease[row, cell] + prices.lease_a_load[row, cell] * load
        if simulation.asleep[slot - 1, cell]:
            values[cell] = value * (1 + _HYSTERESIS) + max(min(usual, 2 * value), least)
        else:
            values[cell] = value - max(min(usual, value / 2), least)
        knapsack.radio_parts[cell] = part
        payback[cell] = _PAYBACK * 2 * rules.switch_cost / max(value, 1e-300)


@kernel
def choose(
    knapsack: KnapsackBuffers, capacity: float, simulation: Simulation, slot: int, asleep: Flags
) -> None:
    """Keep asleep the cells in their minimum time, or the best of them that fit; then add more."""
    was_asleep, weights = simulation.asleep[slot - 1], knapsack.weights[0]
    bound, has_shared_radio = 0.0, False
    for cell in range(len(asleep)):
        is_held = was_asleep[cell] and simulation.free_from[cell] > slot
        asleep[cell] = is_held and weights[cell] < np.inf
        bound += weights[cell] if asleep[cell] else 0.0
        has_shared_radio |= simulation.power.radio_cells[cell] > 1
    must_wake = bound > capacity
    for cell in range(len(asleep)):
        is_offered = asleep[cell] if must_wake else simulation.free_from[cell] <= slot
        knapsack.is_offered[cell] = is_offered and weights[cell] < np.inf
        if must_wake:
            knapsack.values[0, cell], asleep[cell] = max(knapsack.values[0, cell], 1e-12), False
    left = capacity if must_wake else capacity - bound
    if has_shared_radio:
        left = _add_radios(knapsack, left, simulation.power, asleep)
    for cell in range(len(asleep)):
        is_offered = knapsack.is_offered[cell] and not asleep[cell]
        value = knapsack.values[0, cell] - knapsack.radio_parts[cell]
        knapsack.offered_values[0, cell] = max(value, 1e-12) if must_wake else value
        knapsack.offered_weights[0, cell] = weights[cell] if is_offered else np.inf
    _solve(knapsack, left)
    for cell in range(len(asleep)):
        asleep[cell] |= knapsack.answers.asleep[0, cell]


@kernel
def _add_radios(
    knapsack: KnapsackBuffers, capacity: float, power: PowerModel, asleep: Flags
) -> float:
    """Put whole radios to sleep, since only those save idle power. Return the capacity left."""
    values, weights = knapsack.offered_values[0], knapsack.offered_weights[0]
    for cell, radio in enumerate(power.radio):
        values[cell], weights[cell] = 0.0, 0.0 if radio == cell else np.inf
        if asleep[cell]:
            values[radio] += knapsack.radio_parts[cell]
        else:
            values[radio] += knapsack.values[0, cell]
            weights[radio] += knapsack.weights[0, cell] if knapsack.is_offered[cell] else np.inf
    _solve(knapsack, capacity)
    for cell, radio in enumerate(power.radio):
        if knapsack.answers.asleep[0, radio] and not asleep[cell]:
            asleep[cell], capacity = True, capacity - knapsack.weights[0, cell]
    return capacity


@kernel
def _solve(knapsack: KnapsackBuffers, capacity: float) -> None:
    knapsack.capacity[0] = capacity
    for cell in range(len(knapsack.is_offered)):
        knapsack.answers.asleep[0, cell] = False
    slots = len(knapsack.capacity)  # Not literals, for which Numba would compile the solver again.
    offer = knapsack.offered_values, knapsack.offered_weights, knapsack.capacity, knapsack.gap
    solve_slots(*offer, slots - 1, slots, knapsack.memory, knapsack.answers)


@kernel
def cancel_until_fit(
    weights: Floats, capacity: float, counted: Flags, optional: Flags, asleep: Flags
) -> bool:
    """Cancel `optional` sleeps, heaviest first, until the `counted` ones fit the capacity."""
    dropped = False
    while True:
        total, heaviest = 0.0, -1
        for cell in range(len(asleep)):
            total += weights[cell] if asleep[cell] and counted[cell] else 0.0
            if (
                asleep[cell]
                and optional[cell]
                and (heaviest < 0 or weights[cell] > weights[heaviest])
            ):
                heaviest = cell
        if total <= capacity or heaviest < 0:
            return dropped
        asleep[heaviest], dropped = False, True
