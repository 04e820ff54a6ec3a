"""Plan a scenario whose traffic is known."""

from cellease.api.first_run import compile_beam_aside
from cellease.api.result import Result
from cellease.api.scenario import Scenario, require_scenario
from cellease.planning.heuristics import OwnSolver
from cellease.planning.plan_job import PlanJob
from cellease.runner.forks import refuse_broken_fork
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
    """Find the best schedule for known traffic, and audit it.

    Args:
        scenario: The cells, traffic, prices and policy.
        solver: A built-in solver's name, or your own callable that is given each macro's problem.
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
    require_scenario(scenario)
    network, runner = scenario._network, Runner(jobs, progress, work_dir, scheduler)
    job = PlanJob(solver, gap, seed)
    refuse_broken_fork()
    compile_beam_aside(network, runner)
    run = runner.run(network, job)
    scenario._warn_of(run.summary, stacklevel=3)
    return Result(run, network.inputs)
