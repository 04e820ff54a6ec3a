"""The command that finds the hours which can be promised to a tenant."""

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
from cellease.cli.terminal import plain_messages, resumable, show, working

MinHours = Annotated[float, Option(metavar="HOURS", help="The shortest window.")]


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
    with resumable(out, format) as work_dir:
        loaded = cellease.load(scenario, overrides(set))
        with working("Finding offers") as progress:
            result = cellease.offer(
                loaded,
                risk,
                warmup_days,
                lead_minutes,
                min_hours=min_hours,
                risk_curve=risk_curve and not no_report,
                gap=gap,
                jobs=jobs,
                progress=progress,
                work_dir=work_dir,
                scheduler=scheduler,
            )
        paths = result.write(out, format, not no_report)
    show(result.summary, result.summary.as_record(), json, paths)
