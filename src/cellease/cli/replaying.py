"""The commands that learn from the first days, and score their decisions on the later days."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

import cellease
from cellease.cli.options import (
    Format,
    Gap,
    Jobs,
    Json,
    LeadMinutes,
    NoReport,
    Out,
    Risk,
    RiskCurve,
    ScenarioFile,
    Scheduler,
    Set,
    WarmupDays,
    overrides,
)
from cellease.cli.running import Output, run_and_write
from cellease.cli.terminal import plain_messages, show

ThresholdsFile = Annotated[
    Path | None,
    Option(metavar="FILE", help="Decide by the base stations' thresholds in this table."),
]
OffersFile = Annotated[
    Path | None, Option(metavar="FILE", help="Let cells sleep by a timer, in these windows.")
]
Profiles = Annotated[
    int | None, Option(metavar="N", help="Give each macro one of at most so many settings.")
]
Node = Annotated[
    str | None, Option(metavar="NAME", help="Use only what this node can be told: 3gpp, ericsson.")
]
Current = Annotated[Path | None, Option(metavar="FILE", help="The node's parameters today.")]
MinHours = Annotated[float, Option(metavar="HOURS", help="The shortest window.")]


@plain_messages()
def backtest(
    scenario: ScenarioFile,
    out: Out,
    risk: Risk = 0.01,
    warmup_days: WarmupDays = None,
    lead_minutes: LeadMinutes = 0,
    thresholds: ThresholdsFile = None,
    offers: OffersFile = None,
    node: Node = None,
    current: Current = None,
    risk_curve: RiskCurve = False,
    gap: Gap = None,
    set: Set = None,
    format: Format = "csv",
    no_report: NoReport = False,
    json: Json = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Decide each slot from earlier traffic alone, and score that."""
    run = partial(
        cellease.backtest,
        risk=risk,
        warmup_days=warmup_days,
        lead_minutes=lead_minutes,
        thresholds=thresholds,
        offers=offers,
        node=node,
        current=current,
        risk_curve=risk_curve and not no_report,
        gap=gap,
        jobs=jobs,
        scheduler=scheduler,
    )
    run_and_write("Backtesting", run, scenario, set, Output(out, format, not no_report, json))


@plain_messages()
def tune(
    scenario: ScenarioFile,
    out: Out,
    risk: Risk = 0.01,
    warmup_days: WarmupDays = None,
    lead_minutes: LeadMinutes = 0,
    profiles: Profiles = None,
    node: Node = None,
    current: Current = None,
    risk_curve: RiskCurve = False,
    gap: Gap = None,
    set: Set = None,
    format: Format = "csv",
    no_report: NoReport = False,
    json: Json = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Find and score the base stations' own sleep thresholds."""
    run = partial(
        cellease.tune,
        risk=risk,
        warmup_days=warmup_days,
        lead_minutes=lead_minutes,
        profiles=profiles,
        node=node,
        current=current,
        risk_curve=risk_curve and not no_report,
        gap=gap,
        jobs=jobs,
        scheduler=scheduler,
    )
    run_and_write("Tuning", run, scenario, set, Output(out, format, not no_report, json))


@plain_messages()
def offer(
    scenario: ScenarioFile,
    out: Out,
    risk: Risk = 0.01,
    warmup_days: WarmupDays = None,
    lead_minutes: LeadMinutes = 0,
    min_hours: MinHours = 3,
    risk_curve: RiskCurve = False,
    gap: Gap = None,
    set: Set = None,
    format: Format = "csv",
    no_report: NoReport = False,
    json: Json = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Find and score the daily hours in which spectrum can be promised."""
    run = partial(
        cellease.offer,
        risk=risk,
        warmup_days=warmup_days,
        lead_minutes=lead_minutes,
        min_hours=min_hours,
        risk_curve=risk_curve and not no_report,
        gap=gap,
        jobs=jobs,
        scheduler=scheduler,
    )
    run_and_write("Finding offers", run, scenario, set, Output(out, format, not no_report, json))


@plain_messages()
def pilot(
    scenario: ScenarioFile,
    thresholds: Annotated[Path, Option(metavar="FILE", help="The thresholds to try.")],
    out: Out,
    sites: Annotated[int | None, Option(metavar="N", help="Pilot sites. Unset: enough.")] = None,
    days: Annotated[int, Option(metavar="N", help="The length of the trial.")] = 14,
    seed: Annotated[int, Option(metavar="N", help="The seed for the draw.")] = 0,
    node: Node = None,
    current: Current = None,
    set: Set = None,
    json: Json = False,
) -> None:
    """Choose the sites for a trial, and say what it can show."""
    loaded = cellease.load(scenario, overrides(set))
    trial = cellease.pilot(loaded, thresholds, sites, days, seed, node=node, current=current)
    show(trial.summary, trial.summary.to_dict(), json, trial.write(out))


@plain_messages()
def verify(
    scenario: ScenarioFile,
    pilot: Annotated[Path, Option(metavar="FILE", help="Each macro's group: pilot or control.")],
    start: Annotated[str, Option("--from", metavar="DATE", help="The first day of the trial.")],
    out: Out,
    thresholds: Annotated[Path | None, Option(metavar="FILE", help="Predict by these.")] = None,
    kpi: Annotated[list[str] | None, Option(metavar="COLUMN", help="A rate. Repeatable.")] = None,
    set: Set = None,
    no_report: NoReport = False,
    json: Json = False,
) -> None:
    """Measure what a trial did, against its control sites."""
    trial = cellease.verify(cellease.load(scenario, overrides(set)), pilot, start, thresholds, kpi)
    show(trial.summary, trial.summary.to_dict(), json, trial.write(out, not no_report))
