"""Draft a scenario and a cell list from an export."""

import os
from collections.abc import Iterable, Iterator, Mapping
from numbers import Integral
from pathlib import Path
from textwrap import fill
from typing import Any

from cellease.api.scenario import Scenario
from cellease.drafting.describing_columns import COLUMN_KEYS
from cellease.drafting.draft_cell import DraftNotes
from cellease.drafting.draft_files import FILES, write_draft
from cellease.drafting.draft_job import draft_scenario
from cellease.drafting.draft_record import DraftRecord, is_for_drafting
from cellease.drafting.draft_update import update_draft
from cellease.errors import InputError, warn
from cellease.inputs.scenario_file import read_keys
from cellease.notes import sentences
from cellease.runner.forks import refuse_broken_fork

AnyPath = str | os.PathLike[str]


class Draft(Scenario):
    """A scenario that `init` has written, with what its user should check."""

    def __init__(self, path: Path, notes: DraftNotes) -> None:
        self._open(read_keys(path), path)
        self._notes = (*notes.guessed, *notes.assumed, *notes.warnings)
        self.path: Path = path
        """The scenario file. The cell list, `cells.csv`, lies beside it."""
        self.guessed: list[str] = sentences(notes.guessed)
        """What was worked out from the files, as sentences."""
        self.assumed: list[str] = sentences(notes.assumed)
        """What the files do not say, and was assumed."""
        self.warnings: list[str] = sentences(notes.warnings)
        """What needs a look."""

    def __repr__(self) -> str:
        lines = []
        for title, texts in (("Guessed", self.guessed), ("Assumed", self.assumed)):
            lines += [title] if texts else []
            lines += [fill(x, 100, initial_indent="  ", subsequent_indent="    ") for x in texts]
        return "\n".join(lines)


def init(
    exports: AnyPath | Iterable[AnyPath],
    out: AnyPath,
    cells: AnyPath | None = None,
    sectors: int | None = None,
    pattern: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    update: bool = False,
) -> Draft:
    """Draft `scenario.toml` and `cells.csv` from an export, as the command `init` does.

    Args:
        exports: Traffic as exported: a file, a folder or a glob, or several.
        out: The folder to write to.
        cells: An inventory: a table of cells with site, sector or azimuth, and band.
        sectors: The sectors of a site. With 3, names that end in 1, 4 and 7 are one sector.
        pattern: Finds the groups `site`, `sector` and `band` in names of cells or files.
        overrides: Keys to set, as with `--set`: `{"electricity.price": 0.25}`.
        update: Keep the draft in `out` with all its edits, and add new exports and cells to it.

    Returns:
        The scenario. Print it to see what was guessed and assumed.

    Raises:
        InputError: A file cannot be read, or its sectors cannot be told.
    """
    refuse_broken_fork()
    paths = list(exports) if isinstance(exports, list | tuple | Iterator) else [exports]
    given = *paths, out, "" if cells is None else cells
    if not paths or not all(isinstance(x, str | os.PathLike) for x in given):
        raise InputError("exports, out and cells must be paths, which the scenario file can name")
    files, inventory = [str(path) for path in paths], None if cells is None else os.fspath(cells)
    overrides, folder = overrides or {}, Path(out)
    _check_arguments(inventory, sectors, pattern, overrides)
    keys = {key: value for key, value in overrides.items() if is_for_drafting(key)}
    record = DraftRecord(inventory, sectors and int(sectors), pattern, keys, [])
    if update:
        notes = update_draft(files, folder, record, overrides)
    else:
        draft = draft_scenario(files, folder, record, overrides)
        write_draft(draft, record, overrides, folder)
        notes = draft.notes
    warn(notes.warnings, stacklevel=3)
    return Draft(folder / FILES[0], notes)


def _check_arguments(
    inventory: str | None, sectors: int | None, pattern: str | None, overrides: Mapping[str, Any]
) -> None:
    if sectors is not None and pattern is not None:
        raise InputError("--sectors and --pattern each say how to find sectors; give only one")
    if sectors is not None and not (isinstance(sectors, Integral) and sectors >= 1):
        raise InputError(f"--sectors is {sectors}; give the sectors of a site, such as 3")
    for key in overrides:
        if key in ("cells", "cells.file", "traffic", "traffic.file"):
            raise InputError(f"--set {key}: give exports as arguments, and an inventory as --cells")
        if key.startswith("cells.") and not inventory and key not in COLUMN_KEYS:
            raise InputError(f"--set {key}: is for reading an inventory, and needs --cells")
