"""Rows of numbers that may outgrow memory: past a size they move to a temporary file."""

import mmap
import os
import tempfile
import weakref
from pathlib import Path
from typing import IO

import numpy as np

from cellease.files.folder import writing
from cellease.model.arrays import Floats

MOST_IN_MEMORY = 64 << 20


class Pages:
    """`rows` is an array either way. What was touched of a file stays in memory until `release`."""

    def __init__(self, width: int) -> None:
        self.rows: Floats = np.empty((0, width))
        self._file: IO[bytes] | None = None
        self._map: mmap.mmap | None = None

    def reserve(self, count: int) -> None:
        """Have at least this many rows. New ones hold anything."""
        old, width = self.rows, self.rows.shape[1]
        if count <= len(old):
            return
        is_in_memory, count = self._file is None, max(count, len(old) * 5 // 4)
        if 8 * count * width <= MOST_IN_MEMORY:
            self.rows = np.empty(
                (max(count, min(2 * len(old), MOST_IN_MEMORY // 8 // width)), width)
            )
        else:
            self._map = self._mapped(8 * count * width)
            self.rows = np.frombuffer(self._map).reshape(count, width)
        if is_in_memory:
            self.rows[: len(old)] = old

    def release(self) -> None:
        """Hand the file's pages back to the system, which keeps their content."""
        if self._map is not None and hasattr(mmap, "MADV_DONTNEED"):
            self._map.madvise(mmap.MADV_DONTNEED)

    def _mapped(self, size: int) -> mmap.mmap:
        with writing(Path(tempfile.gettempdir())):
            if self._file is None:
                self._file = tempfile.TemporaryFile(prefix="cellease-")  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            # Claiming the space now makes a full disk an error here, and not a crash later.
            if hasattr(os, "posix_fallocate"):
                os.posix_fallocate(self._file.fileno(), 0, size)
            else:
                self._file.truncate(size)
            return mmap.mmap(self._file.fileno(), size)
