"""Find the thresholds that base stations sleep by."""

from dataclasses import replace

import polars as pl

from cellease.api.result import Result
from cellease.api.risk_curve import run_with_curve
from cellease.api.scenario import Scenario, warn
from cellease.control.backtest import BacktestJob
from cellease.control.options import ControlOptions
from cellease.control.thresholds.in_backtest import TunedController
from cellease.phrases import counted, listed
from cellease.results.tables import THRESHOLDS
from cellease.runner.runner import Folder, Progress, Runner


def tune(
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
    """Find each macro's sleep thresholds from the warm-up, and score them on the later days.

    Args:
        scenario: The cells, traffic, prices and policy.
        risk: The share of slots in which the thresholds may overload a macro.
        warmup_days: The first days, from which alone the thresholds are found.
        lead_minutes: How long before a slot starts the newest known traffic ends.
        gap: The share by which hindsight may end below its optimum, as in `backtest`.
        jobs: The number of cores to use. None uses all.
        progress: A function that is called with the share of the work that is done.
        work_dir: A folder that keeps finished batches, so that a stopped run can resume.
        scheduler: The address of a Dask scheduler. None works on this machine.

    Returns:
        A backtest's result for the slots after the warm-up, with the settings as `thresholds`.

    Raises:
        InputError: An argument is not valid, or the traffic is too short for the warm-up.
    """
    network = scenario._network
    job = BacktestJob(ControlOptions(risk, warmup_days, lead_minutes, gap), TunedController())
    run = run_with_curve(network, job, Runner(jobs, progress, work_dir, scheduler), is_asked=False)
    cautious = run.scan(THRESHOLDS).filter(pl.col("cautious")).collect()["macro"]
    if macros := cautious.unique(maintain_order=True).to_list():
        warning = (
            f"the thresholds are cautious for {counted(len(macros), 'macro')} ({listed(macros)}): "
            f"the warm-up holds too few loads to show that a risk of {risk:g} is met; "
            "lengthen it with --warmup-days"
        )
        run = replace(run, summary=replace(run.summary, warnings=(*run.summary.warnings, warning)))
    warn(run.summary.warnings[len(network.warnings) :], stacklevel=3)
    return Result(run, network.inputs)
