"""Find the files behind a path or glob, and open them whatever they are packed in."""

import glob
import gzip
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import IO, Any, Literal, cast

import polars as pl

from cellease.errors import InputError
from cellease.phrases import counted
from cellease.tables.formats.archives import Member, is_tar, tar_members, zip_members
from cellease.tables.formats.frames import to_polars

MAX_EXPANSION = 400
"""A packed file may unpack to this many times its size, or to `ALWAYS_UNPACKED` if that is more."""
ALWAYS_UNPACKED = 64 << 20

Kind = Literal["frame", "parquet", "workbook", "xml", "json", "text"]

_GZIP, _ZIP, _OLD_EXCEL = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_DAMAGE = (
    *(EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile, zipfile.BadZipFile, tarfile.TarError),
    UnicodeDecodeError,  # A zip member's name is garbled.
)
_LITTER = re.compile(r"(^|/)(\.|~\$|__MACOSX/)[^/]*$|/$")


class DamagedFileError(InputError):
    """A file is cut short, empty or unreadable, which no setting can mend."""


@dataclass(frozen=True, eq=False)
class Source:
    """A file, a member of an archive, or a data frame."""

    name: str  # for messages
    path: Path | None = None
    member: Member | None = None
    frame: pl.DataFrame | None = None
    fault: InputError | None = None  # why it could not be opened; raised when it is read

    @cached_property
    def kind(self) -> Kind:
        """The format, judged by the content and never by the file's name."""
        if self.frame is not None:
            return "frame"
        head = self._head
        if head.startswith(b"PAR1"):
            return "parquet"
        if head.startswith((_ZIP, _OLD_EXCEL)):
            return "workbook"
        start = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
        if re.match(rb"<(\?|!|(\w+:)?(meas|OMeS|\w+_MarketDocument)|html)", start):
            return "xml"
        return "json" if re.match(rb'\{\s*"|\[\s*[{\]]', start) else "text"

    @cached_property
    def _head(self) -> bytes:
        return next(self.chunks(512), b"")

    @cached_property
    def is_plain(self) -> bool:
        """Whether the bytes at `path` are the content itself."""
        with self.reading(), self._open() as file:
            return self.member is None and file.read(2) != _GZIP

    def chunks(self, size: int) -> Iterator[bytes]:
        """Yield the unpacked content, `size` bytes at a time."""
        with self.reading(), self._open() as file:
            stream, chunk = file, file.read(size)
            if chunk.startswith(_GZIP):
                file.seek(0)
                stream = cast(IO[bytes], gzip.GzipFile(fileobj=file))
                chunk = stream.read(size)
            unpacked, held = 0, []
            while chunk:
                unpacked += len(chunk)
                packed = self.member.packed_size if self.member else file.tell()
                check_expansion(self.name, packed, unpacked)
                held.append(chunk)
                if unpacked <= MAX_EXPANSION * packed:  # Else it may yet be refused.
                    yield from held
                    held.clear()
                chunk = stream.read(size)
            yield from held

    def read(self, limit: int) -> bytes:
        """Return the whole content, unless it is longer than `limit` bytes."""
        content = bytearray()
        for chunk in self.chunks(1 << 20):
            content += chunk
            if len(content) > limit:
                raise InputError(f"{self.name}: is larger than the limit of {limit >> 20:,} MB")
        return bytes(content)

    def _open(self) -> IO[bytes]:
        if self.fault:
            raise self.fault
        assert self.path is not None
        return self.member.open() if self.member else self.path.open("rb")

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Name this source in any failure to read or unpack it."""
        try:
            yield
        except _DAMAGE as error:
            raise DamagedFileError(f"{self.name}: is cut short or damaged ({error})") from None
        except (RuntimeError, NotImplementedError) as error:  # A zip's password or method.
            raise InputError(f"{self.name}: cannot be unpacked ({error})") from None
        except OSError as error:
            cause = error.strerror or error
            raise DamagedFileError(f"{self.name}: cannot be read ({cause})") from None


def name_of(sources: Sequence[Source]) -> str:
    """Name some sources together."""
    if len(sources) == 1:
        return sources[0].name
    return f"{sources[0].name} and {counted(len(sources) - 1, 'more file')}"


def check_expansion(name: str, packed: int, unpacked: int) -> None:
    """Refuse a file if `packed` bytes of it unpack to too many."""
    if unpacked > max(ALWAYS_UNPACKED, MAX_EXPANSION * packed):
        problem = f"unpacks to more than {MAX_EXPANSION} times its size, which is the limit"
        raise InputError(f"{name}: {problem}; if it is genuine, give it as an unpacked file")


def find_sources(given: Sequence[Any], folder: Path, role: str) -> list[Source]:
    """Turn paths, globs and frames into sources, in order. Paths are relative to `folder`.

    A file that cannot be opened is refused when it is read, so it hides none of the others.
    """
    sources: dict[object, Source] = {}
    real_folder = cache(Path.resolve)
    for position, item in enumerate(given):
        if isinstance(item, str):
            for path in _paths(item, folder, role):
                try:
                    contents = _contents(path)
                except InputError as fault:
                    contents = [Source(str(path), path, fault=fault)]
                real = path.resolve() if path.is_symlink() else real_folder(path.parent) / path.name
                for source in contents:
                    sources[real, source.member and source.member.name] = source
        else:
            name = f"the {role} frame {position + 1}" if len(given) > 1 else f"the {role} frame"
            sources[position] = Source(name, frame=to_polars(item, name))
    return list(sources.values())


def _paths(pattern: str, folder: Path, role: str) -> list[Path]:
    try:
        path = folder / Path(pattern).expanduser()
        if path.is_file():
            return [path]
        if path.is_dir():
            found = _own_files(path) or _files_below(path)
        elif path.name == "**" and path.parent.is_dir():
            found = _own_files(path.parent) + _files_below(path.parent)
        else:
            wanted = str(Path(pattern).expanduser())
            found = [folder / p for p in glob.glob(wanted, root_dir=folder, recursive=True)]  # noqa: PTH207
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{pattern[:200]!r}: cannot be read as {role} ({error})") from None
    files = [p for p in found if p.is_file() and not _LITTER.search(p.name)]
    if not files:
        cause = "no file matches" if path.is_dir() or glob.has_magic(pattern) else "no such file"
        raise InputError(f"{path}: {cause} (given as {role})")
    return sorted(files, key=lambda p: re.sub(r"\d+", lambda m: m[0].zfill(20), str(p)))


def with_subfolders(given: str, folder: Path = Path()) -> str:
    """Return a path that also takes in the subfolders, if `given` would leave some out.

    A folder stands for its own files, as stored scenarios expect, unless it has none.
    """
    with suppress(OSError, ValueError, RuntimeError):
        path = folder / Path(given).expanduser()
        if path.is_dir() and _own_files(path) and _files_below(path):
            return str(Path(given, "**"))
    return given


def _own_files(folder: Path) -> list[Path]:
    return [path for path in folder.iterdir() if path.is_file() and not _LITTER.search(path.name)]


def _files_below(folder: Path) -> list[Path]:
    """List the files of subfolders, apart from hidden or linked ones, results and drafts."""
    found = []
    for inner in (Path(x) for x in os.scandir(folder) if x.is_dir(follow_symlinks=False)):
        if not (inner.name.startswith((".", "__MACOSX")) or _is_output(inner)):
            found += _own_files(inner) + _files_below(inner)
    return found


def _is_output(folder: Path) -> bool:
    summary = folder / "summary.json"
    is_result = summary.is_file() and re.search(rb'"(cellease|revenue)"', summary.read_bytes())
    return bool(is_result) or (folder / "scenario.toml").is_file()


def _contents(path: Path) -> list[Source]:
    """Return the file itself, or its members if it is an archive other than a workbook."""
    whole = Source(str(path), path)
    if is_tar(whole._head):
        with whole.reading():
            members = tar_members(path, None if whole.is_plain else whole.chunks(1 << 20))
    elif whole._head.startswith(_ZIP) and whole.is_plain:
        with whole.reading():
            members = zip_members(path)
            check_expansion(whole.name, path.stat().st_size, sum(m.size for m in members))
        if _WORKBOOK_PARTS.intersection(member.name for member in members):
            return [whole]
    else:
        return [whole]
    kept = {member.name: member for member in members if not _LITTER.search(member.name)}
    if not kept:
        raise DamagedFileError(f"{path}: the archive holds no file")
    return [Source(f"{path}/{name}", path, kept[name]) for name in sorted(kept)]
