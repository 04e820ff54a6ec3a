"""Write what `compare` and `sweep` found."""

from pathlib import Path
from typing import Literal

from cellease.api.scenario import Scenario
from cellease.results.earlier_files import PROGRAM
from cellease.results.files import Format, result_folder, write_report, write_summary
from cellease.results.run_table import RunTable
from cellease.tables.writer import write_table
from cellease.version import __version__


def write_study(
    kind: Literal["compare", "sweep"],
    study: RunTable,
    scenario: Scenario,
    folder: Path,
    format: Format,
    report: bool,
) -> list[Path]:
    """Replace any earlier result by the table, the report and the summary. Return their paths."""
    with result_folder(folder, format, scenario._reader.inputs) as (stage, paths):
        write_table(study.table, stage / f"{kind}.{format}")
        if report:
            from cellease.report.study_pages import comparison_page, sweep_page

            write_report((sweep_page if kind == "sweep" else comparison_page)(study), stage)
        write_summary({"program": PROGRAM, "version": __version__, "command": kind}, stage)
    return paths
