"""What `backtest`, `tune` and `offer` share: the warm-up, the run, and its curve of risks."""

from dataclasses import replace
from functools import partial
from statistics import median_high

import polars as pl

from cellease.api.first_run import compile_forecast_aside
from cellease.api.result import Result
from cellease.api.scenario import Scenario
from cellease.control.backtest_job import BacktestJob
from cellease.control.control_options import WEEK, ControlOptions, usual_warmup_days
from cellease.control.risk_curve import Rival, risk_curve, tuned_rival
from cellease.model.network import Network
from cellease.model.split_slots import LONG_SLOT_MINUTES, NOT_SPLIT
from cellease.model.timeline import DAY_SECONDS
from cellease.notes import NoteKind
from cellease.results.result_tables import Tables
from cellease.results.run import Run
from cellease.runner.runner import Runner

SHORT_WARMUP = NoteKind(
    f"the traffic is under {WEEK + 1} days long, so the warm-up is its first {{days:counted day}}, "
    "and the rest is scored; --warmup-days changes that"
)
LONG_WARMUP = NoteKind(
    "the settings are learnt from the newest days before the last week, and scored on that week; "
    "to replay them, give --warmup-days {days}"
)

MOST_LOADS_UNASKED = 200_000
"""Cells times slots. The curve costs about a dozen backtests without hindsight."""


def with_warmup(
    network: Network,
    risk: float,
    warmup_days: float | None,
    lead_minutes: float,
    gap: float | None,
    learns_last: bool = False,
    is_needed: bool = True,
) -> tuple[Network, BacktestJob]:
    """Return the split network and its forecast's backtest. An unset warm-up is chosen here.

    Settings that are handed on must be fresh, so a command that `learns_last` scores the last week.
    """
    network = network.split()
    if warmup_days is None:
        period = network.timeline.part(0, median_high(network.period_slots.tolist()))
        warmup_days = usual_warmup_days(period)
        days = period.slots * period.slot_seconds / DAY_SECONDS
        if warmup_days < WEEK:
            network = network.with_warnings(SHORT_WARMUP(days=warmup_days))
        elif learns_last and days > 2 * WEEK:
            warmup_days = int(days + 1 / 24) - WEEK  # A clock change may cost the traffic an hour.
            network = network.with_warnings(LONG_WARMUP(days=warmup_days))
    job = BacktestJob(ControlOptions(risk, warmup_days, lead_minutes, gap))
    job.options.check_warmup(network.timeline, is_needed)
    return network, replace(job, wished_minutes=network.settings.policy.min_sleep_minutes)


def run_with_curve(
    network: Network, job: BacktestJob, runner: Runner, is_asked: bool, rival: Rival = tuned_rival
) -> Run:
    """Work the curve out now if it `is_asked`. That of a small run waits until it is drawn."""
    compile_forecast_aside(runner)
    curve = partial(_curve, network, job.options, rival)
    if is_asked:
        first, second = runner.stages(2)
        return replace(first.run(network, job), risk_curve=curve(second).clone)
    run = runner.run(network, job)
    if network.cells.table.height * network.timeline.slots > MOST_LOADS_UNASKED:
        return run
    return replace(run, risk_curve=partial(curve, Runner(runner.jobs)))


def finished(
    run: Run, network: Network, scenario: Scenario, extras: Tables | None = None
) -> Result:
    """Pass on the warnings that reading the scenario has not given, and return the result."""
    scenario._warn_of(run.summary, stacklevel=4)
    return Result(run, network.inputs, extras)


def warned_of_long_slots(network: Network) -> Network:
    """Add a warning if thresholds would be tuned on slots that are long, and not split."""
    if network.parts > 1 or (minutes := network.timeline.slot_seconds / 60) < LONG_SLOT_MINUTES:
        return network
    return network.with_warnings(NOT_SPLIT(minutes=minutes))


def _curve(network: Network, options: ControlOptions, rival: Rival, runner: Runner) -> pl.DataFrame:
    return risk_curve(network, options, rival, runner.threads(network.cells.macro_count))
