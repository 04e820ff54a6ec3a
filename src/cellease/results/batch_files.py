"""Finished batches on disk. Each is a folder that is written atomically, and reused by a rerun."""

import atexit
import json
import os
import shutil
import tempfile
import uuid
import weakref
import zlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import filelock
import numpy as np
import polars as pl

from cellease.disk.folder import LOCK, check_folder, remove_unless_locked, writing
from cellease.disk.sync import make_folder, sync, sync_tree
from cellease.model.traffic import Series
from cellease.results.result_tables import Tables
from cellease.results.run import Part
from cellease.tables.formats.parquet import JoinedParquet, write_parquet

UNFINISHED = ".unfinished"

_FIGURES, _CHECKSUMS = "figures.npz", "checksums.json"
_JOINING = "joining-"
_CHUNK = 1 << 20


class TemporaryFolder:
    """A temporary folder, which is deleted when nothing refers to it or the program ends."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="cellease-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


@dataclass(frozen=True)
class WorkFolder(os.PathLike[str]):
    """Where a command keeps its batches, inside the folder of its result."""

    path: Path
    joins_parquet: bool  # the result will be written as Parquet, so joining can start early

    def __fspath__(self) -> str:
        return str(self.path)


@dataclass(frozen=True)
class StoredTablePart:
    """Some rows of a long table, in a Parquet file."""

    path: Path
    scratch: TemporaryFolder | None = None  # that it lies in

    def lazy(self) -> pl.LazyFrame:
        """Return the rows, without reading them."""
        return pl.scan_parquet(self.path, glob=False, hive_partitioning=False)

    def keep(self) -> None:
        """Keep the file until the program ends, since a lazy frame may read it at any time."""
        _KEPT.add(self.scratch)


_KEPT: set[TemporaryFolder | None] = set()


@dataclass(frozen=True)
class BatchFolder:
    """The folder for one batch's result, and for its traffic if another machine plans it."""

    path: Path

    def write(self, figures: Mapping[str, Any], tables: Tables) -> None:
        """Store a batch's `figures` and `tables`."""
        with writing(self.path.parent):
            draft = Path(tempfile.mkdtemp(prefix="writing-", dir=self.path.parent))
            try:
                draft.chmod(self.path.parent.stat().st_mode)
                for name, table in tables.items():
                    write_parquet(table, draft / f"{name}.parquet")
                np.savez(draft / _FIGURES, allow_pickle=False, **figures)
                (draft / _CHECKSUMS).write_text(json.dumps(_checksums(draft)), encoding="utf-8")
                sync_tree(draft)
                draft.rename(self.path)
                sync(self.path.parent)
            except OSError:
                if not self.is_whole():  # Else a worker that was given up for lost came first.
                    raise
            finally:
                shutil.rmtree(draft, ignore_errors=True)
        self._series.unlink(missing_ok=True)

    def is_whole(self) -> bool:
        """Say whether the result is complete. One that a power cut has damaged is removed."""
        if not self.path.exists():
            return False
        with suppress(OSError, ValueError):
            if json.loads((self.path / _CHECKSUMS).read_bytes()) == _checksums(self.path):
                return True
        shutil.rmtree(self.path, ignore_errors=True)
        return False

    def read(self) -> tuple[dict[str, Any], dict[str, Path]]:
        """Return the figures, and the file of each table."""
        with np.load(self.path / _FIGURES) as arrays:
            figures = {name: x if x.ndim else x.item() for name, x in arrays.items()}
        return figures, {path.stem: path for path in sorted(self.path.glob("*.parquet"))}

    def write_series(self, series: Series) -> None:
        """Leave the batch's traffic for a worker."""
        with writing(self.path.parent), self._series.open("wb") as file:
            np.savez(file, allow_pickle=False, **series)

    def read_series(self) -> Series:
        """Return the traffic that `write_series` stored."""
        with np.load(self._series) as arrays:
            return dict(arrays)

    @property
    def _series(self) -> Path:
        return self.path.with_suffix(".series")


def _checksums(folder: Path) -> dict[str, list[int]]:
    """Return the size and the CRC-32 of each file of a batch."""
    checksums = {}
    for path in (folder / _FIGURES, *folder.glob("*.parquet")):
        with path.open("rb") as file:
            checksum = 0
            while chunk := file.read(_CHUNK):
                checksum = zlib.crc32(chunk, checksum)
            checksums[path.name] = [file.tell(), checksum]
    return checksums


class JoinedTables:
    """The long tables of the batches so far, each in one file in `work_dir`."""

    def __init__(self, work_dir: Path) -> None:
        self._work_dir, self._name = work_dir, f"{_JOINING}{uuid.uuid4().hex}"
        self._files: dict[str, JoinedParquet] = {}

    def append(self, tables: Part) -> None:
        """Add the next batch's tables, if they are on disk."""
        with writing(self._work_dir):
            for name, piece in tables.items():
                if isinstance(piece, StoredTablePart):
                    if name not in self._files:
                        self._files[name] = JoinedParquet(self._work_dir / f"{self._name}.{name}")
                    self._files[name].append(piece.path)

    def finish(self) -> dict[str, Path]:
        """Complete the files, and return each table's."""
        with writing(self._work_dir):
            for file in self._files.values():
                file.finish()
        return {name: file.path for name, file in self._files.items()}


def _remove_joined(work_dir: Path) -> None:
    """Remove what a stopped run had joined. Only whole batches are taken up again."""
    for path in work_dir.glob(f"{_JOINING}*"):
        path.unlink(missing_ok=True)


@contextmanager
def unfinished(folder: Path) -> Iterator[tuple[Path, int]]:
    """Yield where a result's batches go, and how many are there. They stay until it is finished."""
    check_folder(folder, (), ())
    work, is_new = folder / UNFINISHED, not folder.exists()

    def remove_if_spent() -> None:
        if work.exists() and not any(work.glob(f"*/{_FIGURES}")):
            remove_unless_locked(work)
        with suppress(OSError):
            if is_new:
                folder.rmdir()  # Only if it is still empty.

    with ExitStack() as stack:
        stack.callback(remove_if_spent)
        try:
            with writing(folder):
                make_folder(work)
                stack.enter_context(filelock.FileLock(work / LOCK, blocking=False))
        except filelock.Timeout:
            raise OSError(f"{folder}: another run is writing its result there") from None
        try:
            _remove_joined(work)
            yield work, sum(1 for _ in work.glob(f"*/{_FIGURES}"))
            shutil.rmtree(work, ignore_errors=True)
            if work.exists():  # Windows keeps a file for as long as a frame maps it.
                atexit.register(remove_if_spent)
        finally:
            _remove_joined(work)
