"""Stream an XML file, with entities and the network off, in memory that does not grow with it."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import cast

from lxml import etree

from cellease.errors import InputError
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import DamagedFileError, Source
from cellease.tables.formats.text import unicode_chunks

MAX_SILENCE = 16 << 20
"""The most bytes between two watched elements. The parser itself refuses nesting beyond 256."""

_CHUNK = 1 << 16
_DECLARATION = re.compile(rb"<\?xml\s[^>]*\?>")
_FIRST_TAG = re.compile(
    rb"(?s)(?:\s|<\?.*?\?>|<!--.*?-->)*+<(?P<type>!DOCTYPE\s+)?(?:[\w.-]+:)?(?P<root>[\w.-]+)"
)


def closed_elements(
    source: Source, roots: Sequence[str], watched: Sequence[str], findings: Findings
) -> Iterator[etree._Element]:
    """Yield each watched element, in any namespace, when it is whole. It lasts until the next."""
    parser = etree.XMLPullParser(
        tag=[f"{{*}}{name}" for name in watched],
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        remove_comments=True,
        remove_pis=True,
        remove_blank_text=True,
        collect_ids=False,
    )
    transcoded, chunks = unicode_chunks(source, None, findings, _CHUNK)
    silence, previous = 0, None
    try:
        for chunk in chain([_checked_head(next(chunks), transcoded, roots, source)], chunks):
            parser.feed(chunk)
            silence += len(chunk)
            for _, element in cast(Iterator[tuple[str, etree._Element]], parser.read_events()):
                yield element
                # The parser may still be adding text behind the latest element, so that one stays.
                if previous is not None:
                    previous.clear()
                    cast(etree._Element, previous.getparent()).remove(previous)
                silence, previous = 0, element
            if silence > MAX_SILENCE:
                raise InputError(
                    f"{source.name}: has over {MAX_SILENCE >> 20} MB without a measurement, "
                    "which is the limit"
                )
        parser.close()
    except etree.XMLSyntaxError as error:
        cause = error.msg.replace("\n", "")
        cause = re.sub(r",? (use|try) XML_PARSE_HUGE.*?(?=, line|$)", "", cause)
        raise DamagedFileError(
            f"{source.name}: is cut short or is not well-formed XML: {cause}"
        ) from None


def _checked_head(head: bytes, transcoded: bool, roots: Sequence[str], source: Source) -> bytes:
    """Check the root, and put the declaration first, since some writers put a line before it."""
    first = _FIRST_TAG.match(head)
    if not first or first["root"].decode() not in roots:
        found = f"<{first['root'].decode()[:80]}>" if first else "not within its first 64 kB"
        raise InputError(f"{source.name}: is XML whose root is {found}, not {' or '.join(roots)}")
    if first["type"]:
        raise InputError(
            f"{source.name}: has a DOCTYPE, which is refused since it can declare entities; "
            "3GPP files need none, so remove it"
        )
    if declaration := _DECLARATION.search(head, 0, first.end()):
        rest = head[: declaration.start()] + head[declaration.end() :]
        still_true = not transcoded and b"utf-16" not in declaration[0].lower()
        return declaration[0] + rest if still_true else rest
    return head
