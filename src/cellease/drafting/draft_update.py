"""Add new exports and new cells to a draft, and keep all that its user has edited."""

import copy
import glob
import tomllib
from collections.abc import Mapping
from difflib import SequenceMatcher
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl

from cellease.disk.folder import writing
from cellease.disk.sync import replace_file
from cellease.drafting.draft_cell import DraftCell, DraftNotes
from cellease.drafting.draft_files import FILES, Drafted, with_paths_from
from cellease.drafting.draft_job import draft_scenario
from cellease.drafting.draft_record import DraftRecord, is_for_drafting
from cellease.drafting.edited_files import Row, SavedFile, with_keys, with_rows
from cellease.errors import InputError
from cellease.inputs.cells.cell_rows import read_cell_list
from cellease.inputs.cells.index import CellIndex
from cellease.inputs.cells.resolve import resolve_cells
from cellease.inputs.scenario_file import read_keys
from cellease.model.cells import SMALL_TYPES, Cells, cell_types
from cellease.notes import NoteKind
from cellease.settings.scenario_keys import Settings
from cellease.settings.traffic_keys import TrafficFile
from cellease.settings.validation import overridden, validate
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import Source, find_sources

ADDED_EXPORTS = NoteKind("New exports: {files:listed}.")
ADDED_CELLS = NoteKind("Added {cells:counted cell} to the end of the list: {cells:listed}.")
NO_NEW_CELL = NoteKind("The exports have no new cell.")
STILL_DELETED = NoteKind("Left out {cells:counted cell} that you deleted: {cells:listed}.")
CHECK_NEW_CELLS = NoteKind("The new cells' macros, types and bandwidths are drafted; check them.")
MIXED_EXPORTS = NoteKind(
    "{files:listed} differ in headings or unit from other files that the scenario reads with the "
    "same keys; give each kind its own [[traffic.exports]], as a draft in a new folder would"
)
CELLS_GONE = NoteKind(
    "{cells:counted cell} had no load in the last day of the exports: {cells:listed 50}; delete "
    "the rows of those that have gone, so that they get no thresholds"
)


def update_draft(
    exports: list[str], folder: Path, given: DraftRecord, overrides: Mapping[str, Any]
) -> DraftNotes:
    """Bring the draft in `folder` up to date. What is not `given` is as in the earlier runs."""
    if not (path := folder / FILES[0]).is_file():
        raise InputError(f"{path}: no such file, so there is no draft to update; drop --update")
    scenario, old_keys, notes = SavedFile(path), read_keys(path), DraftNotes()
    changes = {key: x for key, x in overrides.items() if not is_for_drafting(key)}
    keys = copy.deepcopy(overridden(old_keys, with_paths_from(folder, changes)))
    settings = validate(Settings, keys, str(path))
    *other_lists, last_list = find_sources(settings.cells.file, folder, "cells")
    if last_list.kind != "text" or not (last_list.path and last_list.is_plain):
        raise InputError(f"{last_list.name}: new rows can be added only to CSV; save it as that")
    cell_list = SavedFile(last_list.path, settings.cells.encoding)
    cells = _read_cells([*other_lists, last_list], settings)

    earlier = DraftRecord.read(scenario.text, folder)
    record = earlier.followed_by(given)
    keys["traffic"] = traffic = _as_table(keys["traffic"])
    draft = _draft_again(exports, folder, keys, record)
    _add_exports(traffic, draft, exports, folder, notes)
    if traffic == {"file": old_keys["traffic"]}:
        keys["traffic"] = old_keys["traffic"]
    settings = validate(Settings, keys, str(path))

    contents = {}
    if rows := _new_rows(draft, cells, set(earlier.cells), notes):
        text = with_rows(cell_list, last_list, settings.cells, rows)
        contents[cell_list] = cell_list.encoded(text)
        with TemporaryDirectory() as scratch:
            (trial := Path(scratch, FILES[1])).write_bytes(contents[cell_list])
            _read_cells([*other_lists, Source(f"{last_list.name} with new cells", trial)], settings)
    text = with_keys(scenario, old_keys, keys)
    new_names = sorted({cell.name for cell in draft.cells} - set(earlier.cells))
    if new_names or record != earlier:
        text += record._replace(cells=new_names).comment(folder).replace("\n", scenario.line_end)
    contents[scenario] = scenario.encoded(text)
    _save(contents, folder)
    return notes


def _save(contents: dict[SavedFile, bytes], folder: Path) -> None:
    """Replace each file in one step. After a kill between the two, a new run does the rest."""
    if changed := [file.path for file in contents if file.path.read_bytes() != file.content]:
        raise InputError(f"{changed[0]}: was saved during the update; run it again")
    with writing(folder):
        for file, content in contents.items():
            if content != file.content:
                replace_file(file.path.resolve(), content, like=file.path.resolve())


def _read_cells(sources: list[Source], settings: Settings) -> Cells:
    findings, floor = Findings("cells"), settings.policy.min_throughput_mbps or 0.0
    rows = read_cell_list(sources, settings, findings)
    return resolve_cells(rows, cell_types(settings.types), findings, floor)


def _as_table(keys: Any) -> dict[str, Any]:
    return keys if isinstance(keys, dict) else {"file": keys}


def _files(export: Any) -> list[str]:
    files = _as_table(export)["file"]
    return [files] if isinstance(files, str) else files


def _contents(files: list[str], folder: Path) -> set[Path]:
    return {x.path.resolve() for x in find_sources(files, folder, "traffic") if x.path}


def _draft_again(
    exports: list[str], folder: Path, keys: dict[str, Any], record: DraftRecord
) -> Drafted:
    """Draft from all exports, with as many of the user's keys as fit them all.

    The unit is first left open, so that a new export in another unit is seen to differ.
    """
    traffic = keys["traffic"]
    paths = [Path(x).expanduser() for own in traffic.get("exports", [traffic]) for x in _files(own)]
    escaped = Path(glob.escape(str(folder)))
    known = [str((folder if (folder / path).exists() else escaped) / path) for path in paths]
    contents = _contents(known, Path())
    files = known + [x for x in exports if not _contents([x], Path()) <= contents]
    shared = {key: keys[key] for key in ("timezone", "types") if key in keys} | record.keys
    own = {f"traffic.{key}": x for key, x in traffic.items() if key not in ("file", "exports")}
    errors = []
    for reading in ({key: x for key, x in own.items() if key != "traffic.unit"}, own, {}):
        try:
            return draft_scenario(files, folder, record, reading | shared)
        except InputError as error:
            errors.append(error)
    raise errors[1]


def _add_exports(
    traffic: dict[str, Any], draft: Drafted, given: list[str], folder: Path, notes: DraftNotes
) -> None:
    """Put each new file beside those of its kind, or in an export of its own."""
    drafted = tomllib.loads(draft.scenario)["traffic"]
    named = with_paths_from(folder, {"file": given})["file"]
    defaults = {key: x for key, x in drafted.items() if key in TrafficFile.model_fields}
    taken: list[dict[str, Any]] = []
    for kind in drafted.get("exports", [drafted]):
        exports = traffic.get("exports", [traffic])
        exports[:] = map(_as_table, exports)
        contents = [_contents(_files(export), folder) for export in exports]
        known, own = set[Path]().union(*contents), _contents(_files(kind), folder)
        alike = [x for x, files in zip(exports, contents, strict=True) if files & own]
        if any(export in taken for export in alike):
            notes.warnings.append(MIXED_EXPORTS(files=_files(kind)))
        taken += alike
        new = []
        for file in (*named, *_files(kind)):
            if (matched := _contents([file], folder)) - known and matched <= own:
                new.append(file)
                known |= matched
        if not new:
            continue
        notes.guessed.append(ADDED_EXPORTS(files=new))
        if alike:
            nearest = max(alike, key=lambda x: SequenceMatcher(a=_files(x)[-1], b=new[0]).ratio())
            nearest["file"] = [*_files(nearest), *new]
        else:
            _add_entry(traffic, defaults | kind | {"file": new})


def _add_entry(traffic: dict[str, Any], entry: dict[str, Any]) -> None:
    """Add an export. A default that it must not take moves into the other exports."""
    exports = traffic.setdefault("exports", [{}])
    for key in [key for key in traffic if key in TrafficFile.model_fields]:
        if key == "file" or key not in entry:
            value = traffic.pop(key)
            for export in exports:
                export.setdefault(key, value)
    exports.append(entry)


def _new_rows(draft: Drafted, cells: Cells, seen: set[str], notes: DraftNotes) -> list[Row]:
    """Return the rows of cells that were never drafted, and note which cells have gone."""
    index, macros = CellIndex.of(cells), cells.table.select(pl.coalesce("macro", "cell"))[:, 0]
    found = {cell: index.find(cell.name) for cell in draft.cells}
    found |= {c: index.find(str(c.listed.get("dn", c.name))) for c in found if found[c] < 0}
    rows = []
    for sector in draft.sectors:
        macro = next((macros[found[cell]] for cell in sector if found[cell] >= 0), None)
        if macro is None and sector[0].name not in seen:
            macro = sector[0].name
        new = [cell for cell in sector if found[cell] < 0 and cell.name not in seen]
        rows += [row for cell in new if (row := _row(cell, sector[0], macro))]
    names = [row["cell"] for row in rows]
    notes.guessed.append(ADDED_CELLS(cells=names) if rows else NO_NEW_CELL())
    if rows:
        notes.assumed.append(CHECK_NEW_CELLS())
    if deleted := [cell.name for cell, row in found.items() if row < 0 and cell.name in seen]:
        notes.guessed.append(STILL_DELETED(cells=deleted))
    current = {row for cell, row in found.items() if cell.is_current}
    if gone := [name for row, name in enumerate(cells.names) if row not in current]:
        notes.warnings.append(CELLS_GONE(cells=gone))
    return rows


def _row(cell: DraftCell, drafted_macro: DraftCell, macro: str | None) -> Row | None:
    """Put a new cell under the user's `macro`. If that was deleted, the cell stands by itself."""
    row: Row = {"cell": cell.name, **cell.listed}
    if macro == drafted_macro.name:
        return row
    for name in ("macro", "offload_factor", "offload_factor_source", "shared_radio"):
        row.pop(name, None)  # These hold only under the drafted macro.
    if macro is None:
        return None if row["type"] in SMALL_TYPES else row
    # A new lowest band may be all that reaches some users.
    return row | {"macro": macro} | ({"protected": True} if cell is drafted_macro else {})
