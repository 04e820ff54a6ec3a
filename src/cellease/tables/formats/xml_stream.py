"""Stream an XML file, with entities and the network off, in memory that does not grow with it."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any, cast

from lxml import etree

from cellease.errors import InputError
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import DamagedFileError, Source
from cellease.tables.formats.text import unicode_chunks

MAX_BYTES_BETWEEN = 16 << 20
"""The most bytes between two watched elements. The parser itself refuses nesting beyond 256."""

_CHUNK = 1 << 16
_PARSER_OPTIONS: dict[str, Any] = {
    "resolve_entities": False,
    "no_network": True,
    "load_dtd": False,
    "remove_comments": True,
    "remove_pis": True,
    "remove_blank_text": True,
    "collect_ids": False,
}
_WHOLE_FILE_PARSER = etree.XMLParser(**_PARSER_OPTIONS)
_DECLARATION = re.compile(rb"<\?xml\s[^>]*\?>")
_FIRST_TAG = re.compile(
    rb"(?s)(?:\s|<\?.*?\?>|<!--.*?-->)*+<(?P<type>!DOCTYPE\s+)?(?:[\w.-]+:)?(?P<root>[\w.-]+)"
)


class XmlFile:
    """An XML file whose root element has one of the expected names."""

    def __init__(self, source: Source, roots: Sequence[str], findings: Findings) -> None:
        self._name = source.name
        transcoded, self._chunks = unicode_chunks(source, None, findings, _CHUNK)
        self.root, self._head = _checked_head(next(self._chunks), transcoded, roots, source)

    def elements(self, watched: Sequence[str]) -> Iterator[etree._Element]:
        """Yield each wanted element once it is complete, whatever its namespace.

        An element is freed when the next is yielded. Of two nested elements, either may come first.
        """
        tags = [f"{{*}}{name}" for name in watched]
        try:
            if (second := next(self._chunks, None)) is None:  # A small file is faster in one piece.
                yield from etree.fromstring(self._head, _WHOLE_FILE_PARSER).iter(*tags)
            else:
                yield from self._streamed(chain([self._head, second], self._chunks), tags)
        except etree.XMLSyntaxError as error:
            cause = error.msg.replace("\n", "")
            cause = re.sub(r",? (use|try) XML_PARSE_HUGE.*?(?=, line|$)", "", cause)
            problem = "is cut short or is not well-formed XML"
            raise DamagedFileError(f"{self._name}: {problem}: {cause}") from None

    def _streamed(self, chunks: Iterator[bytes], tags: list[str]) -> Iterator[etree._Element]:
        parser = etree.XMLPullParser(tag=tags, **_PARSER_OPTIONS)
        bytes_since, previous = 0, None
        for chunk in chunks:
            parser.feed(chunk)
            bytes_since += len(chunk)
            for _, element in cast(Iterator[tuple[str, etree._Element]], parser.read_events()):
                yield element
                # The parser may still be adding text behind the latest element, so that one stays.
                if previous is not None:
                    previous.clear()
                    cast(etree._Element, previous.getparent()).remove(previous)
                bytes_since, previous = 0, element
            if bytes_since > MAX_BYTES_BETWEEN:
                problem = f"has over {MAX_BYTES_BETWEEN >> 20} MB without a measurement"
                raise InputError(f"{self._name}: {problem}, which is the limit")
        parser.close()


def _checked_head(
    head: bytes, transcoded: bool, roots: Sequence[str], source: Source
) -> tuple[str, bytes]:
    """Return the root's name and the file's first bytes, without any line before `<?xml`."""
    first = _FIRST_TAG.match(head)
    if not first or first["root"].decode() not in roots:
        found = f"<{first['root'].decode()[:80]}>" if first else "not within its first 64 kB"
        raise InputError(f"{source.name}: is XML whose root is {found}, not {' or '.join(roots)}")
    if first["type"]:
        problem = "has a DOCTYPE, which is refused since it can declare entities"
        raise InputError(f"{source.name}: {problem}; these files need none, so remove it")
    if declaration := _DECLARATION.search(head, 0, first.end()):
        rest = head[: declaration.start()] + head[declaration.end() :]
        still_true = not transcoded and b"utf-16" not in declaration[0].lower()
        head = declaration[0] + rest if still_true else rest
    return first["root"].decode(), head
