"""The state file: locked while a command runs, replaced whole, and with a log beside it."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from typing import Any

import filelock
from pydantic import ValidationError

from cellease.disk.folder import check_folder, writing
from cellease.disk.sync import make_folder, replace_file
from cellease.errors import InputError
from cellease.results.state import STATE_VERSION, State
from cellease.tables.formats.sources import Source

MAX_BYTES = 4 << 30


class DamagedStateError(InputError):
    """The file exists, but does not hold a valid state."""


@dataclass(frozen=True)
class StateFile:
    """Where a state is kept."""

    path: Path

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other runs out. The lock ends with the process, however that ends."""
        check_folder(self.path.parent, [self.path.name], ())
        make_folder(self.path.parent)
        try:
            with filelock.FileLock(self._beside("lock"), blocking=False):
                yield
        except filelock.Timeout:
            raise OSError(f"{self.path}: is in use by another run; nothing was changed") from None

    def read(self) -> State:
        """Return the state."""
        try:
            content = json.loads(Source(str(self.path), self.path).read(MAX_BYTES))
            version = content.get("format_version") if isinstance(content, dict) else None
            if isinstance(version, int) and version > STATE_VERSION:
                raise InputError(
                    f"{self.path}: has format version {version}, from a newer cellease; upgrade"
                )
            return State.model_validate(content)
        except InputError:
            raise
        except ValidationError as error:
            fault = error.errors()[0]
            cause = f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}"
        except (ValueError, RecursionError) as error:
            cause = str(error)
        raise DamagedStateError(f"{self.path}: is damaged ({cause[:200]})")

    def write(self, state: State) -> None:
        """Replace the file, so that even after a power cut it is the old one or the new."""
        self._replace(self.path.resolve(), state.model_dump_json().encode() + b"\n")

    def keep_a_copy(self) -> Path:
        """Copy the file to a name that is not taken, and return that."""
        copy = next(p for n in count(1) if not (p := self._beside(f"damaged-{n}")).exists())
        self._replace(copy, self.path.read_bytes())
        return copy

    def log(self, entry: dict[str, Any]) -> None:
        """Add a line of JSON to the log, from any thread."""
        line = json.dumps({"time": datetime.now(UTC).isoformat(timespec="milliseconds"), **entry})
        with writing(self.path.parent), self._beside("log").open("ab", buffering=0) as file:
            file.write(line.encode() + b"\n")

    def _beside(self, ending: str) -> Path:
        path = self.path.resolve()
        return path.with_name(f"{path.name}.{ending}")

    def _replace(self, target: Path, content: bytes) -> None:
        with writing(self.path.parent):
            replace_file(target, content, like=self.path.resolve())
