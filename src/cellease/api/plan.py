"""Plan a scenario whose traffic is known."""

from typing import Any

from cellease.api.first_run import compile_beam_aside
from cellease.api.result import Result
from cellease.api.scenario import Scenario, network_of
from cellease.errors import InputError
from cellease.inputs.schedule_table import with_schedule
from cellease.planning.heuristics import OwnSolver
from cellease.planning.plan_job import PlanJob
from cellease.planning.schedule_job import ScheduleJob
from cellease.runner.runner import Folder, Progress, Runner


def plan(
    scenario: Scenario,
    solver: str | OwnSolver = "optimal",
    *,
    schedule: Any = None,
    gap: float | None = None,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress | None = None,
    work_dir: Folder | None = None,
    scheduler: str | None = None,
) -> Result:
    """Find the best schedule for known traffic, and audit it.

    Args:
        scenario: The cells, traffic, prices and policy.
        solver: A built-in solver's name, or your own callable that is given each macro's problem.
        schedule: A file or a frame with `time`, `cell` and `asleep`, to score in place of solving.
            A cell with no row is awake. Nothing is repaired: a warning counts each broken rule.
        gap: The share by which the plan may end below its optimum. None is exact up to 24 small
            cells a macro, and 1e-4 above. With minimum times, None is a quick search, and a given
            gap makes it go on until that gap is proven or a limit is reached.
        seed: The random seed of simulated annealing.
        jobs: The number of cores to use. None uses all.
        progress: A function that is called with the share of the work that is done.
        work_dir: A folder that keeps finished batches, so that a stopped run can resume.
        scheduler: The address of a Dask scheduler. None works on this machine.

    Returns:
        The schedule, with its tables and summary.

    Raises:
        InputError: An argument is not valid, or the solver cannot plan this scenario.
    """
    network, runner = network_of(scenario), Runner(jobs, progress, work_dir, scheduler)
    job = PlanJob(solver, gap, seed)
    compile_beam_aside(network, runner)
    if schedule is not None:
        if solver != "optimal":
            raise InputError("give a solver or a schedule, not both")
        network = with_schedule(network, schedule)
    run = runner.run(network, job if schedule is None else ScheduleJob(job))
    scenario._warn_of(run.summary, stacklevel=3)
    return Result(run, network.inputs)
