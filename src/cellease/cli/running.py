"""Run a scenario, write its result and print the summary."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import cellease
from cellease.cli.options import Format, overrides
from cellease.cli.terminal import resumable, show, working


def run_and_write(
    label: str,
    run: Callable[..., "cellease.Result"],
    scenario: Path,
    out: Path,
    set: list[str] | None,
    format: Format,
    no_report: bool,
    json: bool,
    **arguments: Any,
) -> "cellease.Result":
    """Call `run` with a progress bar, and resume an earlier run if there is one.

    A command passes on all its flags by name. Those that are not named here are `run`'s arguments.
    """
    from cellease.results.text.table_lines import result_text

    if no_report:
        arguments.pop("risk_curve", None)
    with resumable(out, format) as work_dir:
        loaded = cellease.load(scenario, overrides(set))
        with working(label) as progress:
            result = run(loaded, progress=progress, work_dir=work_dir, **arguments)
        paths = result.write(out, format, not no_report)
        # A large result's tables lie in the work folder, which now goes.
        text = result_text(result.summary, result.profiles, result.offers)
    show(text, result.summary.to_dict(), json, paths)
    return result
