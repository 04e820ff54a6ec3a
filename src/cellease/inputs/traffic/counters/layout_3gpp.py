"""The layout of 3GPP performance files (TS 32.435 and TS 28.532)."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple, cast

from lxml.etree import _Element

from cellease.errors import InputError
from cellease.inputs.traffic.counters.collector import UNKNOWN, Collector, Texts
from cellease.inputs.traffic.counters.slot_length import nominal_seconds
from cellease.phrases import quoted

_DURATION = re.compile(r"P?(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)(?:\.0*)?S?)?")


class _Block(NamedTuple):
    """The head of one `measInfo`."""

    stamp: int = -1
    wanted: tuple[tuple[int, int, str | None], ...] = ()  # each counter's column, position and `p`
    listed: int = 0  # how many results a list must hold; 0 if they are numbered instead
    is_whole: bool = False  # it holds all the counters of a reading


class MeasurementLayout:
    """Finds the values in `measInfo` blocks, numbered or listed."""

    title = "3GPP performance XML"
    roots = "measCollecFile", "measDataFile"
    watched = "measValue", "measInfo", "measData", "managedElement", "measEntity", "fileHeader"

    def __init__(self, collector: Collector) -> None:
        self._collector = collector
        # What recurs from file to file is worked out once.
        self._positions: dict[tuple[str, ...], tuple[dict[int, int], bool]] = {}
        self._cells_by_node: dict[tuple[str, str], dict[str, tuple[int, str]]] = {}

    def read(self, elements: Iterator[_Element]) -> Iterator[None]:
        """Give a file's values to the collector. Yield before each block, so it can be emptied."""
        collector, prefix, node, block = self._collector, "", "", None
        cells: dict[str, tuple[int, str]] = {}
        for element in elements:
            if (name := element.get("measObjLdn")) is None:
                block, tag = None, element.tag.rpartition("}")[2]
                if tag == "fileHeader":
                    prefix = element.get("dnPrefix", "")
                elif tag in ("managedElement", "measEntity"):
                    node = element.get("localDn", "")
                elif tag == "measData":
                    node = ""
                    collector.end_node()
                elif tag == "measValue":
                    raise InputError(f"{collector.place(element)}: a measValue has no measObjLdn")
                continue
            if block is None:
                yield
                block = self._block(cast(_Element, element.getparent()))
                cells = self._cells_by_node.setdefault((prefix, node), {})
            if block.wanted:
                if name not in cells:
                    full_name = _full_name(prefix, node, name)
                    cells[name] = collector.find_cell(name, full_name), full_name
                cell, full_name = cells[name]
                if cell < 0:
                    collector.leave_out(full_name)
                else:
                    texts = self._texts(element, block)
                    collector.add(element, block.stamp, cell, texts, block.is_whole)

    def _block(self, info: _Element) -> _Block:
        if types := list(info.iterchildren("{*}measType")):
            names = tuple([element.text or "" for element in types])
        else:
            names = tuple(info.findtext("{*}measTypes", "").split())
        if names not in self._positions:
            self._collector.context.counters |= dict.fromkeys(name.strip() for name in names)
            self._positions[names] = self._collector.selection.find(names)
        positions, is_whole = self._positions[names]
        if not positions or (stamp := self._stamp(info)) is None:
            return _Block()
        wanted = [(c, n, types[n].get("p") if types else None) for c, n in positions.items()]
        return _Block(stamp, tuple(wanted), 0 if types else len(names), is_whole)

    def _stamp(self, info: _Element) -> int | None:
        place, period = self._collector.place, next(info.iterchildren("{*}granPeriod"), None)
        if period is None:
            raise InputError(f"{place(info)}: a measInfo has no granPeriod")
        duration = period.get("duration", "")
        if (seconds := _duration_seconds(duration)) is None:
            raise InputError(f"{place(period)}: the duration {quoted(duration)} is not like PT900S")
        if seconds == 0:  # A node that restarts at the end of a period has measured nothing.
            return None
        return self._collector.stamp(period.get("endTime", ""), seconds, period)

    def _texts(self, value: _Element, block: _Block) -> Texts:
        """Return the wanted counters of one object."""
        count = len(value)
        if not count or _is_suspect(value[-1]):
            self._collector.context.findings.fact("read as missing", "suspect or empty values")
            return _unknown(block)
        if block.listed:
            results = (value[0].text or "").split()
            if len(results) == block.listed:
                return [(column, results[position]) for column, position, _ in block.wanted]
            self._collector.fault(value, f"has {len(results)} results for {block.listed} counters")
            return _unknown(block)
        texts = []
        for column, position, p in block.wanted:
            # The result with this `p` is nearly always at the position of its name.
            if position < count and (result := value[position]).get("p") == p:
                texts.append((column, result.text or ""))
            else:
                texts.append((column, _search_result(value, p)))
        return texts


def _unknown(block: _Block) -> Texts:
    return [(column, UNKNOWN) for column, _, _ in block.wanted]


@lru_cache(maxsize=64)
def _duration_seconds(text: str) -> int | None:
    """Read a duration such as `PT900S` or `PT15M`."""
    parts = _DURATION.fullmatch(text.strip()[:16])
    if not parts or not any(parts.groups()):
        return None
    counts = zip(parts.groups("0"), (86_400, 3600, 60, 1), strict=True)
    return nominal_seconds(sum(int(count) * unit for count, unit in counts))


def _full_name(prefix: str, node: str, name: str) -> str:
    """Return an object's whole name: the file's prefix, the node's name, and then its own name.

    Parts that the object's own name already has are not added again.
    """
    if node and "=" not in node:
        node = f"ManagedElement={node}"
    above = [part.strip() for part in f"{prefix},{node}".split(",") if "=" in part]
    first = name.partition(",")[0].strip()
    if first in above:
        above = above[: above.index(first)]
    elif first.startswith("ManagedElement="):
        above = [part for part in above if not part.startswith("ManagedElement=")]
    return ",".join([*dict.fromkeys(above), name])


def _is_suspect(last: _Element) -> bool:
    """Say whether the last child of a `measValue` marks it as unreliable."""
    return (last.text or "").strip().lower() in ("true", "1") and last.tag.endswith("suspect")


def _search_result(value: _Element, p: str | None) -> str:
    return next((r.text or "" for r in value.iterchildren("{*}r") if r.get("p") == p), UNKNOWN)
