"""The best plan that can be found for the whole horizon, with a true upper bound.

A few cells are solved exactly, by dynamic programming. Otherwise Lagrangian relaxation gives a
bound and each cell's outlook. Beam search then finds the plan, or large neighbourhood search does
if there are many cells. If a gap is asked for, the bound is tightened and the search is widened
until that gap is proven, or the limit of work is reached.
"""

from dataclasses import dataclass

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.solvers.horizon import beam, exact, switching
from cellease.solvers.horizon.decomposition import tighter_bound
from cellease.solvers.horizon.minimum_times import obey_minimum_times
from cellease.solvers.horizon.moves import Search
from cellease.solvers.horizon.neighbourhood import cell_priority, first_plan, improve_neighbourhood
from cellease.solvers.horizon.relaxation import best_multipliers
from cellease.solvers.horizon.rules import Plan, Rules, plan_value
from cellease.solvers.knapsack.knapsacks import TOLERANCE, Knapsacks
from cellease.solvers.knapsack.optimal import default_gap
from cellease.solvers.threads import ThreadPool

_ONE_BEAM_CELLS = 14
_NEARLY = 1.003  # A relaxation that comes this near to the free optimum may yet pass it.
_WIDTH, _SLACK = 88, 2
_PASSES = 35
_EFFORTS_FOR_A_GAP = 4, 35  # Times the usual width.
_MOST_PASSES_EFFORT = 4
_SHORT_HORIZON = 96  # A horizon of fewer slots gets a wider beam.
_MAX_HISTORY_STATES = 1 << 25  # States stored for tracing back: 134 MB.
_ROUNDING = 1e-12


def solve_horizon(
    knapsacks: Knapsacks, rules: Rules, independent: Plan, gap: float | None, threads: ThreadPool
) -> Plan:
    """Plan under the rules. `independent` is the plan without them, and gives an upper bound."""
    slots, cells = knapsacks.values.shape
    rules = rules.within(slots)
    if not rules.has_minimum_times and cells <= switching.MAX_CELLS:
        asleep = switching.solve_switching(knapsacks, rules.switch_cost, threads)
        value = plan_value(knapsacks, rules, asleep)
        return Plan(asleep, value, value, "proven")
    if not rules.switch_cost and np.array_equal(
        obey_minimum_times(knapsacks, rules, independent.asleep), independent.asleep
    ):
        threads.report(slots)
        return independent

    # A cell that never earns anything stays awake. The others come lightest first.
    fits = knapsacks.weights <= knapsacks.capacity[:, None] + TOLERANCE
    useful = np.flatnonzero((fits & (knapsacks.values > 0)).any(axis=0))
    useful = useful[np.argsort(knapsacks.weights.sum(axis=0, where=fits)[useful], kind="stable")]
    values, weights = (x.take(useful, axis=1) for x in (knapsacks.values, knapsacks.weights))
    plan = _search(
        Knapsacks(values, weights, knapsacks.capacity), rules, independent.upper_bound, gap, threads
    )
    asleep = np.zeros((slots, cells), np.bool_)
    asleep[:, useful] = plan.asleep
    return plan._replace(asleep=asleep)


def _search(
    knapsacks: Knapsacks, rules: Rules, bound: float, gap: float | None, threads: ThreadPool
) -> Plan:
    (slots, cells), quiet = knapsacks.values.shape, threads.without_progress()
    if exact.count_states(rules, cells) <= exact.MAX_STATES:
        asleep = exact.solve_exactly(exact.summed_values(knapsacks), slots, cells, rules, threads)
        value = plan_value(knapsacks, rules, asleep)
        return Plan(asleep, value, value, "proven")

    is_few = cells <= _ONE_BEAM_CELLS
    to_beat = _NEARLY * bound if is_few and gap is None else np.inf
    multipliers, relaxed = best_multipliers(knapsacks, rules, to_beat, threads)
    asleep = np.zeros((slots, cells), bool) if is_few else first_plan(knapsacks, rules, multipliers)
    search = _Progress(
        knapsacks, rules, multipliers, default_gap(gap, cells), asleep, min(bound, relaxed)
    )
    search.improve(1, threads if gap is None else quiet)
    if gap is not None:
        search.tighten(quiet)
        for effort in _EFFORTS_FOR_A_GAP:
            search.improve(effort, threads if effort == _EFFORTS_FOR_A_GAP[-1] else quiet)

    value = search.value
    if search.is_within(0.0):
        return Plan(asleep, value, value, "proven")
    return Plan(
        asleep, value, search.bound, "within_gap" if search.is_within(search.gap) else "work_limit"
    )


@dataclass
class _Progress:
    """A feasible plan and an upper bound, which come closer until they are within the `gap`."""

    knapsacks: Knapsacks
    rules: Rules
    multipliers: Floats
    gap: float
    asleep: Flags
    bound: float

    @property
    def value(self) -> float:
        return plan_value(self.knapsacks, self.rules, self.asleep)

    def is_within(self, gap: float) -> bool:
        # What takes no room is left out of the gap. A contract's value is only there to force it.
        at_stake = self.bound - self.knapsacks.values.sum(where=self.knapsacks.weights == 0)
        return bool(self.bound - self.value <= max(gap * at_stake, _ROUNDING * self.bound))

    def tighten(self, threads: ThreadPool) -> None:
        if not self.is_within(self.gap):
            given = (self.knapsacks, self.rules, self.multipliers)
            enough = self.value / (1 - self.gap)
            self.bound = min(self.bound, tighter_bound(*given, self.value, enough, threads))

    def improve(self, effort: int, threads: ThreadPool) -> None:
        slots, cells = self.asleep.shape
        if self.is_within(self.gap):
            threads.report(slots)
        elif cells <= _ONE_BEAM_CELLS:
            width = int(effort * _WIDTH * max(1, _SHORT_HORIZON / slots))
            width = max(min(width, beam.MAX_WIDTH, _MAX_HISTORY_STATES // slots), _WIDTH)
            search = Search.of(self.knapsacks, self.rules, self.multipliers)
            slack = _SLACK if effort == 1 else 0
            if beam.improve(search, width, slack, self.asleep, threads):
                self.bound = self.value
        else:
            self._improve_neighbourhoods(effort, threads)

    def _improve_neighbourhoods(self, effort: int, threads: ThreadPool) -> None:
        given, slots = (self.knapsacks, self.rules, self.multipliers), len(self.asleep)
        random = np.random.default_rng(effort)
        priority = cell_priority(self.knapsacks, self.multipliers)
        passes = _PASSES * min(effort, _MOST_PASSES_EFFORT)
        for done in range(passes):
            if done % 5 == 0 and self.is_within(self.gap):
                threads.report(slots - slots * done // passes)
                return
            improve_neighbourhood(*given, priority, self.asleep, random, threads.without_progress())
            threads.report(slots * (done + 1) // passes - slots * done // passes)
