"""The commands that plan a scenario, or fit its figures."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

import cellease
from cellease.cli import options
from cellease.cli.running import run_and_write
from cellease.cli.terminal import plain_messages, resumable, say, show, working
from cellease.phrases import shell_word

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
    out: options.Out,
    example: Example = "hetnet",
    no_report: options.NoReport = False,
    json: options.Json = False,
) -> None:
    """Write an example with generated traffic, and plan it."""
    from cellease.inputs.demo.demo_files import write_demo

    scenario = write_demo(out, example)
    plan(scenario, out, no_report=no_report, json=json)
    if not json:
        command = f"cellease plan {shell_word(scenario)} --out {shell_word(out)}"
        say(f"The traffic is generated. Edit {scenario}, then: {command}")


@plain_messages()
def plan(
    scenario: options.ScenarioFile,
    out: options.Out,
    solver: options.Solver = "optimal",
    schedule: ScheduleFile = None,
    seed: options.Seed = 0,
    gap: options.Gap = None,
    set: options.Set = None,
    format: options.Format = "csv",
    no_report: options.NoReport = False,
    json: options.Json = False,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Find the best schedule for known traffic."""
    result = run_and_write("Planning", cellease.plan, **locals())
    if gap is None and result.summary.has_loose_bound and not json:
        say("To search longer and prove a smaller gap, plan with --gap 0.")


@plain_messages()
def compare(
    scenario: options.ScenarioFile,
    out: options.Out,
    solvers: options.Solvers = None,
    seed: options.Seed = 0,
    gap: options.Gap = None,
    set: options.Set = None,
    format: options.Format = "csv",
    no_report: options.NoReport = False,
    json: options.Json = False,
    jobs: options.Jobs = None,
) -> None:
    """Run several solvers on one scenario."""
    from cellease.api.compare import compare_study
    from cellease.api.study_files import write_study
    from cellease.results.text.table_lines import study_text
    from cellease.runner.runner import Runner

    loaded = cellease.load(scenario, options.overrides(set))
    names = None if solvers is None else [name.strip() for name in solvers.split(",")]
    with working("Comparing") as progress:
        study = compare_study(loaded, names, gap, seed, Runner(jobs, progress))
    paths = write_study("compare", study, loaded, out, format, not no_report)
    show(study_text(study), study.as_records(), json, paths)


@plain_messages()
def sweep(
    scenario: options.ScenarioFile,
    vary: options.Vary,
    out: options.Out,
    run: Run = "plan",
    solver: options.Solver = "optimal",
    seed: options.Seed = 0,
    gap: options.Gap = None,
    set: options.Set = None,
    format: options.Format = "csv",
    no_report: options.NoReport = False,
    json: options.Json = False,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Run for each value of some keys, and show how the answer moves."""
    from cellease.api.study_files import write_study
    from cellease.api.sweep import scenario_keys_of, sweep_study
    from cellease.planning.plan_job import PlanJob
    from cellease.results.text.table_lines import study_text
    from cellease.runner.runner import Runner

    varied = options.variations(vary)
    # A key that is varied need not be in the scenario, so its first value completes it.
    firsts = scenario_keys_of({key: values[0] for key, values in varied.items() if values})
    with resumable(out) as work_dir:
        loaded = cellease.load(scenario, options.overrides(set) | firsts)
        with working("Sweeping") as progress:
            runner = Runner(jobs, progress, work_dir, scheduler)
            study = sweep_study(loaded, varied, run, PlanJob(solver, gap, seed), runner)
        paths = write_study("sweep", study, loaded, out, format, not no_report)
    show(study_text(study), study.as_records(), json, paths)


@plain_messages()
def fit(
    scenario: options.ScenarioFile,
    out: options.Out,
    test_days: TestDays = None,
    set: options.Set = None,
    no_report: options.NoReport = False,
    json: options.Json = False,
) -> None:
    """Measure each cell's power from meters, and its throughput from the traffic."""
    result = cellease.fit(cellease.load(scenario, options.overrides(set)), test_days)
    show(result.summary, result.summary.to_dict(), json, result.write(out, not no_report))
