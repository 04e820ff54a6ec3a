"""Say how a scenario's inputs are read, and everything that is wrong with them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cellease.errors import InputError
from cellease.inputs.meters.reader import read_metering
from cellease.inputs.network import NetworkReader
from cellease.inputs.scenario import read_settings
from cellease.tables.findings import Findings


def check_scenario(path: Path, overrides: Mapping[str, Any]) -> list[Findings]:
    """Return the findings of each input of the scenario at `path`, with `overrides` applied.

    A wrong key raises `InputError`, since no input can be read with it.
    """
    settings = read_settings(path, overrides)
    planning = NetworkReader(path, keep_going=True).check(settings)
    if settings.meters is None:
        return planning
    fitting = {role: Findings(role, keep_going=True) for role in ("cells", "traffic", "meters")}
    try:
        read_metering(settings, path, fitting)
    except InputError as error:
        fitting["meters"].problems.append(str(error))
    if (
        planning[0].problems
        and fitting["cells"].facts.get("cells")
        and not fitting["cells"].problems
    ):
        fitting["cells"].warn(
            f"the cell list serves a fit, but not yet a plan: {planning[0].problems[0]}"
        )
        return list(fitting.values())
    known = {problem for findings in planning for problem in findings.problems}
    fitting["meters"].problems = [
        p for own in fitting.values() for p in own.problems if p not in known
    ]
    return [*planning, fitting["meters"]]
