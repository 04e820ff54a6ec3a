"""The commands that plan a scenario."""

import cellease
from cellease.cli.options import Format, Gap, Jobs, Json, Out, ScenarioFile, Set, Solver, overrides
from cellease.cli.terminal import plain_messages, say, show, working


@plain_messages()
def demo(out: Out, json: Json = False) -> None:
    """Write an example scenario with generated traffic, and plan it."""
    from cellease.files.demo import write_demo

    scenario = write_demo(out)
    plan(scenario, out, json=json)
    if not json:
        say(
            f"The traffic is generated. Edit {scenario}, then: cellease plan {scenario} --out {out}"
        )


@plain_messages()
def plan(
    scenario: ScenarioFile,
    out: Out,
    solver: Solver = "optimal",
    gap: Gap = None,
    set: Set = None,
    format: Format = "csv",
    json: Json = False,
    jobs: Jobs = None,
) -> None:
    """Find the best schedule for known traffic."""
    loaded = cellease.load(scenario, overrides(set))
    with working("Planning") as progress:
        result = cellease.plan(loaded, solver, gap=gap, jobs=jobs, progress=progress)
    show(result.summary, result.summary.as_record(), json, result.write(out, format))
