"""The solvers by name, and the planning of one macro with one of them."""

from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np

from cellease.arrays import Flags
from cellease.errors import AuditError, InputError
from cellease.market.clearing import recorded_macro
from cellease.model.macro import Macro
from cellease.model.network import Network
from cellease.model.sleep_value import SleepValues
from cellease.model.timeline import Timeline
from cellease.phrases import quoted, suggestion
from cellease.planning.audit import audit, audit_sets, with_today
from cellease.planning.heuristics import (
    OwnSolver,
    anneal,
    below_threshold,
    call_own_solver,
    sort_by_surplus,
)
from cellease.planning.problem import Problem, make_problem, rules_of
from cellease.planning.sector_plan import sector_value, solve_sector
from cellease.results.macro_result import MacroResult
from cellease.results.scoreboard import PLAN
from cellease.results.summarising import Outcome
from cellease.results.summary import Summary
from cellease.results.totals import SolveQuality, Totals
from cellease.solvers.compiled import stopwatch
from cellease.solvers.horizon.horizon_search import solve_horizon
from cellease.solvers.horizon.minimum_times import obey_minimum_times
from cellease.solvers.horizon.rules import Plan, Rules, plan_value
from cellease.solvers.knapsack.exhaustive import MAX_CELLS, MAX_SETS, solve_exhaustive
from cellease.solvers.knapsack.optimal import check_gap, solve_optimal
from cellease.solvers.threads import ThreadPool

PAPERS_METHODS = "exhaustive", "annealing", "d-type", "a-type"
NAMES = "optimal", *PAPERS_METHODS, "threshold"


class _RejectedScheduleError(AuditError, InputError):
    """A user's solver failed the audit, which makes it bad input too."""


def check_seed(seed: int) -> None:
    """Refuse a user's `seed` unless NumPy can take it."""
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed is {seed!r}; it must be a whole number, at least 0")


@dataclass(frozen=True)
class PlanJob:
    """A solver and its options: the job of planning known traffic."""

    solver: str | OwnSolver
    gap: float | None = None
    seed: int = 0
    label: str | None = None

    work_a_macro = 1000

    def __post_init__(self) -> None:
        check_gap(self.gap)
        check_seed(self.seed)
        if not callable(self.solver) and self.solver not in NAMES:
            hint = suggestion(str(self.solver), NAMES)
            raise InputError(f"unknown solver {quoted(self.solver)}; {hint}")

    @property
    def name(self) -> str:
        """What results call the solver."""
        if self.label or isinstance(self.solver, str):
            return self.label or str(self.solver)
        return str(getattr(self.solver, "__name__", type(self.solver).__name__))

    @property
    def is_built_in(self) -> bool:
        """Whether the solver is one of ours."""
        return isinstance(self.solver, str)

    def timeline(self, network: Network) -> Timeline:
        """Return the slots that will be planned, or refuse the network."""
        cells, policy = np.diff(network.cells.bounds) - 1, network.settings.policy
        if self.solver != "exhaustive":
            return network.timeline
        longest = max(policy.min_sleep_minutes, policy.min_awake_minutes)
        if policy.switch_cost or network.timeline.slots_in(longest) > 1:
            raise InputError(
                "exhaustive search sees one slot at a time, so it cannot weigh minimum times or "
                "a switch_cost; set them to 0, or use the solver 'optimal'"
            )
        if cells.max() > MAX_CELLS or network.timeline.slots * (2.0**cells).sum() > MAX_SETS:
            raise InputError(
                f"exhaustive search takes at most {MAX_CELLS} small cells a macro and "
                f"{MAX_SETS:.1e} sets in all, but here are 2^{cells.max()} sets in each of "
                f"{network.timeline.slots:,} slots; use the solver 'optimal', which is exact too"
            )
        return network.timeline

    def run(self, network: Network, row: int, threads: ThreadPool) -> tuple[MacroResult, Totals]:
        """Plan and audit one macro."""
        macro = recorded_macro(network, row).in_its_period()
        macro_result, quality = self.plan(macro, threads)
        macro_result = with_today(macro_result, macro)
        return macro_result, Totals.of(macro_result, quality, len(network.tenants))

    def summarise(self, outcome: Outcome) -> Summary:
        """Set the plan beside today."""
        return outcome.summary(
            Summary,
            [PLAN, *outcome.today],
            outcome.load_warnings(),
            solver=self.name,
            seed=int(self.seed),
            evaluations=outcome.totals.evaluations if self.solver in PAPERS_METHODS else None,
        )

    def plan(
        self, macro: Macro, threads: ThreadPool, before: Flags | bool = False
    ) -> tuple[MacroResult, SolveQuality]:
        """Solve one macro and audit the answer. The optimum may go on with the sleep `before`."""
        if self.solver == "optimal":
            with stopwatch() as watch:
                best, free = self._best(macro, threads, before)
            quality = SolveQuality(
                best.upper_bound - best.value, best.stop_reason, watch.seconds, best.value, free
            )
            asleep = best.asleep[len(best.asleep) - macro.timeline.slots :]
            return audit(macro, asleep, best.value, before), quality

        problem = make_problem(macro)
        with stopwatch() as watch:
            wanted, evaluations = self._solve(problem, macro, threads)
            asleep = self._within_rules(macro, problem, wanted)
        if macro.is_sector:
            claimed = sector_value(SleepValues.of(macro), problem.rules, asleep)
        else:
            claimed = plan_value(problem, problem.rules, asleep)
        macro_result = audit(macro, asleep, claimed)
        best, free = self._best(macro, threads.without_progress(), False)
        shortfall = max(0.0, best.upper_bound - macro_result.achieved)
        quality = SolveQuality(shortfall, "heuristic", watch.seconds, best.value, free, evaluations)
        if self.solver == "exhaustive" and not macro.is_sector:
            quality = replace(quality, shortfall=0.0, stop_reason="proven")
        return macro_result, quality

    def _best(self, macro: Macro, threads: ThreadPool, before: Flags | bool) -> tuple[Plan, float]:
        """Return the best plan, and the optimum that there would be without any rule."""
        sleep_values, rules = SleepValues.of(macro), rules_of(macro.policy, macro.timeline)
        quiet = threads.without_progress()
        best = free = self._free(macro, sleep_values, threads if rules == Rules() else quiet)
        if rules.min_sleep_slots > 1 and np.any(before):
            sleep_values = sleep_values.after_sleep(before, rules.min_sleep_slots)
            best = self._free(macro, sleep_values, quiet)
        if rules != Rules() and macro.is_sector:
            best = solve_sector(sleep_values, rules, self.gap, threads)
        elif rules != Rules():
            best = solve_horizon(sleep_values.knapsacks(), rules, best, self.gap, threads)
        if macro.keep_awake.any():
            unbound = replace(macro, keep_awake=np.zeros_like(macro.keep_awake))
            free = self._free(macro, SleepValues.of(unbound), quiet)
        return best, max(free.value, best.value)

    def _free(self, macro: Macro, sleep_values: SleepValues, threads: ThreadPool) -> Plan:
        """Return the best plan with no rule across time."""
        if macro.is_sector:
            return solve_sector(sleep_values, Rules(), self.gap, threads)
        return Plan.of_slots(solve_optimal(sleep_values.knapsacks(), self.gap, threads))

    def _solve(self, problem: Problem, macro: Macro, threads: ThreadPool) -> tuple[Flags, int]:
        """Return each slot's set, and how many sets a method of the paper valued."""
        settings = macro.settings.solver
        match self.solver:
            case "threshold":
                return below_threshold(problem, settings.threshold.load, threads), 0
            case "exhaustive":
                answer = solve_exhaustive(problem, threads)
            case "annealing":
                answer = anneal(problem, settings.annealing, self.seed, macro.name, threads)
            case str(name):
                answer = sort_by_surplus(problem, name == "d-type", threads)
            case own:
                return call_own_solver(own, self.name, problem, macro.name, threads), 0
        return answer.asleep, int(answer.evaluations.sum())

    def _within_rules(self, macro: Macro, problem: Problem, wanted: Flags) -> Flags:
        """Adjust a schedule to the minimum times. That must not hide a user's set that is wrong."""
        if not self.is_built_in:
            try:
                audit_sets(macro, wanted)
            except AuditError as error:
                raise _RejectedScheduleError(f"solver {quoted(self.name)}: {error}") from None
        if problem.rules.has_minimum_times:
            return obey_minimum_times(problem, problem.rules, wanted)
        return wanted
