"""What `backtest`, `tune` and `offer` share: the warm-up, the run, and its curve of risks."""

from dataclasses import replace
from functools import partial

import polars as pl

from cellease.api.scenario import Scenario, warn
from cellease.control.backtest import BacktestJob
from cellease.control.evidence import how_to_get_evidence
from cellease.control.options import WEEK, ControlOptions, usual_warmup_days
from cellease.control.risk_curve import risk_curve
from cellease.model.network import Network
from cellease.phrases import counted, listed
from cellease.results.run import Run
from cellease.runner.forks import refuse_broken_fork
from cellease.runner.runner import Runner

MOST_LOADS_UNASKED = 200_000
"""Cells times slots. The curve costs about a dozen backtests without hindsight."""


def with_warmup(
    scenario: Scenario,
    risk: float,
    warmup_days: float | None,
    lead_minutes: float,
    gap: float | None,
) -> tuple[Network, BacktestJob]:
    """Return the network and the forecast's backtest of it. An unset warm-up is chosen here."""
    refuse_broken_fork()
    network = scenario._network
    if warmup_days is None:
        warmup_days = days = usual_warmup_days(network.timeline)
        warning = (
            f"the traffic is under {WEEK + 1} days long, so the warm-up is its first "
            f"{counted(days, 'day')}, and the rest is scored; --warmup-days changes that"
        )
        if days < WEEK:
            network = replace(network, warnings=(*network.warnings, warning))
    job = BacktestJob(ControlOptions(risk, warmup_days, lead_minutes, gap))
    job.timeline(network)  # This refuses a warm-up that is too long or too short.
    return network, job


def run_with_curve(
    network: Network, job: BacktestJob, runner: Runner, is_asked: bool, profiles: int | None = None
) -> Run:
    """Work the curve out now if it `is_asked`. That of a small run waits until it is drawn."""
    curve = partial(_curve, network, job.options, profiles)
    if is_asked:
        first, second = runner.stages(2)
        return replace(first.run(network, job), risk_curve=curve(second).clone)
    run = runner.run(network, job)
    if network.cells.table.height * network.timeline.slots > MOST_LOADS_UNASKED:
        return run
    return replace(run, risk_curve=partial(curve, Runner(runner.jobs)))


def warn_of_run(run: Run, scenario: Scenario, *more: str) -> Run:
    """Add `more` warnings to a run, and pass on all that reading the scenario has not given."""
    warnings = *run.summary.warnings, *more
    warn(warnings[len(scenario._network.warnings) :], stacklevel=4)
    return replace(run, summary=replace(run.summary, warnings=warnings))


def caution_warnings(
    what: str, macros: list[str], network: Network, options: ControlOptions
) -> list[str]:
    """Name the macros whose settings rest on too little evidence, and say how to get more."""
    if not macros:
        return []
    remedy = "a macro with under a day of loads never sleeps"
    if len(macros) == network.cells.table["macro"].drop_nulls().n_unique():
        remedy = how_to_get_evidence(
            options.risk, options.warmup_days, len(macros), network.timeline
        )
    return [
        f"the {what} are cautious for {counted(len(macros), 'macro')} ({listed(macros)}): the "
        f"warm-up holds too few loads to show that a risk of {options.risk:g} is met; {remedy}"
    ]


def _curve(
    network: Network, options: ControlOptions, profiles: int | None, runner: Runner
) -> pl.DataFrame:
    return risk_curve(network, options, profiles, runner.threads(network.cells.macro_count))
