"""Stream an XML file, with entities and the network off, in memory that does not grow with it."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import cast

from lxml import etree

from cellease.errors import InputError
from cellease.files.findings import Findings
from cellease.files.sources import Source
from cellease.files.text import unicode_chunks

MAX_SILENCE = 64 << 20
"""The most bytes between two watched elements. The parser itself refuses nesting beyond 256."""

_CHUNK = 1 << 16
_DECLARATION = re.compile(rb"<\?xml\s.*?\?>", re.DOTALL)


def closed_elements(
    source: Source, roots: Sequence[str], watched: Sequence[str], findings: Findings
) -> Iterator[tuple[str, etree._Element]]:
    """Yield each watched element when it is whole, with its name in any namespace, then drop it."""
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
    silence = 0
    try:
        for chunk in chain([_checked_head(next(chunks), transcoded, roots, source)], chunks):
            parser.feed(chunk)
            silence += len(chunk)
            for _, element in cast(Iterator[tuple[str, etree._Element]], parser.read_events()):
                yield element.tag.rpartition("}")[2], element
                element.clear()
                if (parent := element.getparent()) is not None:
                    parent.remove(element)
                silence = 0
            if silence > MAX_SILENCE:
                raise InputError(
                    f"{source.name}: has over 64 MB without a measurement, which is the limit"
                )
        parser.close()
    except etree.XMLSyntaxError as error:
        cause = re.sub(
            r", (use|try) XML_PARSE_HUGE.*?(?=, line|$)", "", error.msg.replace("\n", "")
        )
        raise InputError(
            f"{source.name}: is cut short or is not well-formed XML: {cause}"
        ) from None


def _checked_head(head: bytes, transcoded: bool, roots: Sequence[str], source: Source) -> bytes:
    """Check the root, and put the declaration first, since some writers put a line before it."""
    root = re.search(rb"<(?:[\w.-]+:)?([\w.-]+)", re.sub(rb"(?s)<!--.*?-->", b"", head))
    if b"<!ENTITY" in head:
        raise InputError(f"{source.name}: declares XML entities, which are refused")
    if not root or root[1].decode() not in roots:
        found = f"<{root[1].decode()[:80]}>" if root else "not within its first 64 kB"
        raise InputError(f"{source.name}: is XML whose root is {found}, not {' or '.join(roots)}")
    if declaration := _DECLARATION.search(head):
        rest = head[: declaration.start()] + head[declaration.end() :]
        still_true = not transcoded and b"utf-16" not in declaration[0].lower()
        return declaration[0] + rest if still_true else rest
    return head
