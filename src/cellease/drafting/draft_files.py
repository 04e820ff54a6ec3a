"""Write the drafted scenario and cell list."""

import glob
import hashlib
import tomllib
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from cellease.disk.folder import refuse_edited, staged
from cellease.drafting.draft_cell import DraftCell, DraftNotes, Sector
from cellease.drafting.draft_record import DraftRecord, way_from
from cellease.errors import InputError
from cellease.inputs.cells.coordinates import Place
from cellease.model.cells import FIGURES, LABELS, MEASURED_SOURCES
from cellease.notes import NoteKind
from cellease.tables.writer import write_table

FILES = "scenario.toml", "cells.csv"

_CHECKSUMS = b"\n# Checksums, by which `init` sees whether you have edited its files: "
_ALWAYS = "cell", "type", "macro", "protected", "takes_offload", "bandwidth_mhz"
_IF_USED = (
    *("scs_khz", "shared_radio", *FIGURES, *MEASURED_SOURCES, *MEASURED_SOURCES.values()),
    *(*LABELS, *Place._fields, "dn", "energy_saving_dn"),
)


SETTINGS_RESET = NoteKind(
    "the earlier draft was replaced, and with it {settings:joined}; give that again with --set. "
    "With --update, a draft keeps its settings"
)


class Drafted(NamedTuple):
    """A draft that is not yet written."""

    scenario: str
    sectors: list[Sector]
    notes: DraftNotes
    inputs: Collection[Path]

    @property
    def cells(self) -> list[DraftCell]:
        """All cells, with each macro before its small cells."""
        return [cell for sector in self.sectors for cell in sector]


def cell_list(cells: list[DraftCell]) -> pl.DataFrame:
    """Return the cell list as text."""
    rows = [{"cell": cell.name, **cell.listed} for cell in cells]
    used = {name for row in rows for name in row}
    names = [*_ALWAYS, *(name for name in _IF_USED if name in used)]
    columns = {name: [field_text(row.get(name)) for row in rows] for name in names}
    return pl.DataFrame(columns, dict.fromkeys(names, pl.String))


def field_text(value: str | float | bool | None) -> str | None:
    """Write one value of the cell list."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    return repr(value).removesuffix(".0") if isinstance(value, float) else value or None


def with_paths_from(folder: Path, keys: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys, nested or dotted, with each relative path made to start from `folder`."""
    moved = dict(keys)
    for name, value in keys.items():
        if isinstance(value, dict) and name not in ("where", "types"):
            moved[name] = with_paths_from(folder, value)
        elif name == "exports":
            moved[name] = [with_paths_from(folder, export) for export in value]
        elif name.rpartition(".")[2] in ("file", "bids") and ".where." not in name:
            moved[name] = _path_from(folder, value)
    return moved


def _path_from(folder: Path, given: object) -> str | list[Any]:
    if isinstance(given, list):
        return [_path_from(folder, path) for path in given]
    path = Path(str(given))
    if path.expanduser().is_absolute():
        return path.as_posix()
    if path.exists():
        return way_from(folder, path.parent.resolve() / path.name).as_posix()
    way_back = glob.escape(str(way_from(folder, Path.cwd())))
    return (way_back / path).as_posix()


def refuse_reading_own_files(exports: list[str], folder: Path) -> None:
    """Refuse a folder or a glob of exports that would also match the drafted files."""
    for given in exports:
        path = Path(given).expanduser()
        if path.is_file():
            continue
        pattern = path.resolve() / "*" if path.is_dir() else path.resolve()
        is_below = "**" in given and folder.resolve().is_relative_to(str(pattern).split("**")[0])
        drafts = [folder.resolve() / name for name in FILES]
        if any(f.match(pattern.name if is_below else str(pattern)) for f in drafts):
            problem = f"would also match the files written to {folder}, which are no traffic"
            raise InputError(f"{given}: {problem}; choose another --out")


def write_draft(draft: Drafted, record: DraftRecord, given: Collection[str], folder: Path) -> None:
    """Write both files or neither. An earlier draft is replaced, unless it has been edited."""
    record = record._replace(cells=[cell.name for cell in draft.cells])
    try:
        content = (draft.scenario + record.comment(folder)).encode()
    except ValueError:
        raise InputError("a path or a --set value is not UTF-8, so TOML cannot hold it") from None
    with staged(folder, draft.inputs) as stage:
        write_table(cell_list(draft.cells), stage / FILES[1])
        checksums = _checksum(content), _checksum((stage / FILES[1]).read_bytes())
        (stage / FILES[0]).write_bytes(content + _CHECKSUMS + b" ".join(checksums) + b"\n")
        unedited = _unedited_drafts(folder)
        try:
            refuse_edited(stage, folder, "the new draft", replaceable=unedited)
        except InputError as error:
            remedy = "to keep your edits and add new cells, add --update"
            raise InputError(f"{error}; {remedy}") from None
        if FILES[0] in unedited:
            texts = ((x / FILES[0]).read_text("utf-8") for x in (folder, stage))
            old, new = (dict(_dotted(tomllib.loads(text))) for text in texts)
            reset = [k for k in old if old[k] != new.get(k) and not k.startswith("traffic.")]
            if lost := [f"{key} = {old[key]}" for key in reset if key not in given]:
                draft.notes.warnings.append(SETTINGS_RESET(settings=lost))


def _dotted(keys: Mapping[str, Any], above: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in keys.items():
        if isinstance(value, dict):
            yield from _dotted(value, f"{above}{name}.")
        else:
            yield above + name, value


def _unedited_drafts(folder: Path) -> list[str]:
    """Name the files that still match the checksums at the end of an earlier scenario."""
    scenario, cells = (folder / name for name in FILES)
    if not scenario.is_file():
        return []
    above, _, rest = scenario.read_bytes().rpartition(_CHECKSUMS)
    line, _, below = rest.partition(b"\n")
    if len(checksums := line.split()) != len(FILES):
        return []
    contents = above + below, cells.read_bytes() if cells.is_file() else b""
    files = zip(FILES, contents, checksums, strict=True)
    return [name for name, content, checksum in files if _checksum(content) == checksum]


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest()[:12].encode()
