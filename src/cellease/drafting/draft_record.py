"""What `init` was given and has drafted, kept in a comment of the scenario for `init --update`."""

import base64
import os
import re
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from cellease.drafting.describing_columns import COLUMN_KEYS

_START = "# For `init --update`, the flags and the names of the drafted cells: "
_MOST_BYTES = 256 << 20


def is_for_drafting(key: str) -> bool:
    """Say whether a key of `--set` is about the inventory or a describing column."""
    return key.startswith("cells.") or key in COLUMN_KEYS


def way_from(folder: Path, target: Path) -> Path:
    """Return a relative path from `folder` to `target`. Windows has none to another drive."""
    try:
        return Path(os.path.relpath(target, folder.resolve()))
    except ValueError:
        return target


class DraftRecord(NamedTuple):
    """How sectors were found. A cell that was drafted and is no longer listed has been deleted."""

    inventory: str | None
    sectors: int | None
    pattern: str | None
    keys: dict[str, Any]
    cells: list[str]

    @classmethod
    def read(cls, scenario: str, folder: Path) -> "DraftRecord":
        """Join the records in a scenario's text. A damaged one counts as none."""
        record = cls(None, None, None, {}, [])
        for text in re.findall(rf"{re.escape(_START)}(\S+)", scenario):
            with suppress(ValueError, zlib.error):
                content = zlib.decompressobj().decompress(base64.b64decode(text), _MOST_BYTES)
                record = record.followed_by(TypeAdapter(cls).validate_json(content))
        return record._replace(inventory=record.inventory and str(folder / record.inventory))

    def followed_by(self, later: "DraftRecord") -> "DraftRecord":
        """Take the flags that a later run states, and the cells of both."""
        flags = later if later.sectors or later.pattern else self
        keys, cells = self.keys | later.keys, self.cells + later.cells
        return flags._replace(inventory=later.inventory or self.inventory, keys=keys, cells=cells)

    def comment(self, folder: Path) -> str:
        """Return the record as one line, which is packed since it may hold many names."""
        if inventory := self.inventory:
            inventory = way_from(folder, Path(inventory).expanduser().resolve()).as_posix()
        content = TypeAdapter(DraftRecord).dump_json(self._replace(inventory=inventory))
        return f"\n{_START}{base64.b64encode(zlib.compress(content)).decode()}\n"
