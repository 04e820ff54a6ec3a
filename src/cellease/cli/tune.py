"""The command that finds the base stations' own thresholds."""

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
from cellease.cli.tables import profiles_text
from cellease.cli.terminal import plain_messages, resumable, show, working

Profiles = Annotated[
    int | None, Option(metavar="N", help="Give each macro one of at most so many settings.")
]


@plain_messages()
def tune(
    scenario: ScenarioFile,
    out: Out,
    risk: Risk = 0.01,
    warmup_days: WarmupDays = None,
    lead_minutes: LeadMinutes = 0,
    profiles: Profiles = None,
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
    with resumable(out, format) as work_dir:
        loaded = cellease.load(scenario, overrides(set))
        with working("Tuning") as progress:
            result = cellease.tune(
                loaded,
                risk,
                warmup_days,
                lead_minutes,
                profiles=profiles,
                risk_curve=risk_curve and not no_report,
                gap=gap,
                jobs=jobs,
                progress=progress,
                work_dir=work_dir,
                scheduler=scheduler,
            )
        paths = result.write(out, format, not no_report)
    text = str(result.summary)
    if result.profiles is not None and result.profiles.height:
        text += f"\n\n{profiles_text(result.profiles)}"
    show(text, result.summary.as_record(), json, paths)
