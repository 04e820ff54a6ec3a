"""Choose one slot's sleeping cells from a forecast.

The chosen set must keep `mean + margin * standard deviation` of the macro's load within its
limit. Replacing the square root by a line through the likely choice makes that a knapsack, in which
a cell weighs more the less certain its load is. The line is steeper than the tangent, because
overloads come from single cells' bursts more often than their variance suggests.
"""

import math
from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats, Integers
from cellease.control.forecast.kalman import Forecast
from cellease.control.forecast.values import SlotValues
from cellease.control.simulator import Simulation
from cellease.model.power import PowerModel, saved_alone_w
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
    capacity: Floats  # (1,)
    offered: Floats  # (1, cells): the weights, but infinite where there is nothing to choose
    gap: float
    memory: SolverBuffers
    answers: SlotResults


def new_knapsack_buffers(cells: int, gap: float | None) -> KnapsackBuffers:
    """Allocate for a macro of this many cells."""
    values, weights, offered = (np.empty((1, cells)) for _ in range(3))
    return KnapsackBuffers(
        values,
        weights,
        np.empty(1),
        offered,
        default_gap(gap, cells),
        new_solver_buffers(cells),
        new_slot_results(1, cells),
    )


@kernel
def weigh(forecast: Forecast, margin: float, power: PowerModel, weights: Floats) -> float:
    """Fill in each cell's weight, and return the capacity for them."""
    means = variances = 0.0
    for cell, factor in enumerate(power.offload_factor):
        means += factor * forecast.mean[cell + 1]
        variances += factor**2 * forecast.variance[cell + 1]
    free = max(power.macro_limit - forecast.mean[0], 0.0)
    fill = min(0.75 * free / (means + 1e-12), 1.0)  # The share of the cells likely to be chosen.
    fixed = forecast.variance[0] + forecast.variance[-1] * (forecast.mean[0] + fill * means) ** 2
    deviation = math.sqrt(fixed + fill * variances + 1e-12)
    slope = _STEEPNESS * margin / (2 * deviation)
    for cell, factor in enumerate(power.offload_factor):
        weights[cell] = (
            factor * forecast.mean[cell + 1] + slope * factor**2 * forecast.variance[cell + 1]
        )
    return float(
        power.macro_limit - forecast.mean[0] - margin * deviation + slope * fill * variances
    )


@kernel
def value_cells(
    forecast: Forecast,
    simulation: Simulation,
    prices: SlotValues,
    slot: int,
    values: Floats,
    payback: Floats,
) -> None:
    """Fill in what each cell is worth asleep, less switching, and the slots it takes to pay."""
    rules, hours, row = simulation.rules, prices.slot_hours, slot - prices.first_slot
    usual = 2 * rules.switch_cost / max(rules.min_sleep_slots, _USUAL_SLEEP_HOURS / hours)
    least = 2 * rules.switch_cost / max(rules.min_sleep_slots, _LONGEST_SLEEP_HOURS / hours)
    for cell in range(len(values)):
        load = forecast.mean[cell + 1]
        value = prices.watt[row] * saved_alone_w(simulation.power, cell, load)
        value += prices.fixed_lease[row, cell] + prices.lease_a_load[row, cell] * load
        if simulation.asleep[slot - 1, cell]:
            values[cell] = value * (1 + _HYSTERESIS) + max(min(usual, 2 * value), least)
        else:
            values[cell] = value - max(min(usual, value / 2), least)
        payback[cell] = _PAYBACK * 2 * rules.switch_cost / max(value, 1e-300)


@kernel
def choose(
    knapsack: KnapsackBuffers,
    capacity: float,
    was_asleep: Flags,
    free_from: Integers,
    slot: int,
    asleep: Flags,
) -> None:
    """Keep asleep the cells in their minimum time, or the best of them that fit; then add more."""
    bound = 0.0
    for cell in range(len(asleep)):
        is_bound = (
            was_asleep[cell] and free_from[cell] > slot and knapsack.weights[0, cell] < np.inf
        )
        asleep[cell] = is_bound
        bound += knapsack.weights[0, cell] if is_bound else 0.0
    must_wake = bound > capacity
    for cell in range(len(asleep)):
        is_offered = asleep[cell] if must_wake else free_from[cell] <= slot
        knapsack.offered[0, cell] = knapsack.weights[0, cell] if is_offered else np.inf
        knapsack.answers.asleep[0, cell] = False
        if must_wake:
            knapsack.values[0, cell], asleep[cell] = max(knapsack.values[0, cell], 1e-12), False
    knapsack.capacity[0] = capacity if must_wake else capacity - bound
    slots = len(knapsack.capacity)  # Not literals, for which Numba would compile the solver again.
    solve_slots(
        knapsack.values,
        knapsack.offered,
        knapsack.capacity,
        knapsack.gap,
        slots - 1,
        slots,
        knapsack.memory,
        knapsack.answers,
    )
    for cell in range(len(asleep)):
        asleep[cell] |= knapsack.answers.asleep[0, cell]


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
