"""Readings from 3GPP performance files (TS 32.435 and TS 28.532)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import cast

import numpy as np
import polars as pl
from lxml.etree import _Element

from cellease.errors import InputError
from cellease.files.headers import key
from cellease.files.markup import closed_elements
from cellease.files.numbers import NumberStyle
from cellease.files.sources import Source
from cellease.files.times import Clock
from cellease.files.traffic.columns import (
    STANDARD_RATIO,
    STANDARD_SHARE,
    impossible,
    is_percent,
    ratio,
    why_impossible,
)
from cellease.files.traffic.readings import Context, Readings
from cellease.model.phrases import quoted

_ROOTS = ("measCollecFile", "measDataFile")
_WATCHED = ("measValue", "measInfo", "measData", "managedElement", "measEntity", "fileHeader")
_DURATION = re.compile(r"P?(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)(?:\.0*)?S?)?")
_READINGS_AT_ONCE = 50_000
_SHARE, _USED, _AVAILABLE = range(3)

_Row = tuple[int, str, int, str | None, str | None]  # line, stamp, cell, one value or two


@dataclass(frozen=True)
class _Group:
    """The head of one `measInfo`: its time, and where it keeps the counters that are wanted."""

    stamp: str
    size: int
    places: dict[int, tuple[int, str | None]]  # by role: position in a list, and `p`


class PerformanceFile:
    """Reads one file. A node's percentages count if it has any, and else its ratios."""

    def __init__(self, source: Source, context: Context) -> None:
        self.source, self.context = source, context
        options = context.options
        names = (STANDARD_SHARE, *STANDARD_RATIO)
        if options.load_column or options.used_column:
            names = (
                options.load_column or "",
                options.used_column or "",
                options.available_column or "",
            )
        self._names = names
        self._roles = {name.casefold(): role for role, name in enumerate(names) if name}
        self._prefix = self._node = ""
        self._cells: dict[str, int] = {}
        self._shares: list[_Row] = []
        self._ratios: list[_Row] = []
        self._halves: dict[tuple[str, int], dict[int, str | None]] = {}
        self._has_shares = False

    def readings(self) -> Iterator[Readings]:
        """Yield the loads of the listed cells."""
        group = None
        for tag, element in closed_elements(self.source, _ROOTS, _WATCHED, self.context.findings):
            if tag == "measValue":
                group = group or self._group(element)
                if group.places:
                    self._take(element, group)
            elif tag == "fileHeader":
                self._prefix = element.get("dnPrefix", "")
            elif tag in ("managedElement", "measEntity"):
                self._node, self._cells = element.get("localDn", ""), {}
            else:
                group = None
            if tag == "measData":
                self._halves, self._has_shares = {}, False
            if len(self._shares) + len(self._ratios) >= _READINGS_AT_ONCE:
                yield from self._hand_over()
        yield from self._hand_over()

    def _group(self, value: _Element) -> _Group:
        head = list(value.itersiblings(preceding=True))[::-1]
        counters: list[tuple[str, str | None]] = []
        period = None
        for element in head:
            if element.tag.endswith("measType"):
                counters.append(((element.text or "").strip(), element.get("p")))
            elif element.tag.endswith("measTypes"):
                counters += [(name, None) for name in (element.text or "").split()]
            elif element.tag.endswith("granPeriod"):
                period = element
        self.context.counters |= {name: None for name, _ in counters}
        roles = (self._roles.get(name.casefold()) for name, _ in counters)
        places = {role: (n, counters[n][1]) for n, role in enumerate(roles) if role is not None}
        if not places:
            return _Group("", 0, {})
        if period is None:
            raise InputError(f"{self._place(value)}: its measInfo has no granPeriod")
        if not self._is_wanted(period):
            return _Group("", 0, {})
        return _Group(period.get("endTime", ""), len(counters), places)

    def _is_wanted(self, period: _Element) -> bool:
        """Note the period's length. A file may hold several, of which `slot_minutes` picks one."""
        text, minutes = period.get("duration", "").strip(), self.context.options.slot_minutes
        parts = _DURATION.fullmatch(text[:40])
        units = zip(parts.groups("0"), (86_400, 3600, 60, 1), strict=True) if parts else ()
        seconds = sum(int(count) * unit for count, unit in units)
        if not seconds:
            raise InputError(
                f"{self._place(period)}: the duration {quoted(text)} is not like PT900S"
            )
        self.context.slot_seconds.setdefault(seconds, self._place(period))
        return minutes is None or seconds == round(60 * minutes)

    def _take(self, value: _Element, group: _Group) -> None:
        name = value.get("measObjLdn", "")
        cell = self._cells.get(name)
        if cell is None:
            cell = self._cells[name] = self._find_cell(name)
        if cell < 0:
            return
        found, line = self._values(value, group), cast(int, value.sourceline)
        if _SHARE in found:
            self._has_shares = True
            self._shares.append((line, group.stamp, cell, found[_SHARE], None))
        elif not self._has_shares:
            if len(found) < 2:  # The other counter is in another block.
                found |= self._halves.pop((group.stamp, cell), {})
            if len(found) < 2:
                self._halves[group.stamp, cell] = found
            else:
                self._ratios.append((line, group.stamp, cell, found[_USED], found[_AVAILABLE]))

    def _values(self, value: _Element, group: _Group) -> dict[int, str | None]:
        size = len(value)
        last = value[-1] if size else value
        if not size or (
            last.tag.endswith("suspect") and (last.text or "").strip().lower() in ("true", "1")
        ):
            return dict.fromkeys(group.places)
        if size <= 2 and value[0].tag.endswith("measResults"):
            results = (value[0].text or "").split()
            if len(results) != group.size:
                raise InputError(
                    f"{self._place(value)}: has {len(results)} results for {group.size} counters"
                )
            return {role: results[position] for role, (position, _) in group.places.items()}
        found = {}
        for role, (position, p) in group.places.items():
            result = value[position] if position < size else last
            if result.get("p") == p:
                found[role] = result.text
            else:
                found[role] = next((other.text for other in value if other.get("p") == p), None)
        return found

    def _find_cell(self, name: str) -> int:
        """Put the node's name in front, unless the object's name repeats it."""
        node = self._node.rpartition(",")[2]
        node = node if "=" in node or not node else f"ManagedElement={node}"
        above = [self._prefix, self._node.rpartition(",")[0], node]
        tail = name.partition(f"{node},")[2] if node and f"{node}," in name else name
        index = self.context.index
        whole = tail if "managedelement" in key(tail) else ",".join(filter(None, [*above, tail]))
        whole = whole if "=" in name and name not in index else name
        cell = index.find(whole)
        if cell < 0:
            self.context.strangers[whole] = None
        return cell

    def _hand_over(self) -> Iterator[Readings]:
        covered = (
            {(stamp, cell) for _, stamp, cell, _, _ in self._shares} if self._ratios else set()
        )
        ratios = [row for row in self._ratios if row[1:3] not in covered]
        for rows, is_ratio in ((self._shares, False), (ratios, True)):
            if rows:
                yield self._readings(rows, is_ratio)
        self._shares, self._ratios = [], []

    def _readings(self, rows: list[_Row], is_ratio: bool) -> Readings:
        context, findings = self.context, self.context.findings
        lines, stamps, cells, *texts = zip(*rows, strict=True)
        columns = [pl.Series(column, dtype=pl.String) for column in texts[: 1 + is_ratio]]
        names = self._names[_USED:] if is_ratio else self._names[:_USED]
        # A comma makes an array here, never a decimal mark.
        numbers = NumberStyle(".").read([column.str.replace(",", ";") for column in columns])
        percent = not is_ratio and is_percent(names[0], context.options)
        loads = (
            ratio(*numbers.values.reshape(2, -1))
            if is_ratio
            else numbers.values / (100 if percent else 1)
        )
        for position in np.flatnonzero(numbers.unreadable)[:1].tolist():
            column, row = divmod(position, len(rows))
            cause = f"{names[column]} is {quoted(columns[column][row])}, which is not one number"
            findings.problem(f"{self.source.name}, line {lines[row]}: {cause}")
        for row in np.flatnonzero(impossible(loads))[:1].tolist():
            cause = why_impossible(
                loads[row], quoted(context.index.names[cells[row]]), percent, is_ratio
            )
            findings.problem(f"{self.source.name}, line {lines[row]}: {cause}")

        findings.fact("format", "3GPP performance XML")
        findings.fact("counters", " over ".join(names) + ", in per cent" * percent)
        options = context.options
        clock = Clock(
            options.timezone or context.zone, options.day_first, options.stamps != "start"
        )
        context.clocks.setdefault(clock, self.source.name)
        codes = context.stamps.encode(pl.Series(stamps))
        return Readings(self.source.name, np.array(lines), codes, np.array(cells), loads, "line")

    def _place(self, element: _Element) -> str:
        return f"{self.source.name}, line {element.sourceline}"
