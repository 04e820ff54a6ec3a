"""Numba's cache on disk, changed so that a damaged file is a miss.

Numba neither syncs nor checks its files. After a power cut it fails on one that is cut, and runs
the machine code in one that has a zeroed stretch.
"""

import io
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from numba.core import caching
from numba.core.runtime.nrt import rtsys

_Files: Any = caching.IndexDataCacheFile  # Numba gives these no types.
_Cache: Any = caching.FunctionCache

_CHECKSUM_BYTES = 4


class _CheckedFiles(_Files):  # type: ignore[misc]
    """A kernel's index and data files, each with a checksum at its end, where pickle ignores it."""

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (key, data))

    def load(self, key: Any) -> Any:
        # A new index may name a file that still holds the code for other argument types.
        stored_key, data = super().load(key) or (None, None)
        return data if stored_key == key else None

    def _load_index(self) -> Any:
        return super()._load_index() if _is_whole(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_whole(self._data_path(name)) else None

    @contextmanager
    def _open_for_write(self, filepath: str) -> Iterator[io.BytesIO]:
        yield (content := io.BytesIO())
        with super()._open_for_write(filepath) as file:
            file.write(content.getvalue() + _checksum(content.getvalue()))


class CheckedCache(_Cache):  # type: ignore[misc]
    """A kernel's cache, for one version of its source. Any failure to load is a miss."""

    def __init__(self, function: Callable[..., Any], source_checksum: int) -> None:
        """Raise an error if no folder can hold the cache, or if Numba would bypass the checks."""
        super().__init__(function)
        if not isinstance(vars(self).get("_cache_file"), _Files):
            raise TypeError("Numba keeps its cache files in another way")
        stamp = self._impl.locator.get_source_stamp(), source_checksum
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return a signature's machine code, or None. Numba would import its compiler first."""
        with suppress(Exception):
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        return None

    def save_overload(self, *given: Any, **named: Any) -> None:
        """Store machine code. A failure, such as a full disk, costs only the next run's time."""
        with suppress(Exception):
            super().save_overload(*given, **named)


def is_empty(cache: Any) -> bool:
    """Say whether a kernel's cache could hold machine code, but holds none yet."""
    return isinstance(cache, CheckedCache) and not cache._cache_file._load_index()


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content, 1).to_bytes(_CHECKSUM_BYTES)  # From 1, so that zeros never pass.


def _is_whole(path: str) -> bool:
    try:
        content = Path(path).read_bytes()
    except OSError:
        return False
    return content[-_CHECKSUM_BYTES:] == _checksum(content[:-_CHECKSUM_BYTES])
