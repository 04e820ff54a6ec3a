"""The commands that learn from the first days, and score their decisions on the later days."""

from pathlib import Path
from typing import Annotated

from typer import Option

import cellease
from cellease.cli import options
from cellease.cli.running import run_and_write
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
Common = Annotated[float | None, Option(metavar="SHARE", help="Cells that share a band's window.")]


@plain_messages()
def backtest(
    scenario: options.ScenarioFile,
    out: options.Out,
    risk: options.Risk = 0.01,
    warmup_days: options.WarmupDays = None,
    lead_minutes: options.LeadMinutes = 0,
    thresholds: ThresholdsFile = None,
    offers: OffersFile = None,
    node: Node = None,
    current: Current = None,
    risk_curve: options.RiskCurve = False,
    gap: options.Gap = None,
    set: options.Set = None,
    format: options.Format = "csv",
    no_report: options.NoReport = False,
    json: options.Json = False,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Decide each slot from earlier traffic alone, and score that."""
    run_and_write("Backtesting", cellease.backtest, **locals())


@plain_messages()
def tune(
    scenario: options.ScenarioFile,
    out: options.Out,
    risk: options.Risk = 0.01,
    warmup_days: options.WarmupDays = None,
    lead_minutes: options.LeadMinutes = 0,
    profiles: Profiles = None,
    node: Node = None,
    current: Current = None,
    risk_curve: options.RiskCurve = False,
    gap: options.Gap = None,
    set: options.Set = None,
    format: options.Format = "csv",
    no_report: options.NoReport = False,
    json: options.Json = False,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Find and score the base stations' own sleep thresholds."""
    run_and_write("Tuning", cellease.tune, **locals())


@plain_messages()
def offer(
    scenario: options.ScenarioFile,
    out: options.Out,
    risk: options.Risk = 0.01,
    warmup_days: options.WarmupDays = None,
    lead_minutes: options.LeadMinutes = 0,
    min_hours: MinHours = 3,
    common: Common = None,
    risk_curve: options.RiskCurve = False,
    gap: options.Gap = None,
    set: options.Set = None,
    format: options.Format = "csv",
    no_report: options.NoReport = False,
    json: options.Json = False,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Find and score the daily hours in which spectrum can be promised."""
    run_and_write("Finding offers", cellease.offer, **locals())


@plain_messages()
def pilot(
    scenario: options.ScenarioFile,
    thresholds: Annotated[Path, Option(metavar="FILE", help="The thresholds to try.")],
    out: options.Out,
    sites: Annotated[int | None, Option(metavar="N", help="Pilot sites. Unset: enough.")] = None,
    days: Annotated[int, Option(metavar="N", help="The length of the trial.")] = 14,
    seed: Annotated[int, Option(metavar="N", help="The seed for the draw.")] = 0,
    node: Node = None,
    current: Current = None,
    set: options.Set = None,
    json: options.Json = False,
) -> None:
    """Choose the sites for a trial, and say what it can show."""
    loaded = cellease.load(scenario, options.overrides(set))
    trial = cellease.pilot(loaded, thresholds, sites, days, seed, node=node, current=current)
    show(trial.summary, trial.summary.to_dict(), json, trial.write(out))


@plain_messages()
def verify(
    scenario: options.ScenarioFile,
    pilot: Annotated[Path, Option(metavar="FILE", help="Each macro's group: pilot or control.")],
    start: Annotated[str, Option("--from", metavar="DATE", help="The first day of the trial.")],
    out: options.Out,
    thresholds: Annotated[Path | None, Option(metavar="FILE", help="Predict by these.")] = None,
    kpi: Annotated[list[str] | None, Option(metavar="COLUMN", help="A rate. Repeatable.")] = None,
    set: options.Set = None,
    no_report: options.NoReport = False,
    json: options.Json = False,
) -> None:
    """Measure what a trial did, against its control sites."""
    loaded = cellease.load(scenario, options.overrides(set))
    trial = cellease.verify(loaded, pilot, start, thresholds, kpi)
    show(trial.summary, trial.summary.to_dict(), json, trial.write(out, not no_report))
