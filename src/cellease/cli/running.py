"""Run a scenario, write its result and print the summary."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import cellease
from cellease.cli.options import Format, overrides
from cellease.cli.tables import offers_text, profiles_text
from cellease.cli.terminal import resumable, show, working


class Output(NamedTuple):
    """Where and how a result is to be written."""

    folder: Path
    format: Format
    has_report: bool
    as_json: bool


def run_and_write(
    label: str,
    run: Callable[..., "cellease.Result"],
    scenario: Path,
    assignments: list[str] | None,
    output: Output,
) -> "cellease.Result":
    """Call `run` on the scenario with a progress bar, and resume an earlier run if there is one."""
    with resumable(output.folder, output.format) as work_dir:
        loaded = cellease.load(scenario, overrides(assignments))
        with working(label) as progress:
            result = run(loaded, progress=progress, work_dir=work_dir)
        paths = result.write(output.folder, output.format, output.has_report)
        text = _text(result)  # A large result's tables lie in the work folder, which now goes.
    show(text, result.summary.as_record(), output.as_json, paths)
    return result


def _text(result: "cellease.Result") -> str:
    """Return the summary, followed by the settings that were found."""
    parts = [str(result.summary)]
    if result.profiles is not None and result.profiles.height:
        parts.append(profiles_text(result.profiles))
    if result.offers is not None and result.offers.height:
        parts.append(offers_text(result.offers))
    return "\n\n".join(parts)
