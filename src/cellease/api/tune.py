"""Find the thresholds that base stations sleep by."""

from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any

from cellease.api.backtesting import finished, run_with_curve, warned_of_long_slots, with_warmup
from cellease.api.first_run import compile_forecast_aside
from cellease.api.result import Result
from cellease.api.scenario import Scenario, network_of
from cellease.control.risk_curve import tuned_rival
from cellease.control.thresholds.pool import Pool
from cellease.control.thresholds.threshold_controllers import TunedController
from cellease.errors import InputError
from cellease.model.thresholds import ANY_SHEET
from cellease.nodes.change_request import change_request, for_node
from cellease.notes import NoteKind
from cellease.results.profile_sheet import profile_sheet
from cellease.results.result_tables import THRESHOLDS
from cellease.runner.runner import Folder, Progress, Runner

DATES_BY_HAND = NoteKind(
    "thresholds.csv cannot hold contracts or dates of keep_awake; do the steps in manual_steps.csv"
)


def tune(
    scenario: Scenario,
    risk: float = 0.01,
    warmup_days: float | None = None,
    lead_minutes: float = 0,
    *,
    profiles: int | None = None,
    node: str | None = None,
    current: Any = None,
    risk_curve: bool = False,
    gap: float | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    work_dir: Folder | None = None,
    scheduler: str | None = None,
) -> Result:
    """Find sleep thresholds from the whole network's warm-up, and score them on the later days.

    The arguments that are not listed here are as in `backtest`.

    Args:
        risk: The share of slots in which the thresholds may overload a macro.
        warmup_days: The first days, from which alone the thresholds are found; as in `backtest`.
            With over 14 days, None scores the last seven, and learns from the newest before them.
        profiles: The most settings to roll out. Each macro then gets one of them, or never sleeps.
            None lets a macro have its own where its history clearly shows a gain.
        current: A file or a frame of the node's parameters today, for `rollback.csv`.

    Returns:
        A backtest's result for the slots after the warm-up, with the settings as `thresholds`,
        and any `profiles`.

    Raises:
        InputError: An argument is not valid, or the traffic is too short for the warm-up.
    """
    if profiles is not None and not (isinstance(profiles, Integral) and profiles >= 1):
        raise InputError(f"profiles is {profiles!r}; it must be a whole number, at least 1")
    network = network_of(scenario)
    network, job = with_warmup(network, risk, warmup_days, lead_minutes, gap, learns_last=True)
    if network.contracts or any(rule.is_dated for rule in network.settings.policy.keep_awake):
        network = network.with_warnings(DATES_BY_HAND())
    network = warned_of_long_slots(network)
    if node is not None or current is not None:
        network, kind, today = for_node(network, node, current)
    form = kind.form if node else ANY_SHEET
    runner = Runner(jobs, progress, work_dir, scheduler)
    compile_forecast_aside(runner)
    pool = Pool(network, job.options, profiles, runner.threads(1), form)
    job = replace(job, controller=TunedController(pool.settings(risk), profiles is not None, form))
    rival = partial(tuned_rival, profiles=profiles, form=form)
    run = run_with_curve(network, job, runner, risk_curve, rival)
    if profiles is not None:
        run = replace(run, profiles=profile_sheet(run, pool.worth_by_count(risk)))
    request = change_request(run.scan(THRESHOLDS).collect(), kind, network, today) if node else None
    return finished(run, network, scenario, request)
