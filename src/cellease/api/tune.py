"""Find the thresholds that base stations sleep by."""

import math
from dataclasses import replace

import polars as pl

from cellease.api.result import Result
from cellease.api.risk_curve import run_with_curve
from cellease.api.scenario import Scenario, warn
from cellease.control.backtest import BacktestJob
from cellease.control.forecast.calibration import HISTORY_DAYS
from cellease.control.options import ControlOptions
from cellease.control.thresholds.in_backtest import TunedController
from cellease.control.thresholds.search import days_needed
from cellease.model.timeline import Timeline
from cellease.phrases import counted, listed, quantity
from cellease.results.tables import THRESHOLDS
from cellease.runner.runner import Folder, Progress, Runner


def tune(
    scenario: Scenario,
    risk: float = 0.01,
    warmup_days: float = 7,
    lead_minutes: float = 0,
    *,
    risk_curve: bool = False,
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
        risk_curve: Work out the chart of saving against overloads now, as in `backtest`.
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
    run = run_with_curve(network, job, Runner(jobs, progress, work_dir, scheduler), risk_curve)
    cautious = run.scan(THRESHOLDS).filter(pl.col("cautious")).collect()["macro"]
    if macros := cautious.unique(maintain_order=True).to_list():
        warning = (
            f"the thresholds are cautious for {counted(len(macros), 'macro')} ({listed(macros)}): "
            f"the warm-up holds too few loads to show that a risk of {risk:g} is met; "
            + _remedy(risk, warmup_days, network.timeline)
        )
        run = replace(run, summary=replace(run.summary, warnings=(*run.summary.warnings, warning)))
    warn(run.summary.warnings[len(network.warnings) :], stacklevel=3)
    return Result(run, network.inputs)


def _remedy(risk: float, warmup_days: float, timeline: Timeline) -> str:
    """Say what would give enough evidence, and offer only what this traffic allows."""
    needed, held = days_needed(risk, timeline.slot_hours), timeline.slots * timeline.slot_hours / 24
    if needed > HISTORY_DAYS:
        return f"only the last {HISTORY_DAYS} days are used, so raise --risk"
    days = f"that takes {math.ceil(needed)} days of loads"
    if math.ceil(needed) >= held:
        return f"{days}, and the traffic has {quantity(held)}; export more days"
    if warmup_days >= needed:
        return f"{days}, not counting gaps and the lead time; lengthen it with --warmup-days"
    return f"{days}; lengthen it with --warmup-days"
