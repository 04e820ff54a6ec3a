"""List the members of zip and tar archives once, so that each can then be opened directly."""

import io
import os
import tarfile
import tempfile
import weakref
import zipfile
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import IO, NamedTuple, cast

from cellease.errors import InputError

MAX_MEMBERS = 1_000_000


class Member(NamedTuple):
    """A file in an archive."""

    name: str
    size: int
    packed_size: int  # its share of the archive's bytes
    open: Callable[[], IO[bytes]]


class _FilePart(io.RawIOBase):
    """A range of bytes in a file, which is open only during a read: there may be thousands."""

    def __init__(self, path: "Path | _TemporaryCopy", start: int, size: int) -> None:
        self._path, self._start, self._size, self._position = path, start, size, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = offset + (0, self._position, self._size)[whence]
        if position < 0:
            raise OSError("it points before its own start")
        self._position = position
        return position

    def read(self, size: int | None = -1) -> bytes:
        left = max(0, self._size - self._position)
        with self._path.open("rb") as file:
            file.seek(self._start + self._position)
            content = file.read(left if size is None or size < 0 else min(size, left))
        self._position += len(content)
        return content


class _TemporaryCopy:
    """An unpacked archive on disk, which is removed once no member is in use."""

    def __init__(self, chunks: Iterable[bytes]) -> None:
        descriptor, name = tempfile.mkstemp(prefix="cellease-")
        self.path = Path(name)
        weakref.finalize(self, self.path.unlink, missing_ok=True)
        with os.fdopen(descriptor, "wb") as file:
            file.writelines(chunks)

    def open(self, mode: str) -> IO[bytes]:
        return self.path.open(mode)


def is_tar(head: bytes) -> bool:
    """Say whether these first 512 bytes are a tar archive's."""
    return head[257:263] in (b"ustar\0", b"ustar ") and b"\0" in head[:257]


def zip_members(path: Path) -> list[Member]:
    """List a zip archive."""
    archive = zipfile.ZipFile(_open_part(path, 0, path.stat().st_size))
    entries = archive.infolist()
    if any(entry.header_offset < 0 for entry in entries):
        raise zipfile.BadZipFile("its directory points outside the file")
    _check_count(path, len(entries))
    return [
        Member(entry.filename, entry.file_size, entry.compress_size, partial(archive.open, entry))
        for entry in entries
    ]


def tar_members(path: Path, unpacked: Iterable[bytes] | None) -> list[Member]:
    """List a tar archive.

    For a compressed archive, pass its unpacked content, because it cannot be read from the middle.
    """
    plain = path if unpacked is None else _TemporaryCopy(unpacked)
    members = []
    with plain.open("rb") as file, tarfile.open(fileobj=file, mode="r:") as archive:
        packed_share = path.stat().st_size / os.fstat(file.fileno()).st_size
        for count, entry in enumerate(archive, 1):
            _check_count(path, count)
            if entry.issparse() or entry.size < 0:
                raise tarfile.ReadError(f"{entry.name!r} is not stored whole")
            if entry.isfile():
                opener = partial(_open_part, plain, entry.offset_data, entry.size)
                packed_size = 1 + int(entry.size * packed_share)
                members.append(Member(entry.name, entry.size, packed_size, opener))
        file.seek(archive.offset)  # The listing stops in silence at a missing or garbled header.
        if file.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
            raise tarfile.ReadError("its end is missing")
    return members


def _open_part(path: Path | _TemporaryCopy, start: int, size: int) -> IO[bytes]:
    return cast(IO[bytes], _FilePart(path, start, size))


def _check_count(path: Path, members: int) -> None:
    if members > MAX_MEMBERS:
        raise InputError(f"{path}: has over {MAX_MEMBERS:,} members, which is the limit")
