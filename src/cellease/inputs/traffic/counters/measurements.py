"""The parts of a 3GPP performance file: periods, names of objects, and the values of counters."""

import re
from functools import lru_cache

from lxml.etree import _Element

_DURATION = re.compile(r"P?(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)(?:\.0*)?S?)?")


@lru_cache(maxsize=64)
def duration_seconds(text: str) -> int:
    """Read a duration such as `PT900S` or `PT15M`. Return 0 if it is none."""
    parts = _DURATION.fullmatch(text.strip()[:16])
    counts = parts.groups("0") if parts else ()
    return sum(int(n) * unit for n, unit in zip(counts, (86_400, 3600, 60, 1), strict=False))


def full_name(prefix: str, node: str, name: str) -> str:
    """Put the file's prefix and the node's name before an object's, but not what it repeats."""
    if node and "=" not in node:
        node = f"ManagedElement={node}"
    above = [part.strip() for part in f"{prefix},{node}".split(",") if "=" in part]
    first = name.partition(",")[0].strip()
    if first in above:
        above = above[: above.index(first)]
    elif first.startswith("ManagedElement="):
        above = [part for part in above if not part.startswith("ManagedElement=")]
    return ",".join([*dict.fromkeys(above), name])


def counter_names(info: _Element) -> tuple[tuple[str, ...], list[_Element]]:
    """Return the counters of a `measInfo`, and their `measType` elements unless they are a list."""
    if types := list(info.iterchildren("{*}measType")):
        return tuple([element.text or "" for element in types]), types
    return tuple(info.findtext("{*}measTypes", "").split()), []


def is_suspect(last: _Element) -> bool:
    """Say whether the last child of a `measValue` marks it as unreliable."""
    return (last.text or "").strip().lower() in ("true", "1") and last.tag.endswith("suspect")


def numbered_result(value: _Element, position: int, p: str | None) -> str | None:
    """Return the text of the `r` with this `p`, which is nearly always at `position`."""
    try:
        if (result := value[position]).get("p") == p:
            return result.text
    except IndexError:
        pass
    return next((r.text for r in value.iterchildren("{*}r") if r.get("p") == p), None)
