"""Run several solvers on one scenario."""

from collections.abc import Iterable, Mapping

import polars as pl

from cellease.api.scenario import Scenario, network_of
from cellease.errors import InputError, warn
from cellease.notes import NoteKind
from cellease.planning.heuristics import OwnSolver
from cellease.planning.plan_job import NAMES, PlanJob
from cellease.results.run_table import RunTable
from cellease.runner.runner import Progress, Runner

SOLVER_LEFT_OUT = NoteKind("{solver} is left out: {cause}")

Solvers = Iterable[str | OwnSolver] | Mapping[str, str | OwnSolver]


def compare(
    scenario: Scenario,
    solvers: Solvers | None = None,
    *,
    gap: float | None = None,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> pl.DataFrame:
    """Plan one scenario with each of several solvers.

    The arguments that are not listed here are as in `plan`.

    Args:
        solvers: Built-in names and your own callables. A dict gives each its label. None takes
            every built-in solver that can plan the scenario.

    Returns:
        One row for each solver, with the figures of its summary.

    Raises:
        InputError: An argument is not valid, or a named solver cannot plan this scenario.
    """
    return compare_study(scenario, solvers, gap, seed, Runner(jobs, progress)).table


def compare_study(
    scenario: Scenario, solvers: Solvers | None, gap: float | None, seed: int, runner: Runner
) -> RunTable:
    """Do the work of `compare`, and keep the whole summaries."""
    network = network_of(scenario)
    if isinstance(solvers, Mapping):
        plan_jobs = [PlanJob(solver, gap, seed, str(label)) for label, solver in solvers.items()]
    else:
        listed = [solvers] if isinstance(solvers, str) or callable(solvers) else solvers
        plan_jobs = [PlanJob(solver, gap, seed) for solver in (NAMES if listed is None else listed)]
    for job in list(plan_jobs):
        try:
            job.timeline(network)
        except InputError as refusal:
            if solvers is not None:
                raise
            warn([SOLVER_LEFT_OUT(solver=job.name, cause=str(refusal))], stacklevel=4)
            plan_jobs.remove(job)
    if not plan_jobs:
        raise InputError("there is no solver to compare")
    staged = zip(plan_jobs, runner.stages(len(plan_jobs)), strict=True)
    summaries = [stage.run(network, job, keep=False).summary for job, stage in staged]
    scenario._warn_of(summaries[0], stacklevel=4)
    return RunTable(pl.DataFrame({"solver": [job.name for job in plan_jobs]}), summaries)
