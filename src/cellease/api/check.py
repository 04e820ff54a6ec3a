"""Say how a scenario's inputs are read, and everything that is wrong with them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cellease.fitting.fit_job import check_fit_inputs
from cellease.inputs.network_reader import NetworkReader
from cellease.inputs.scenario_file import read_settings
from cellease.notes import NoteKind
from cellease.tables.findings import Findings

NOT_YET_A_PLAN = NoteKind("the cell list serves a fit, but not yet a plan: {problem}")


def check_scenario(path: Path, overrides: Mapping[str, Any]) -> list[Findings]:
    """Return the findings of each input of the scenario at `path`, with `overrides` applied.

    A wrong key raises `InputError`, since no input can be read with it.
    """
    settings = read_settings(path, overrides)
    reader = NetworkReader(path, keep_going=True)
    planning = reader.check(settings)
    is_sound = not any(findings.problems for findings in planning)
    if is_sound and (network := reader.read(settings)).cells.has_sectors:
        from cellease.planning.costly_takers import costly_takers  # It loads the solvers.

        planning[0].warnings += costly_takers(network)
    if not settings.can_be_fitted:
        return planning
    cells, _, evidence, *_ = fitting = check_fit_inputs(settings, path)
    if planning[0].problems and cells.facts.get("cells") and not cells.problems:
        cells.warn(NOT_YET_A_PLAN(problem=planning[0].problems[0]))
        return fitting
    known = {problem for findings in planning for problem in findings.problems}
    evidence.problems = [p for own in fitting for p in own.problems if p not in known]
    return [*planning, evidence] if settings.meters or evidence.problems else planning
