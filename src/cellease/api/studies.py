"""Write what `compare` and `sweep` found."""

from pathlib import Path
from typing import Literal

from cellease.api.scenario import Scenario
from cellease.files.folder import staged
from cellease.files.results import Format, write_report, write_table
from cellease.model.study import Study


def write_study(
    kind: Literal["compare", "sweep"],
    study: Study,
    scenario: Scenario,
    folder: Path,
    format: Format,
    report: bool,
) -> list[Path]:
    """Write the table and the report, and return their paths."""
    with staged(folder, scenario._reader.inputs) as stage:
        write_table(study.table, stage / f"{kind}.{format}")
        if report:
            from cellease.report.studies import comparison_page, sweep_page

            write_report((sweep_page if kind == "sweep" else comparison_page)(study), stage)
        return sorted(folder / path.name for path in stage.iterdir())
