"""Run a scenario, write its result and print the summary."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import cellease
from cellease.cli.options import Format, overrides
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
    from cellease.results.text.table_lines import result_text

    with resumable(output.folder, output.format) as work_dir:
        loaded = cellease.load(scenario, overrides(assignments))
        with working(label) as progress:
            result = run(loaded, progress=progress, work_dir=work_dir)
        paths = result.write(output.folder, output.format, output.has_report)
        # A large result's tables lie in the work folder, which now goes.
        text = result_text(result.summary, result.profiles, result.offers)
    show(text, result.summary.to_dict(), output.as_json, paths)
    return result
