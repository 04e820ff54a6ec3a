"""The commands that plan a scenario, or fit its figures."""

from functools import partial
from pathlib import Path
from typing import Annotated, Literal

from typer import Option

import cellease
from cellease.cli.options import (
    Format,
    Gap,
    Jobs,
    Json,
    NoReport,
    Out,
    ScenarioFile,
    Scheduler,
    Seed,
    Set,
    Solver,
    Solvers,
    Vary,
    overrides,
    variations,
)
from cellease.cli.running import Output, run_and_write
from cellease.cli.terminal import plain_messages, resumable, say, show, working

TestDays = Annotated[
    int | None,
    Option(
        metavar="N",
        help="The last days, which are not fitted and give the error; 0 fits all. "
        "Unset: a fifth gives the error, and then all are fitted.",
    ),
]

ScheduleFile = Annotated[
    Path | None,
    Option(metavar="FILE", help="Score this table of time, cell and asleep, in place of solving."),
]
Run = Annotated[
    Literal["plan", "backtest", "tune", "offer"], Option(help="What to run for each combination.")
]
Example = Annotated[
    Literal["hetnet", "sectors"],
    Option(help="hetnet: macros with small cells, and leasing. sectors: sites of five carriers."),
]


@plain_messages()
def demo(
    out: Out, example: Example = "hetnet", no_report: NoReport = False, json: Json = False
) -> None:
    """Write an example with generated traffic, and plan it."""
    from cellease.inputs.demo.demo_files import write_demo

    scenario = write_demo(out, example)
    plan(scenario, out, no_report=no_report, json=json)
    if not json:
        say(
            f"The traffic is generated. Edit {scenario}, then: cellease plan {scenario} --out {out}"
        )


@plain_messages()
def plan(
    scenario: ScenarioFile,
    out: Out,
    solver: Solver = "optimal",
    schedule: ScheduleFile = None,
    seed: Seed = 0,
    gap: Gap = None,
    set: Set = None,
    format: Format = "csv",
    no_report: NoReport = False,
    json: Json = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Find the best schedule for known traffic."""
    run = partial(
        cellease.plan,
        solver=solver,
        schedule=schedule,
        gap=gap,
        seed=seed,
        jobs=jobs,
        scheduler=scheduler,
    )
    result = run_and_write("Planning", run, scenario, set, Output(out, format, not no_report, json))
    if gap is None and result.summary.has_loose_bound and not json:
        say("To search longer and prove a smaller gap, plan with --gap 0.")


@plain_messages()
def compare(
    scenario: ScenarioFile,
    out: Out,
    solvers: Solvers = None,
    seed: Seed = 0,
    gap: Gap = None,
    set: Set = None,
    format: Format = "csv",
    no_report: NoReport = False,
    json: Json = False,
    jobs: Jobs = None,
) -> None:
    """Run several solvers on one scenario."""
    from cellease.api.compare import compare_study
    from cellease.api.study_files import write_study
    from cellease.results.text.table_lines import study_text
    from cellease.runner.runner import Runner

    loaded = cellease.load(scenario, overrides(set))
    names = None if solvers is None else [name.strip() for name in solvers.split(",")]
    with working("Comparing") as progress:
        study = compare_study(loaded, names, gap, seed, Runner(jobs, progress))
    paths = write_study("compare", study, loaded, out, format, not no_report)
    show(study_text(study), study.as_records(), json, paths)


@plain_messages()
def sweep(
    scenario: ScenarioFile,
    vary: Vary,
    out: Out,
    run: Run = "plan",
    solver: Solver = "optimal",
    seed: Seed = 0,
    gap: Gap = None,
    set: Set = None,
    format: Format = "csv",
    no_report: NoReport = False,
    json: Json = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Run for each value of some keys, and show how the answer moves."""
    from cellease.api.study_files import write_study
    from cellease.api.sweep import scenario_keys_of, sweep_study
    from cellease.planning.plan_job import PlanJob
    from cellease.results.text.table_lines import study_text
    from cellease.runner.runner import Runner

    varied = variations(vary)
    # A key that is varied need not be in the scenario, so its first value completes it.
    firsts = scenario_keys_of({key: values[0] for key, values in varied.items() if values})
    with resumable(out) as work_dir:
        loaded = cellease.load(scenario, overrides(set) | firsts)
        with working("Sweeping") as progress:
            runner = Runner(jobs, progress, work_dir, scheduler)
            study = sweep_study(loaded, varied, run, PlanJob(solver, gap, seed), runner)
        paths = write_study("sweep", study, loaded, out, format, not no_report)
    show(study_text(study), study.as_records(), json, paths)


@plain_messages()
def fit(
    scenario: ScenarioFile,
    out: Out,
    test_days: TestDays = None,
    set: Set = None,
    no_report: NoReport = False,
    json: Json = False,
) -> None:
    """Measure each cell's power from meters, and its throughput from the traffic."""
    result = cellease.fit(cellease.load(scenario, overrides(set)), test_days)
    show(result.summary, result.summary.to_dict(), json, result.write(out, not no_report))
