"""Text in any encoding and with any line ends, as UTF-8 in whole lines."""

import codecs
import re
from collections.abc import Iterator
from itertools import chain

from cellease.errors import InputError
from cellease.notes import NoteKind
from cellease.phrases import quoted
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import Source

READ_AS_WINDOWS = NoteKind(
    "{file}: is not UTF-8, so it was read as Windows-1252; if names look wrong, {remedy}"
)

MAX_LINE = 64 << 20

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CONTROL = re.compile(rb"[\x01-\x08]")
_NOT_UTF8 = re.compile("[\udc80-\udcff]+")
_SET_ENCODING = 'set encoding beside the file, such as encoding = "cp1250"'
_QUOTED_LINES = 1000  # A field in quotes may span this many lines.


def text_blocks(
    source: Source, encoding: str | None, findings: Findings, size: int
) -> Iterator[bytes]:
    """Yield about `size` bytes at a time, each ending with a row."""
    _, chunks = unicode_chunks(source, encoding, findings, size)
    head = next(chunks)
    if b"\0" in head and (_CONTROL.search(head) or 2 * head.count(0) > len(head)):
        raise InputError(f"{source.name}: is not text, Parquet or a workbook")
    bare_returns = b"\n" not in head and b"\r" in head
    rest, remedy = bytearray(), findings.advice(_SET_ENCODING)
    for chunk in chain([head], chunks):
        chunk = chunk.replace(b"\r", b"\n") if bare_returns else chunk
        rest += chunk.replace(b"\0", b"") if b"\0" in chunk else chunk  # Fixed-width padding.
        if b"\n" in chunk and (end := _last_row_end(rest)):
            yield _as_utf8(bytes(memoryview(rest)[:end]), source, findings, remedy)
            del rest[:end]
        if len(rest) > MAX_LINE:
            limit = f"{MAX_LINE >> 20} MB"
            raise InputError(f"{source.name}: a line is longer than the limit of {limit}")
    if rest:
        yield _as_utf8(bytes(rest), source, findings, remedy)


def unicode_chunks(
    source: Source, encoding: str | None, findings: Findings, size: int
) -> tuple[bool, Iterator[bytes]]:
    """Return the file's chunks, and whether they are known to be UTF-8.

    They are converted to UTF-8 if the encoding is given, or shown by a byte order mark.
    """
    chunks = source.chunks(size)
    head = next(chunks, b"")
    encoding = _marked_encoding(head) or encoding
    if not encoding:
        return False, chain([head], chunks)
    findings.fact("encoding", encoding.removesuffix("-sig"))
    return True, _transcoded(chain([head], chunks), encoding, source)


def read_text(source: Source, findings: Findings, limit: int) -> str:
    """Return a small file as one string."""
    content = source.read(limit)
    if encoding := _marked_encoding(content):
        content = b"".join(_transcoded(iter([content]), encoding, source))
    return _as_utf8(content, source, findings, "save it as UTF-8").decode()


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0:200:2].count(0), head[1:200:2].count(0)
    if max(even, odd) > 0.3 * len(head[:200]) and min(even, odd) < 3:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _transcoded(chunks: Iterator[bytes], encoding: str, source: Source) -> Iterator[bytes]:
    try:
        "".encode(encoding)  # Refuses codecs that are not for text.
        decoder = codecs.getincrementaldecoder(encoding)()
        for chunk in chunks:
            yield decoder.decode(chunk).encode()
        yield decoder.decode(b"", final=True).encode()
    except LookupError:
        raise InputError(f"{source.name}: unknown encoding {quoted(encoding)}") from None
    except UnicodeError as error:
        raise InputError(f"{source.name}: is not valid {encoding} ({error})") from None


def _last_row_end(chunk: bytearray) -> int:
    """Find the last line end outside quotes. Where quotes do not pair up, any line end will do."""
    last = end = chunk.rfind(b"\n") + 1
    quotes = chunk.count(b'"', 0, end) if b'"' in chunk else 0
    for _ in range(_QUOTED_LINES):
        if quotes % 2 == 0:
            return end
        start = chunk.rfind(b"\n", 0, end - 1) + 1
        quotes, end = quotes - chunk.count(b'"', start, end), start
    return last


def _as_utf8(block: bytes, source: Source, findings: Findings, remedy: str) -> bytes:
    try:
        if not block.isascii():
            block.decode()
    except UnicodeDecodeError:
        findings.fact("encoding", "cp1252")
        findings.warn(READ_AS_WINDOWS(file=source.name, remedy=remedy))
        # Files that were joined may hold both, so what is valid UTF-8 stays as it is.
        return _NOT_UTF8.sub(_from_windows, block.decode(errors="surrogateescape")).encode()
    return block


def _from_windows(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", "replace")
