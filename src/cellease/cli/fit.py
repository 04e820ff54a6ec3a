"""The command that fits power to meters."""

from typing import Annotated

from typer import Option

import cellease
from cellease.cli.options import Json, NoReport, Out, ScenarioFile, Set, overrides
from cellease.cli.terminal import plain_messages, show

TestDays = Annotated[
    int | None,
    Option(
        metavar="N",
        help="The last days, which are not fitted and give the error; 0 fits all. "
        "Unset: a fifth gives the error, and then all are fitted.",
    ),
]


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
    show(result.summary, result.summary.as_record(), json, result.write(out, not no_report))
