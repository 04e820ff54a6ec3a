"""Separate an earlier result's files, which are replaced, from the user's files, which stay."""

import json
import shutil
from collections.abc import Collection
from itertools import count
from pathlib import Path
from typing import Any

from cellease.disk.folder import LAST, file_names
from cellease.errors import warn
from cellease.notes import NoteKind

USERS_FILE_KEPT = NoteKind("{file}: no earlier result lists this file, so it is kept as {copy}")
OTHER_TABLE_LEFT = NoteKind("{file}: is not part of this result, and is left as it was")

PROGRAM = "cellease"
"""What a summary that has no revenue calls its program, so that it is known as ours."""

PAYLOADS = "o1"
"""The folder that a dry run of `apply` adds to a result."""

_TABLES = {"schedule", "slots", "leases", "compare", "sweep"}
_NETCONF = b"urn:ietf:params:xml:ns:netconf:base:1.0"


def earlier_files(folder: Path) -> list[str]:
    """Return the names that make up the result in `folder`, if there is one."""
    has_payloads = any(map(_is_payload, (folder / PAYLOADS).glob("*")))
    return [*_listed_files(folder), PAYLOADS] if has_payloads else _listed_files(folder)


def keep_users_files(folder: Path, stage: Path, earlier: Collection[str]) -> None:
    """Add to `stage` a copy of each file that it would replace, but that no result has listed."""
    for name in file_names(stage):
        if name not in earlier and (old := folder / name).is_file():
            copies = (folder / f"{name}.backup-{number}" for number in count(1))
            copy = next(path for path in copies if not path.exists())
            shutil.copy2(old, (stage / name).with_name(copy.name))
            warn([USERS_FILE_KEPT(file=old, copy=copy.name)], stacklevel=2)
    for old in sorted([*folder.glob("*.csv"), *folder.glob("*.parquet")]):
        if old.stem in _TABLES and old.name not in earlier and not (stage / old.name).exists():
            warn([OTHER_TABLE_LEFT(file=old)], stacklevel=2)
    if PAYLOADS in earlier:
        keep_all_but_payloads(folder, stage)


def keep_all_but_payloads(folder: Path, stage: Path) -> None:
    """Copy the user's own files in the payload folder to `stage`, since that folder is replaced."""
    for old in (folder / PAYLOADS).glob("*"):
        if not _is_payload(old):
            (stage / PAYLOADS).mkdir(exist_ok=True)
            if old.is_dir() and not old.is_symlink():
                shutil.copytree(old, stage / PAYLOADS / old.name, symlinks=True)
            else:
                shutil.copy2(old, stage / PAYLOADS, follow_symlinks=False)


def _listed_files(folder: Path) -> list[str]:
    try:
        summary = json.loads((folder / LAST).read_bytes())
        names = summary["files"] + [LAST] if _is_ours(summary) else []
        return [name for name in names if _is_file_in(folder, name)]
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return []


def _is_file_in(folder: Path, name: str) -> bool:
    """Leave out a name that leads out of the folder, by `..` or through a link."""
    path = folder.resolve() / name
    is_plain = not Path(name).anchor and path.parent == path.parent.resolve()
    return is_plain and path.is_file()


def _is_ours(summary: dict[str, Any]) -> bool:
    """Another program's `summary.json` may list files too, which must not be removed."""
    return summary.get("program") == PROGRAM or {"version", "revenue"} <= summary.keys()


def _is_payload(path: Path) -> bool:
    return path.suffix == ".xml" and path.is_file() and _NETCONF in path.read_bytes()
