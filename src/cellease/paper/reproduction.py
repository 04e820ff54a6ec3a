"""Write every results figure of the paper, with its numbers, its scenarios and one page."""

from base64 import b64encode
from collections.abc import Callable
from pathlib import Path
from typing import Any

import polars as pl
import vl_convert

from cellease.paper.agreement import AGREES, CLOSE, agreement
from cellease.paper.experiments import run_study, time_solvers
from cellease.paper.paper_figures import describe_basis, figures
from cellease.paper.setting import HOURS, SMALL_CELLS, SOLVERS
from cellease.paper.small_cells import borrow, generate
from cellease.report.charts.style import styled
from cellease.report.html import render
from cellease.results.files import result_folder, write_report, write_summary
from cellease.tables.writer import write_table
from cellease.version import __version__

CREDIT = (
    'Abubakar et al., "Revenue Maximization through Cell Switching and Spectrum Leasing in 5G '
    'HetNets"'
)

_PIXELS_AN_INCH = 216


def reproduce(
    folder: Path,
    small_cells_from: Path | None,
    seed: int,
    jobs: int | None,
    progress: Callable[[float], None],
) -> tuple[dict[str, Any], list[Path]]:
    """Run the study and write its files, all or none. Return its summary and their paths."""
    cells = borrow(small_cells_from) if small_cells_from else generate(SMALL_CELLS, seed)
    with result_folder(folder, "csv", cells.inputs) as (stage, paths):
        study = run_study(cells, stage, seed, jobs)
        times = time_solvers(seed, jobs, lambda done: progress(0.2 + 0.6 * done))
        drawings = []  # Each figure's name, its title, and its SVG in Base64.
        for name, table, chart in figures(study, times):
            write_table(table, stage / f"{name}.csv")
            svg = vl_convert.vegalite_to_svg(styled(chart).to_dict())
            (stage / f"{name}.png").write_bytes(vl_convert.svg_to_png(svg, ppi=_PIXELS_AN_INCH))
            (stage / f"{name}.pdf").write_bytes(vl_convert.svg_to_pdf(svg))
            drawings.append((name, chart.title.text, b64encode(svg.encode()).decode()))
        loads = pl.DataFrame(cells.loads, cells.names, orient="row")
        write_table(loads.insert_column(0, pl.Series("hour", HOURS)), stage / "small-cells.csv")
        record: dict[str, Any] = {
            "version": __version__,
            "published_by": CREDIT,
            "seed": seed,
            "small_cells": cells.origin,
            "small_cell_names": cells.names,
            "basis": describe_basis(study),
            "revenue": study.days().to_dicts(),
            "tenants": study.tenants().to_dicts(),
            "seconds": times.to_dicts(),
            "throughput": study.throughput().to_dicts(),
            "agreement": agreement(study, times).to_dicts(),
        }
        summary = study.results["fixed", "exhaustive"].summary
        page = record | {"solvers": SOLVERS, "limits": {"agrees": AGREES, "close": CLOSE}}
        write_report(render("paper.html", summary=summary, drawings=drawings, **page), stage)
        write_summary(record, stage)
    return record, paths
