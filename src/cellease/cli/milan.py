"""The command that makes a scenario from the Milan data set."""

import re
from dataclasses import asdict
from typing import Annotated

from typer import Argument, Option, Typer

from cellease.cli.options import Json, Out
from cellease.cli.terminal import plain_messages, progress, show
from cellease.errors import InputError

app = Typer(no_args_is_help=True, help="Make a scenario from a public data set.")

Files = Annotated[
    list[str],
    Argument(metavar="FILE...", help="Files, folders or globs: text or CSV, plain, gzip or zip."),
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


@app.command()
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
