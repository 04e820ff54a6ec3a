"""The commands that reproduce the paper, and make a scenario from its data set."""

import re
from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from cellease.cli.options import Jobs, Json, Out
from cellease.cli.terminal import plain_messages, progress, show, working
from cellease.errors import InputError
from cellease.phrases import aligned

import_app = Typer(no_args_is_help=True, help="Make a scenario from a public data set.")

Files = Annotated[
    list[str],
    Argument(metavar="FILE...", help="Files, folders or globs: originals, or tables of squares."),
]
SmallCells = Annotated[
    int | None,
    Option(metavar="N", help="Small cells under each macro. Unset: 12, or what --squares leaves."),
]
Macros = Annotated[int, Option(metavar="N", help="The number of macros.")]
DrawSeed = Annotated[int, Option(metavar="N", help="The seed for drawing squares.")]
Squares = Annotated[
    str | None,
    Option(metavar="A,B,C", help="Use these squares: two for each macro, then its small cells."),
]

SmallCellsFrom = Annotated[
    Path | None,
    Option(metavar="SCENARIO", help="Take small cells from its median day. Unset: generated."),
]
StudySeed = Annotated[int, Option(metavar="N", help="The seed for annealing and generated cells.")]


@plain_messages()
def reproduce(
    out: Out,
    small_cells_from: SmallCellsFrom = None,
    seed: StudySeed = 0,
    json: Json = False,
    jobs: Jobs = None,
) -> None:
    """Redraw the paper's results, with ours beside the published."""
    from cellease.paper.reproduction import reproduce

    with working("Reproducing") as progress:
        record, paths = reproduce(out, small_cells_from, seed, jobs, progress)
    rows = [
        {
            "case": day["case"],
            "solver": day["solver"],
            "ours (GBP)": f"{day['ours']:,.0f}",
            "published": f"{day['published']:,.0f}",
            "difference": f"{day['difference']:+.1%}",
            "worst hour": f"{day['worst_hour']:.1%}",
        }
        for day in record["revenue"]
    ]
    verdicts = Counter(row["verdict"] for row in record["agreement"])
    notes = [
        "A day's revenue. The paper gives only the mean of its small cells' loads.",
        *record["basis"],
        f"Of {verdicts.total()} published numbers, {verdicts['agrees']} agree, {verdicts['close']} "
        f"are close and {verdicts['differs']} differ; report.html shows which.",
    ]
    show("\n".join([aligned(rows, labels=2), "", *notes]), record, json, paths)


@import_app.command()
@plain_messages()
def milan(
    files: Files,
    out: Out,
    small_cells: SmallCells = None,
    macros: Macros = 1,
    seed: DrawSeed = 0,
    squares: Squares = None,
    json: Json = False,
) -> None:
    """Make a scenario from Telecom Italia's Milan activity files."""
    from cellease.inputs.milan.importer import FILES, import_milan
    from cellease.inputs.milan.squares import make_choice

    choice = make_choice(macros, small_cells, seed, [] if squares is None else _numbers(squares))
    with progress("Reading") as advance:
        imported = import_milan(files, out, choice, advance)
    show(imported, asdict(imported), json, [out / name for name in FILES])


def _numbers(squares: str) -> list[int]:
    words = re.split(r"[,\s]+", squares.strip(", "))
    for word in words:
        if not re.fullmatch(r"[0-9]{1,9}", word):
            raise InputError(f"--squares: {word[:80]!r} is no square; write them as 4259,4456,5060")
    return list(map(int, words))
