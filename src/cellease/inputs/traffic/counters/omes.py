"""The layout of Nokia's OMeS files, in which each counter is an element with its own name."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import cast

from lxml.etree import _Element

from cellease.errors import InputError
from cellease.inputs.traffic.counters.collector import Collector
from cellease.phrases import quoted

_OPERATOR = re.compile(r"/MCC-\d+/MNC-\d+$")
_MOST_REMEMBERED = 1000  # lists of counters


class OmesLayout:
    """Finds the values in each `PMMOResult`: an object, then counters by type of measurement."""

    title = "Nokia OMeS XML"
    roots = ("OMeS",)
    watched = "PMMOResult", "PMSetup"

    def __init__(self, collector: Collector) -> None:
        self._collector = collector
        self._positions: dict[tuple[str, ...], tuple[dict[int, int], bool]] = {}
        self._cells: dict[str, int] = {}

    def read(self, elements: Iterator[_Element]) -> Iterator[None]:
        """Give a file's values to the collector. Yield before each `PMSetup`, to let it empty."""
        collector, setup, stamp = self._collector, None, None
        for result in elements:
            if result.tag.endswith("PMSetup"):
                continue
            counters = [counter for part in result if _local_name(part) != "MO" for counter in part]
            positions, is_whole = self._find_counters(counters)
            if not positions:
                continue
            if result.getparent() is not setup:
                yield
                setup = cast(_Element, result.getparent())
                stamp = self._stamp(setup)
            if stamp is not None and (cell := self._cell(result)) >= 0:
                texts = [(column, counters[n].text or "") for column, n in positions.items()]
                collector.add(result, stamp, cell, texts, is_whole)

    def _find_counters(self, counters: list[_Element]) -> tuple[dict[int, int], bool]:
        tags = tuple([counter.tag for counter in counters])
        if tags not in self._positions:
            if len(self._positions) >= _MOST_REMEMBERED:
                self._positions.clear()
            names = list(map(_local_name, counters))
            self._collector.context.counters |= dict.fromkeys(names)
            self._positions[tags] = self._collector.selection.find(names)
        return self._positions[tags]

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
        if name not in self._cells:
            self._cells[name] = self._collector.find_cell(name, name)
        if self._cells[name] < 0:
            self._collector.leave_out(name)
        return self._cells[name]


def _local_name(element: _Element) -> str:
    return element.tag.rpartition("}")[2]


def _object_name(result: _Element) -> str:
    """Return the measured object's `DN`, or make one from a node's `baseId` and `localMoid`."""
    objects = list(result.iterchildren("{*}MO"))
    if not objects:
        return ""
    measured = next((mo for mo in objects if mo.get("dimension") == "network_element"), objects[0])
    texts = {_local_name(child): (child.text or "").strip() for child in measured}
    parts = (texts.get(key, "").removeprefix("DN:") for key in ("baseId", "localMoid"))
    name = texts.get("DN") or "/".join(part.removeprefix("NE-") for part in parts if part)
    return _OPERATOR.sub("", name)
