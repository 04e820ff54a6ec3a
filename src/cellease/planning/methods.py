"""The solvers by name, and the planning of one macro with one of them."""

import time
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np

from cellease.errors import AuditError, InputError
from cellease.model.arrays import Flags
from cellease.model.ledger import Ledger
from cellease.model.network import Macro, Network
from cellease.model.phrases import quoted, suggestion
from cellease.planning.audit import audit
from cellease.planning.heuristics import OwnSolver, anneal, ask, sort_by_surplus
from cellease.planning.problem import Problem, pose, sample_problem
from cellease.planning.totals import Verdict
from cellease.solvers.exhaustive import MAX_CELLS, MAX_SETS, solve_exhaustive
from cellease.solvers.optimal import check_gap, solve_optimal
from cellease.solvers.threads import Crew

NAMES = ("optimal", "exhaustive", "annealing", "d-type", "a-type")


class _RejectedScheduleError(AuditError, InputError):
    """A user's solver failed the audit, which makes it bad input too."""


@dataclass(frozen=True)
class Method:
    """A solver and its options."""

    solver: str | OwnSolver
    gap: float | None = None
    seed: int = 0
    label: str | None = None

    def __post_init__(self) -> None:
        check_gap(self.gap)
        if not isinstance(self.seed, Integral) or self.seed < 0:
            raise InputError(f"seed is {self.seed!r}; it must be a whole number, at least 0")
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
    def is_thread_safe(self) -> bool:
        """Whether several macros may be planned at once. A user's solver is not expected to be."""
        return isinstance(self.solver, str)

    def refusal(self, network: Network) -> str | None:
        """Say why this solver cannot plan the network, if it cannot."""
        cells = np.diff(network.cells.bounds) - 1
        if self.solver == "exhaustive" and (
            cells.max() > MAX_CELLS or network.timeline.slots * (2.0**cells).sum() > MAX_SETS
        ):
            return (
                f"exhaustive search takes at most {MAX_CELLS} small cells a macro and "
                f"{MAX_SETS:.1e} sets in all, but here are 2^{cells.max()} sets in each of "
                f"{network.timeline.slots:,} slots; use the solver 'optimal', which is exact too"
            )
        return None

    def warm_up(self, macro: Macro) -> None:
        """Load or compile the kernels, so that `solve_seconds` holds none of that."""
        if self.solver == "optimal":
            solve_optimal(sample_problem(), None, Crew())
        elif isinstance(self.solver, str):
            self._guess(sample_problem(), macro, Crew())

    def plan(self, macro: Macro, crew: Crew) -> tuple[Ledger, Verdict]:
        """Solve one macro and audit the answer."""
        problem, started = pose(macro), time.perf_counter()
        if self.solver == "optimal":
            best = solve_optimal(problem, self.gap, crew)
            shortfall = float((best.upper_bound - best.value).sum())
            verdict = Verdict(shortfall, best.stop_reason, time.perf_counter() - started)
            return audit(macro, best.asleep, float(best.value.sum())), verdict

        asleep = self._guess(problem, macro, crew)
        seconds = time.perf_counter() - started
        ledger = self._audited(macro, problem, asleep)
        if self.solver == "exhaustive":
            return ledger, Verdict(0.0, "proven", seconds)
        bound = solve_optimal(problem, self.gap, replace(crew, advance=Crew.advance)).upper_bound
        return ledger, Verdict(max(0.0, float(bound.sum()) - ledger.achieved), "heuristic", seconds)

    def _guess(self, problem: Problem, macro: Macro, crew: Crew) -> Flags:
        match self.solver:
            case "exhaustive":
                return solve_exhaustive(problem, crew)
            case "annealing":
                return anneal(problem, macro.settings.solver.annealing, self.seed, macro.name, crew)
            case str(name):
                return sort_by_surplus(problem, name == "d-type", crew)
            case own:
                return ask(own, self.name, problem, macro.name, crew)

    def _audited(self, macro: Macro, problem: Problem, asleep: Flags) -> Ledger:
        try:
            return audit(macro, asleep, float(problem.values[asleep].sum()))
        except AuditError as error:
            if isinstance(self.solver, str):
                raise
            raise _RejectedScheduleError(f"solver {quoted(self.name)}: {error}") from None
