"""The solvers by name, and the planning of one macro with one of them."""

from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np

from cellease.arrays import Flags
from cellease.errors import AuditError, InputError
from cellease.market.clearing import recorded_macro
from cellease.model.macro import Macro
from cellease.model.network import Network
from cellease.model.sleep_value import SleepValues, contract_values
from cellease.model.timeline import Timeline
from cellease.phrases import quoted, suggestion
from cellease.planning import heuristics
from cellease.planning.audit import audit, audit_sets, with_today
from cellease.planning.audit_power import audit_power
from cellease.planning.problem import Problem, make_problem, rules_of
from cellease.planning.sector_plan import solve_sector
from cellease.results.macro_result import MacroResult
from cellease.results.scoreboard import PLAN
from cellease.results.summarising import Outcome
from cellease.results.summary import Summary
from cellease.results.totals import SolveQuality, Totals
from cellease.solvers.compiled import stopwatch
from cellease.solvers.horizon.horizon_search import solve_horizon
from cellease.solvers.horizon.minimum_times import obey_minimum_times
from cellease.solvers.horizon.rules import Plan, Rules
from cellease.solvers.knapsack.exhaustive import MAX_CELLS, MAX_SETS, solve_exhaustive
from cellease.solvers.knapsack.optimal import check_gap, default_gap, solve_optimal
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

    solver: str | heuristics.OwnSolver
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
        before = macro.keep_asleep[0] | before  # A window may be under way.
        if self.solver == "optimal":
            with stopwatch() as watch:
                best, free = self._best(macro, threads, before)
            shortfall = best.upper_bound - best.value
            quality = SolveQuality(shortfall, best.stop_reason, watch.seconds, best.value, free)
            return audit(macro, best.asleep, best.value, before), quality

        problem, kept = make_problem(macro), macro.keep_asleep
        with stopwatch() as watch:
            wanted, evaluations = self._solve(problem, macro, threads)
            asleep = self._within_rules(macro, problem, wanted | kept) | kept
        macro_result = audit(macro, asleep, _value_of(macro, problem.rules, asleep))
        best, free = self._best(macro, threads.without_progress(), before)
        shortfall = max(0.0, best.upper_bound - macro_result.achieved)
        quality = SolveQuality(shortfall, "heuristic", watch.seconds, best.value, free, evaluations)
        if self.solver == "exhaustive" and not macro.is_sector:
            quality = replace(quality, shortfall=0.0, stop_reason="proven")
        return macro_result, quality

    def _best(self, macro: Macro, threads: ThreadPool, before: Flags | bool) -> tuple[Plan, float]:
        """Return the best plan, and the optimum that there would be with no rule but contracts."""
        rules, kept, gap = rules_of(macro.policy, macro.timeline), macro.keep_asleep, self.gap
        binding = rules if macro.is_sector or rules != Rules() else None
        values, quiet = SleepValues.of(macro).around(kept, binding), threads.without_progress()
        best = free = solve_slots(macro, values, gap, threads if rules == Rules() else quiet)
        if rules.min_sleep_slots > 1 and np.any(before):
            values = values.after_sleep(before, rules.min_sleep_slots)
            best = solve_slots(macro, values, gap, quiet)
        if rules != Rules() and macro.is_sector:
            best = solve_sector(values, rules, gap, threads)
        elif rules != Rules():
            best = solve_horizon(values.knapsacks(), rules, best, gap, threads)
        if macro.keep_awake.any():
            unbound = SleepValues.of(replace(macro, keep_awake=np.zeros_like(kept)))
            free = solve_slots(macro, unbound.around(kept, binding), gap, quiet)
        asleep, shortfall = best.asleep[-len(kept) :] | kept, best.upper_bound - best.value
        value = _value_of(macro, rules, asleep) if kept.any() else best.value
        is_far = kept.any() and shortfall > default_gap(gap, kept.shape[1]) * abs(value + shortfall)
        plan = Plan(asleep, value, value + shortfall, "work_limit" if is_far else best.stop_reason)
        return plan, value + max(free.value - best.value, 0.0)

    def _solve(self, problem: Problem, macro: Macro, threads: ThreadPool) -> tuple[Flags, int]:
        """Return each slot's set, and how many sets a method of the paper valued."""
        settings, seed = macro.settings.solver, self.seed
        match self.solver:
            case "threshold":
                return heuristics.below_threshold(problem, settings.threshold.load, threads), 0
            case "exhaustive":
                answer = solve_exhaustive(problem, threads)
            case "annealing":
                answer = heuristics.anneal(problem, settings.annealing, seed, macro.name, threads)
            case str(name):
                answer = heuristics.sort_by_surplus(problem, name == "d-type", threads)
            case own:
                return heuristics.call_own_solver(own, self.name, problem, macro.name, threads), 0
        return answer.asleep, int(answer.evaluations.sum())

    def _within_rules(self, macro: Macro, problem: Problem, wanted: Flags) -> Flags:
        """Adjust a schedule to the minimum times. That must not hide a user's set that is wrong."""
        if not self.is_built_in:
            try:
                audit_sets(macro, wanted)
            except AuditError as error:
                raise _RejectedScheduleError(f"solver {quoted(self.name)}: {error}") from None
        rules = problem.rules
        return obey_minimum_times(problem, rules, wanted) if rules.has_minimum_times else wanted


def solve_slots(macro: Macro, values: SleepValues, gap: float | None, threads: ThreadPool) -> Plan:
    """Return the best plan with no rule across time."""
    if macro.is_sector:
        return solve_sector(values, Rules(), gap, threads)
    return Plan.of_slots(solve_optimal(values.knapsacks(), gap, threads))


def _value_of(macro: Macro, rules: Rules, asleep: Flags) -> float:
    """Return a schedule's whole worth. A slot that contracts overload still saves energy."""
    values = SleepValues.of(macro)
    worth = values.worth_by_slot(asleep)
    if np.isinf(worth).any():
        load_after, _, saved_w = audit_power(macro, asleep)
        watts = saved_w.sum(axis=1, where=asleep & ~np.isnan(macro.cell_load + load_after[:, None]))
        worth = np.where(np.isinf(worth), watts * values.slot_kwh * values.kwh_values, worth)
    return float(worth.sum() + contract_values(macro).sum()) - rules.switching_cost(asleep)
