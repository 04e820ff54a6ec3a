"""Say how a scenario's inputs are read, and everything that is wrong with them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cellease.errors import InputError
from cellease.fitting.fit_job import measurements_of
from cellease.inputs.meters.fit_inputs import FitInputs, read_metering
from cellease.inputs.network_reader import NetworkReader
from cellease.inputs.scenario_file import read_settings
from cellease.tables.findings import Findings


def check_scenario(path: Path, overrides: Mapping[str, Any]) -> list[Findings]:
    """Return the findings of each input of the scenario at `path`, with `overrides` applied.

    A wrong key raises `InputError`, since no input can be read with it.
    """
    settings = read_settings(path, overrides)
    planning = NetworkReader(path, keep_going=True).check(settings)
    if not settings.can_be_fitted:
        return planning
    last = "meters" if settings.meters else "measurements"
    fitting = {role: Findings(role, keep_going=True) for role in ("cells", "traffic", last)}
    try:
        inputs = FitInputs(settings, path, fitting)
        if settings.traffic.has_measurements:
            measurements_of(inputs).figures()
        if settings.meters:
            read_metering(inputs, settings.meters)
    except InputError as error:
        fitting[last].problems.append(str(error))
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
    fitting[last].problems = [p for own in fitting.values() for p in own.problems if p not in known]
    return [*planning, fitting[last]] if settings.meters or fitting[last].problems else planning
