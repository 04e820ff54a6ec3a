"""The best plan of a sector, in which cells take offload or share radios.

A set's worth is then no sum over its cells, so it comes from a table of every set. Small sectors
are solved exactly. For larger ones the knapsack solvers give a first plan. Groups of cells are then
planned exactly in turn, with the others held as they are (block coordinate ascent).
"""

from dataclasses import replace

import numpy as np

from cellease.arrays import Flags, Floats, Integers
from cellease.model.sleep_value import SleepValues
from cellease.solvers.horizon.exact import MAX_STATES, best_sets, count_states, solve_exactly
from cellease.solvers.horizon.horizon_search import solve_horizon
from cellease.solvers.horizon.rules import Plan, Rules
from cellease.solvers.knapsack.knapsacks import Knapsacks
from cellease.solvers.knapsack.optimal import default_gap, solve_optimal
from cellease.solvers.threads import ThreadPool

_GROUP_STATES = 1024
_ROUNDS = 4


def solve_sector(
    sleep_values: SleepValues, rules: Rules, gap: float | None, threads: ThreadPool
) -> Plan:
    """Return the best plan that can be found, with a true upper bound."""
    may_sleep = sleep_values.may_sleep
    cells, rules = np.flatnonzero(may_sleep.any(axis=0)), rules.within(len(may_sleep))
    if count_states(rules, len(cells)) <= MAX_STATES:
        asleep = _best_of(sleep_values, rules, cells, np.zeros_like(may_sleep), threads)
        value = sector_value(sleep_values, rules, asleep)
        return Plan(asleep, value, value, "proven")

    knapsacks, quiet = sleep_values.knapsacks(), threads.without_progress()
    if count_states(Rules(), len(cells)) <= MAX_STATES:
        bound = solve_sector(sleep_values, Rules(), gap, quiet).value
    else:
        optimistic = replace(knapsacks, values=_highest_values(sleep_values))
        bound = Plan.of_slots(solve_optimal(optimistic, gap, quiet)).upper_bound
    asleep = _first_plan(sleep_values, knapsacks, rules, gap, threads)
    asleep = _improved(sleep_values, rules, cells, asleep, quiet)
    value = sector_value(sleep_values, rules, asleep)
    if value >= bound * (1 - 1e-12):
        return Plan(asleep, value, value, "proven")
    is_near = value >= bound * (1 - default_gap(gap, len(cells)))
    return Plan(asleep, value, bound, "within_gap" if is_near else "work_limit")


def sector_value(sleep_values: SleepValues, rules: Rules, asleep: Flags) -> float:
    """Return the worth of a schedule, less the cost of switching."""
    return sleep_values.worth(asleep) - rules.switching_cost(asleep)


def _best_of(
    sleep_values: SleepValues, rules: Rules, cells: Integers, asleep: Flags, threads: ThreadPool
) -> Flags:
    """Plan these cells exactly, with the others as they are in `asleep`."""

    def set_values(first: int, last: int) -> Floats:
        return sleep_values.set_values(first, cells, asleep[first:last])

    slots, best = len(asleep), asleep.copy()
    if rules == Rules():
        best[:, cells] = best_sets(set_values, slots, len(cells), threads)
    else:
        best[:, cells] = solve_exactly(set_values, slots, len(cells), rules, threads)
    return best


def _first_plan(
    sleep_values: SleepValues,
    knapsacks: Knapsacks,
    rules: Rules,
    gap: float | None,
    threads: ThreadPool,
) -> Flags:
    """Plan as if values added up, with an equal part of a shared radio's saving for each cell."""
    quiet = threads.without_progress()
    knapsacks = replace(knapsacks, values=knapsacks.values + sleep_values.shared_radio_values())
    plan = Plan.of_slots(solve_optimal(knapsacks, gap, threads if rules == Rules() else quiet))
    if rules != Rules():
        plan = solve_horizon(knapsacks, rules, plan, None, threads)
    is_worth_it = sector_value(sleep_values, rules, plan.asleep) > 0
    return plan.asleep if is_worth_it else np.zeros_like(plan.asleep)


def _improved(
    sleep_values: SleepValues, rules: Rules, cells: Integers, asleep: Flags, threads: ThreadPool
) -> Flags:
    """Plan group after group. The cells of a radio come together, since they save together."""
    size = max(2, int(np.log(_GROUP_STATES) / np.log(count_states(rules, 1)) + 1e-9))
    size = size if count_states(rules, size) <= MAX_STATES else 1
    random, radios = np.random.default_rng(0), sleep_values.power.radio
    for _ in range(_ROUNDS):
        order = cells[np.argsort(random.permutation(len(radios))[radios[cells]], kind="stable")]
        for first in range(0, len(order), size):
            asleep = _best_of(sleep_values, rules, order[first : first + size], asleep, threads)
    return asleep


def _highest_values(sleep_values: SleepValues) -> Floats:
    """Return values whose sum over any set is at least that set's worth.

    Each cell gets its part of its radio's saving, and its traffic goes where that costs least.
    Where the price is negative, a saving is a loss, so the other extremes hold.
    """
    power, loads = sleep_values.power, sleep_values.loads[:, 1:]
    takers = power.takes_offload > 0
    moved_w = np.append(0.0, power.taking_extra_w[takers] / power.offload_factor[takers])
    watt_values = (sleep_values.kwh_values * sleep_values.slot_kwh)[:, None]
    moved_w = power.macro_load_w + np.where(watt_values >= 0, moved_w.min(), moved_w.max())
    idle = watt_values * power.idle_part_w
    idle = np.where(power.radio_cells > 1, np.maximum(idle, 0.0), idle)
    values = idle + sleep_values.lease_values
    values += watt_values * loads * (power.load_w - power.offload_factor * moved_w)
    return np.where(sleep_values.earns, values, 0.0)
