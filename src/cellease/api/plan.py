"""Plan a scenario whose traffic is known."""

from cellease.api.result import Result
from cellease.api.scenario import Scenario, warn
from cellease.planning.heuristics import OwnSolver
from cellease.planning.job import PlanJob
from cellease.runner.runner import Folder, Progress, Runner


def plan(
    scenario: Scenario,
    solver: str | OwnSolver = "optimal",
    *,
    gap: float | None = None,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress | None = None,
    work_dir: Folder | None = None,
    scheduler: str | None = None,
) -> Result:
    """Find the best schedule, audit it, and return it with its figures.

    `solver` is a built-in name, or your own callable that is given each macro's problem. `gap` is
    how far below its optimum each slot may end; None is exact up to 24 small cells a macro and
    1e-4 above. `seed` is for annealing. `jobs` is the number of cores; None takes them all.
    `progress` is called with the share of the work that is done. Finished batches are kept in
    `work_dir`, so that a rerun resumes. `scheduler` is the address of a Dask scheduler.
    """
    network = scenario._network
    run = Runner(jobs, progress, work_dir, scheduler).run(network, PlanJob(solver, gap, seed))
    warn(run.summary.warnings[len(network.warnings) :], stacklevel=3)
    return Result(run, network.inputs)
