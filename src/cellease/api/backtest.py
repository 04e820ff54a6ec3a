"""Plan a scenario without knowing its future."""

from cellease.api.result import Result
from cellease.api.scenario import Scenario, warn
from cellease.control.backtest import BacktestJob
from cellease.control.options import ControlOptions
from cellease.runner.runner import Folder, Progress, Runner


def backtest(
    scenario: Scenario,
    risk: float = 0.01,
    warmup_days: float = 7,
    lead_minutes: float = 0,
    *,
    gap: float | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    work_dir: Folder | None = None,
    scheduler: str | None = None,
) -> Result:
    """Decide each slot from traffic that ended `lead_minutes` before it, and score the outcome.

    A safety margin calibrates itself so that each macro is overloaded in the share `risk` of
    slots. The first `warmup_days` fit the forecast, and the result holds the slots after them.
    The other arguments are those of `plan`.
    """
    network, job = (
        scenario._network,
        BacktestJob(ControlOptions(risk, warmup_days, lead_minutes, gap)),
    )
    run = Runner(jobs, progress, work_dir, scheduler).run(network, job)
    warn(run.summary.warnings[len(network.warnings) :], stacklevel=3)
    return Result(run, network.inputs)
