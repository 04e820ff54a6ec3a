"""Make a scenario from the Milan data set."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from cellease.api.scenario import Scenario, load
from cellease.errors import InputError
from cellease.inputs.milan import importer
from cellease.inputs.milan.squares import make_choice
from cellease.runner.forks import refuse_broken_fork


def import_milan(
    files: Any,
    out: str | os.PathLike[str],
    small_cells: int | None = None,
    macros: int = 1,
    seed: int = 0,
    squares: Iterable[int] | None = None,
) -> Scenario:
    """Write a scenario from Milan activity, as the command `import milan` does.

    Args:
        files: A file, a folder, a glob or a frame, or a list of them: Telecom Italia's files, or
            tables with a column `time` and a column for each square.
        out: The folder to write to.
        small_cells: The small cells under each macro. None is 12, or what `squares` leaves.
        macros: The number of macros.
        seed: The seed for drawing squares. Each seed gives another random network.
        squares: Use these squares: two for each macro, then its small cells.

    Returns:
        The scenario that was written.

    Raises:
        InputError: An argument is not valid, a file cannot be read, or squares are too few.
    """
    refuse_broken_fork()
    given = list(files) if isinstance(files, list | tuple | Iterator) else [files]
    if not given or not isinstance(out, str | os.PathLike):
        raise InputError("files needs at least one path or frame, and out must be a folder's path")
    if isinstance(squares, str) or not isinstance(squares, Iterable | None):
        raise InputError("squares must be a list of numbers, such as [4259, 4456, 5060]")
    choice = make_choice(macros, small_cells, seed, [] if squares is None else list(squares))
    sources = [os.fspath(x) if isinstance(x, os.PathLike) else x for x in given]
    importer.import_milan(sources, Path(out), choice)
    return load(Path(out) / importer.FILES[0])
