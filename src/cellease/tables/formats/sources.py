"""Find the files behind a path or glob, and open them whatever they are packed in."""

import glob
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO, Any, Literal, cast

import polars as pl

from cellease.errors import InputError
from cellease.phrases import counted
from cellease.tables.formats.frames import to_polars

MAX_EXPANSION = 400
"""A packed file may unpack to this many times its size, or to `ALWAYS_UNPACKED` if that is more."""
ALWAYS_UNPACKED = 64 << 20

Kind = Literal["frame", "parquet", "workbook", "xml", "json", "text"]

_GZIP, _ZIP, _OLD_EXCEL = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_DAMAGE = (
    *(EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile, zipfile.BadZipFile),
    *(UnicodeDecodeError, KeyError),  # A zip member's name is garbled, or the member is gone.
)
_LITTER = re.compile(r"(^|/)(\.|~\$|__MACOSX/)[^/]*$|/$")


class DamagedFileError(InputError):
    """A file is cut short, empty or unreadable, which no setting can mend."""


@dataclass(frozen=True, eq=False)
class Source:
    """A file, a member of a zip archive, or a data frame."""

    name: str  # for messages
    path: Path | None = None
    member: str | None = None
    frame: pl.DataFrame | None = None
    fault: InputError | None = None  # why it could not be opened; raised when it is read

    @cached_property
    def kind(self) -> Kind:
        """What the content is. A file's name is no guide."""
        if self.frame is not None:
            return "frame"
        head = next(self.chunks(512), b"")
        if head.startswith(b"PAR1"):
            return "parquet"
        if head.startswith((_ZIP, _OLD_EXCEL)):
            return "workbook"
        start = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
        if re.match(rb"<(\?|!|(\w+:)?meas|html)", start):
            return "xml"
        return "json" if re.match(rb'\{\s*"|\[\s*[{\]]', start) else "text"

    @cached_property
    def is_plain(self) -> bool:
        """Whether the bytes at `path` are the content itself."""
        with self.reading() as stack:
            return self.member is None and stack.enter_context(self._file()).read(2) != _GZIP

    def chunks(self, size: int) -> Iterator[bytes]:
        """Yield the unpacked content, `size` bytes at a time."""
        with self.reading() as stack:
            file = stream = stack.enter_context(self._file())
            if self.member is not None:
                archive = stack.enter_context(zipfile.ZipFile(file))
                stream = stack.enter_context(archive.open(self.member))
            packed = stream.read(2) == _GZIP
            stream.seek(0)
            if packed:
                stream = cast(IO[bytes], stack.enter_context(gzip.GzipFile(fileobj=stream)))
            unpacked, held = 0, []
            while chunk := stream.read(size):
                unpacked += len(chunk)
                check_expansion(self.name, file.tell(), unpacked)
                held.append(chunk)
                if unpacked <= MAX_EXPANSION * file.tell():  # Else it may yet be refused.
                    yield from held
                    held.clear()
            yield from held

    def read(self, limit: int) -> bytes:
        """Return the whole content, unless it is longer than `limit` bytes."""
        content = bytearray()
        for chunk in self.chunks(1 << 20):
            content += chunk
            if len(content) > limit:
                raise InputError(f"{self.name}: is larger than the limit of {limit >> 20:,} MB")
        return bytes(content)

    def _file(self) -> IO[bytes]:
        if self.fault:
            raise self.fault
        assert self.path is not None
        return self.path.open("rb")

    @contextmanager
    def reading(self) -> Iterator[ExitStack]:
        """Close what is put on the stack, and name this source in any failure to unpack it."""
        try:
            with ExitStack() as stack:
                yield stack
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
        raise InputError(
            f"{name}: unpacks to more than {MAX_EXPANSION} times its size, which is the limit; "
            "if it is genuine, give it as an unpacked file"
        )


def find_sources(given: Sequence[Any], folder: Path, role: str) -> list[Source]:
    """Turn paths, globs and frames into sources, in order. Paths are relative to `folder`.

    A file that cannot be opened is refused when it is read, so it hides none of the others.
    """
    sources: dict[object, Source] = {}
    for position, item in enumerate(given):
        if isinstance(item, str):
            for path in _paths(item, folder, role):
                try:
                    contents = _contents(path)
                except InputError as fault:
                    contents = [Source(str(path), path, fault=fault)]
                sources |= {(path.resolve(), source.member): source for source in contents}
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
            found = list(path.iterdir())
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


def _contents(path: Path) -> list[Source]:
    """Return the file itself, or its members if it is a zip archive other than a workbook."""
    whole = Source(str(path), path)
    with whole.reading() as stack:
        stream = stack.enter_context(whole._file())
        if stream.read(4) != _ZIP:
            return [whole]
        archive = stack.enter_context(zipfile.ZipFile(stream))
        if any(part.header_offset < 0 for part in archive.infolist()):
            raise zipfile.BadZipFile("its directory points outside the file")
        members, unpacked = archive.namelist(), sum(part.file_size for part in archive.infolist())
        check_expansion(whole.name, path.stat().st_size, unpacked)
    if _WORKBOOK_PARTS.intersection(members):
        return [whole]
    kept = sorted(member for member in members if not _LITTER.search(member))
    if not kept:
        raise DamagedFileError(f"{path}: the archive holds no file")
    return [Source(f"{path}/{member}", path, member) for member in kept]
