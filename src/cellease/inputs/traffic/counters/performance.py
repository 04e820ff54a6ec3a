"""Readings from counter files: those of 3GPP (TS 32.435 and TS 28.532), and Nokia's OMeS."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import cache, lru_cache
from typing import NamedTuple, cast

from lxml.etree import _Element

from cellease.errors import InputError
from cellease.inputs.traffic.counters.collector import UNKNOWN, Collector, Texts
from cellease.inputs.traffic.readings import Context, Readings
from cellease.inputs.traffic.slots import nominal_seconds
from cellease.phrases import quoted
from cellease.tables.formats.sources import Source
from cellease.tables.formats.xml_stream import XmlFile

_READINGS_AT_ONCE = 20_000

_DURATION = re.compile(r"P?(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)(?:\.0*)?S?)?")

_OPERATOR = re.compile(r"/MCC-\d+/MNC-\d+$")
_MOST_REMEMBERED = 1000  # lists of counters


class PerformanceReader:
    """Reads files one after another. Small files give their loads together, which is faster."""

    def __init__(self, context: Context) -> None:
        self._findings, self._collector = context.findings, Collector(context)
        layouts = MeasurementLayout(self._collector), OmesLayout(self._collector)
        self._layouts = {root: layout for layout in layouts for root in layout.roots}

    def readings(self, source: Source) -> Iterator[Readings]:
        """Yield a file's loads. Unless live, the last may be held until `rest` is called."""
        collector, file = self._collector, XmlFile(source, list(self._layouts), self._findings)
        layout = self._layouts[file.root]
        self._findings.fact("format", layout.title)
        collector.start_file(source.name)
        try:
            for _ in layout.read(file.elements(layout.watched)):
                if len(collector) >= _READINGS_AT_ONCE:
                    yield from collector.readings()
        except InputError:
            if self._findings.is_live:
                collector.discard()
            raise
        collector.end_node()
        if self._findings.is_live:  # Each file is judged alone.
            yield from collector.readings()

    def rest(self) -> Iterator[Readings]:
        """Yield the loads that are still held."""
        return self._collector.readings()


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
        self._find_counters = cache(collector.find_counters)
        self._cells_by_node: dict[tuple[str, str], dict[str, tuple[int, str]]] = {}

    def read(self, elements: Iterator[_Element]) -> Iterator[None]:
        """Give a file's values to the collector. Yield before each block, so it can be emptied."""
        collector, prefix, node, block = self._collector, "", "", None
        cells: dict[str, tuple[int, str]] = {}
        for element in elements:
            if (name := element.get("measObjLdn")) is None:
                block, tag = None, _local_name(element.tag)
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
        positions, is_whole = self._find_counters(names)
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
                found = (r.text or "" for r in value.iterchildren("{*}r") if r.get("p") == p)
                texts.append((column, next(found, UNKNOWN)))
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


class OmesLayout:
    """Finds the values in each `PMMOResult`: an object, then an element named for each counter."""

    title = "Nokia OMeS XML"
    roots = ("OMeS",)
    watched = "PMMOResult", "PMSetup"

    def __init__(self, collector: Collector) -> None:
        self._collector = collector
        self._find_counters = lru_cache(_MOST_REMEMBERED)(
            lambda tags: collector.find_counters([*map(_local_name, tags)])
        )
        self._find_cell = cache(lambda name: collector.find_cell(name, name))

    def read(self, elements: Iterator[_Element]) -> Iterator[None]:
        """Give a file's values to the collector. Yield before each `PMSetup`, to let it empty."""
        collector, setup, stamp = self._collector, None, None
        for result in elements:
            if result.tag.endswith("PMSetup"):
                continue
            counters = [c for part in result if _local_name(part.tag) != "MO" for c in part]
            positions, is_whole = self._find_counters(tuple([c.tag for c in counters]))
            if not positions:
                continue
            if result.getparent() is not setup:
                yield
                setup = cast(_Element, result.getparent())
                stamp = self._stamp(setup)
            if stamp is not None and (cell := self._cell(result)) >= 0:
                texts = [(column, counters[n].text or "") for column, n in positions.items()]
                collector.add(result, stamp, cell, texts, is_whole)

    def _stamp(self, setup: _Element) -> int | None:
        """Stamp a period by its end, as 3GPP files do, so that both kinds can be mixed."""
        place = self._collector.place(setup)
        start, interval = setup.get("startTime", "").strip(), setup.get("interval", "").strip()
        if not re.fullmatch(r"[1-9]\d{0,5}", interval):
            raise InputError(f"{place}: the interval {quoted(interval)} is not a number of minutes")
        try:
            time = datetime.fromisoformat(start)
            if self._collector.clock.ends:
                time += timedelta(minutes=int(interval))
        except (ValueError, OverflowError):
            raise InputError(f"{place}: the startTime {quoted(start)} is not a time") from None
        return self._collector.stamp(time.isoformat(), 60 * int(interval), setup)

    def _cell(self, result: _Element) -> int:
        if not (name := _object_name(result)):
            raise InputError(f"{self._collector.place(result)}: a PMMOResult names no object")
        if (cell := self._find_cell(name)) < 0:
            self._collector.leave_out(name)
        return cell


def _local_name(tag: str) -> str:
    return tag.rpartition("}")[2]


def _object_name(result: _Element) -> str:
    """Return the measured object's `DN`, or make one from a node's `baseId` and `localMoid`."""
    objects = list(result.iterchildren("{*}MO"))
    if not objects:
        return ""
    measured = next((mo for mo in objects if mo.get("dimension") == "network_element"), objects[0])
    texts = {_local_name(child.tag): (child.text or "").strip() for child in measured}
    parts = (texts.get(key, "").removeprefix("DN:") for key in ("baseId", "localMoid"))
    name = texts.get("DN") or "/".join(part.removeprefix("NE-") for part in parts if part)
    return _OPERATOR.sub("", name)
