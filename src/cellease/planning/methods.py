"""The solvers by name, and the planning of one macro with one of them."""

import time
from dataclasses import dataclass

from cellease.errors import InputError
from cellease.model.network import Macro
from cellease.model.phrases import quoted, suggestion
from cellease.model.tables import Ledger
from cellease.planning.audit import audit
from cellease.planning.problem import pose
from cellease.planning.totals import Verdict
from cellease.solvers.optimal import check_gap, solve_optimal
from cellease.solvers.threads import Crew

NAMES = ("optimal",)


@dataclass(frozen=True)
class Method:
    """A solver and its options."""

    solver: str
    gap: float | None

    def __post_init__(self) -> None:
        check_gap(self.gap)
        if self.solver not in NAMES:
            hint = suggestion(str(self.solver), NAMES)
            raise InputError(f"unknown solver {quoted(self.solver)}; {hint}")

    @property
    def name(self) -> str:
        """What results call the solver."""
        return self.solver

    def plan(self, macro: Macro, crew: Crew) -> tuple[Ledger, Verdict]:
        """Solve one macro and audit the answer."""
        problem = pose(macro)
        started = time.perf_counter()
        solution = solve_optimal(problem, self.gap, crew)
        seconds = time.perf_counter() - started
        shortfall = float((solution.upper_bound - solution.value).sum())
        ledger = audit(macro, solution.asleep, float(solution.value.sum()))
        return ledger, Verdict(shortfall, solution.stop_reason, seconds)
