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
from cellease.solvers.compiled import kernel
from cellease.solvers.horizon.rules import Rules
from cellease.solvers.knapsack.optimal import (
    SlotResults,
    SolverBuffers,
    default_gap,
    new_slot_results,
    new_solver_buffers,
    solve_slots,
)

_STEEPNESS = 2.0
_INERTIA = 0.1  # A sleeping cell counts this much more, so that small gains cause no switching.
_USUAL_SLEEP_HOURS = 1.0  # A switching cost is spread over a sleep this long,
_LONGEST_SLEEP_HOURS = 168.0  # or over up to this long where that is what it takes to pay.
_PAYBACK = 3.0  # A new sleep must be expected to earn its two switches this many times.


class Terms(NamedTuple):
    """What holds for one macro in each slot, whatever its traffic."""

    idle_value: Floats  # (slots, cells): what a cell is worth asleep with no load
    load_value: Floats  # (slots, cells): and what each unit of load adds to that
    keep_awake: Flags  # (slots, cells)
    factors: Floats  # (cells,)
    limit: float
    rules: Rules
    slot_hours: float
    day_slots: int

    @property
    def foresight(self) -> int:
        """How many slots past the one decided a forecast may reach."""
        return max(self.rules.min_sleep_slots, self.day_slots) + 1


class Desk(NamedTuple):
    """The knapsack of one slot, and the solver's memory."""

    values: Floats  # (1, cells)
    weights: Floats  # (1, cells)
    room: Floats  # (1,)
    offered: Floats  # (1, cells): the weights, but infinite where there is nothing to choose
    gap: float
    memory: SolverBuffers
    answers: SlotResults


def new_desk(cells: int, gap: float | None) -> Desk:
    """Allocate for a macro of this many cells."""
    values, weights, offered = (np.empty((1, cells)) for _ in range(3))
    return Desk(
        values,
        weights,
        np.empty(1),
        offered,
        default_gap(gap, cells),
        new_solver_buffers(cells),
        new_slot_results(1, cells),
    )


@kernel
def weigh(forecast: Forecast, margin: float, terms: Terms, weights: Floats) -> float:
    """Fill in each cell's weight, and return the room for them."""
    means = variances = 0.0
    for cell, factor in enumerate(terms.factors):
        means += factor * forecast.mean[cell + 1]
        variances += factor**2 * forecast.variance[cell + 1]
    free = max(terms.limit - forecast.mean[0], 0.0)
    fill = min(0.75 * free / (means + 1e-12), 1.0)  # The share of the cells likely to be chosen.
    fixed = forecast.variance[0] + forecast.variance[-1] * (forecast.mean[0] + fill * means) ** 2
    deviation = math.sqrt(fixed + fill * variances + 1e-12)
    slope = _STEEPNESS * margin / (2 * deviation)
    for cell, factor in enumerate(terms.factors):
        weights[cell] = (
            factor * forecast.mean[cell + 1] + slope * factor**2 * forecast.variance[cell + 1]
        )
    return float(terms.limit - forecast.mean[0] - margin * deviation + slope * fill * variances)


@kernel
def value_cells(
    forecast: Forecast, terms: Terms, row: int, was_asleep: Flags, values: Floats, payback: Floats
) -> None:
    """Fill in what each cell is worth asleep, less switching, and the slots it takes to pay."""
    rules, hours = terms.rules, terms.slot_hours
    usual = 2 * rules.switch_cost / max(rules.min_sleep_slots, _USUAL_SLEEP_HOURS / hours)
    least = 2 * rules.switch_cost / max(rules.min_sleep_slots, _LONGEST_SLEEP_HOURS / hours)
    for cell in range(len(values)):
        value = terms.idle_value[row, cell] + terms.load_value[row, cell] * forecast.mean[cell + 1]
        if was_asleep[cell]:
            values[cell] = value * (1 + _INERTIA) + max(min(usual, 2 * value), least)
        else:
            values[cell] = value - max(min(usual, value / 2), least)
        payback[cell] = _PAYBACK * 2 * rules.switch_cost / max(value, 1e-300)


@kernel
def choose(
    desk: Desk, room: float, was_asleep: Flags, bound_until: Integers, slot: int, asleep: Flags
) -> None:
    """Keep asleep the cells that are bound to, or the best of them that fit, then fill up."""
    bound = 0.0
    for cell in range(len(asleep)):
        is_bound = was_asleep[cell] and bound_until[cell] > slot and desk.weights[0, cell] < np.inf
        asleep[cell] = is_bound
        bound += desk.weights[0, cell] if is_bound else 0.0
    must_wake = bound > room
    for cell in range(len(asleep)):
        is_offered = asleep[cell] if must_wake else bound_until[cell] <= slot
        desk.offered[0, cell] = desk.weights[0, cell] if is_offered else np.inf
        desk.answers.asleep[0, cell] = False
        if must_wake:
            desk.values[0, cell], asleep[cell] = max(desk.values[0, cell], 1e-12), False
    desk.room[0] = room if must_wake else room - bound
    slots = len(desk.room)  # Not literals, for which Numba would compile the solver again.
    solve_slots(
        desk.values, desk.offered, desk.room, desk.gap, slots - 1, slots, desk.memory, desk.answers
    )
    for cell in range(len(asleep)):
        asleep[cell] |= desk.answers.asleep[0, cell]


@kernel
def drop_unholdable(
    weights: Floats, room: float, counted: Flags, optional: Flags, asleep: Flags
) -> bool:
    """Call off `optional` sleeps, heaviest first, until the `counted` ones fit the room."""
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
        if total <= room or heaviest < 0:
            return dropped
        asleep[heaviest], dropped = False, True
