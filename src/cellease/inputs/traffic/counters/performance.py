"""Readings from 3GPP performance files (TS 32.435 and TS 28.532)."""

import math
from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np
import polars as pl
from lxml.etree import _Element

from cellease.errors import InputError
from cellease.inputs.traffic.columns import STANDARD_RATIO, STANDARD_SHARE, is_percent
from cellease.inputs.traffic.counters import measurements
from cellease.inputs.traffic.loads import impossible, ratio, why_impossible
from cellease.inputs.traffic.readings import Context, Readings
from cellease.phrases import quoted
from cellease.tables.findings import SHOWN_A_CAUSE
from cellease.tables.formats.sources import Source
from cellease.tables.formats.xml_stream import closed_elements
from cellease.tables.numbers import MISSING
from cellease.tables.times.parser import Clock

_ROOTS = ("measCollecFile", "measDataFile")
_WATCHED = ("measValue", "measInfo", "measData", "managedElement", "measEntity", "fileHeader")
_READINGS_AT_ONCE = 20_000
_SHARE, _USED, _AVAILABLE = range(3)  # What a counter is for.


class _Block(NamedTuple):
    """The head of one `measInfo`."""

    stamp: int = -1
    wanted: tuple[tuple[int, int, str | None], ...] = ()  # each counter's role, position and `p`
    listed: int = 0  # how many results a list must hold; 0 if they are numbered instead


class PerformanceReader:
    """Reads files one after another. A cell's percentage counts if it has one, else its ratio."""

    def __init__(self, context: Context) -> None:
        self._context, options = context, context.options
        named = options.load_column, options.used_column, options.available_column
        self._names = [n or "" for n in named] if any(named) else [STANDARD_SHARE, *STANDARD_RATIO]
        self._percent = is_percent(self._names[_SHARE], options)
        self._clock = Clock(
            options.timezone or context.zone, options.day_first, options.stamps != "start"
        )
        # What recurs from file to file is worked out once.
        self._stamps: dict[str, int] = {}
        self._positions: dict[tuple[str, ...], dict[int, int]] = {}
        self._cells_by_node: dict[tuple[str, str], dict[str, int]] = {}
        self._objects: dict[int, str] = {}
        # Of the file being read. Rows are laid end to end: line, stamp, cell, one value or two.
        self._file, self._faults = "", 0
        self._shares: list[float] = []
        self._ratios: list[float] = []
        self._halves: dict[tuple[int, int], dict[int, float]] = {}

    def readings(self, source: Source) -> Iterator[Readings]:
        """Yield the loads of the listed cells."""
        self._file, self._shares, self._ratios, self._halves = source.name, [], [], {}
        self._context.findings.fact("format", "3GPP performance XML")
        if self._context.findings.is_live:  # Each file is judged by its own faults.
            self._faults = 0
        prefix, node, stamp, block = "", "", -1, None
        cells = self._cells_by_node.setdefault((prefix, node), {})
        for element in closed_elements(source, _ROOTS, _WATCHED, self._context.findings):
            if (name := element.get("measObjLdn")) is None:
                block, tag = None, element.tag.rpartition("}")[2]
                if tag == "fileHeader":
                    prefix = element.get("dnPrefix", "")
                elif tag in ("managedElement", "measEntity"):
                    node = element.get("localDn", "")
                elif tag == "measData":
                    node, self._halves = "", {}
                elif tag == "measValue":
                    raise InputError(f"{self._place(element)}: a measValue has no measObjLdn")
                continue
            if block is None:
                block = self._block(cast(_Element, element.getparent()))
                cells = self._cells_by_node.setdefault((prefix, node), {})
                if block.wanted and block.stamp != stamp:  # One time's blocks stay together.
                    stamp = block.stamp
                    if len(self._shares) // 4 + len(self._ratios) // 5 >= _READINGS_AT_ONCE:
                        yield from self._hand_over()
            if block.wanted:
                if (cell := cells.get(name)) is None:
                    cell = cells[name] = self._find_cell(prefix, node, name)
                if cell >= 0:
                    self._take(element, block, cell)
        yield from self._hand_over()

    def _block(self, info: _Element) -> _Block:
        names, types = measurements.counter_names(info)
        if (positions := self._positions.get(names)) is None:
            positions = self._positions[names] = self._find_counters(names)
        if not positions or (stamp := self._stamp(info)) is None:
            return _Block()
        wanted = [(role, n, types[n].get("p") if types else None) for role, n in positions.items()]
        return _Block(stamp, tuple(wanted), 0 if types else len(names))

    def _find_counters(self, names: tuple[str, ...]) -> dict[int, int]:
        """Return the position of each wanted counter, by its role."""
        self._context.counters |= dict.fromkeys(name.strip() for name in names)
        found = {name.strip().casefold(): position for position, name in enumerate(names) if name}
        positions = {
            role: found[name.casefold()]
            for role, name in enumerate(self._names)
            if name and name.casefold() in found
        }
        return {_SHARE: positions[_SHARE]} if _SHARE in positions else positions

    def _stamp(self, info: _Element) -> int | None:
        """Return the number of a block's time, unless `slot_minutes` asks for other periods."""
        period = next(info.iterchildren("{*}granPeriod"), None)
        if period is None:
            raise InputError(f"{self._place(info)}: a measInfo has no granPeriod")
        duration, end = period.get("duration", ""), period.get("endTime", "")
        if not (seconds := measurements.duration_seconds(duration)):
            raise InputError(
                f"{self._place(period)}: the duration {quoted(duration)} is not like PT900S"
            )
        self._context.slot_seconds.setdefault(seconds, self._place(period))
        self._context.periods[seconds] += 1
        if (minutes := self._context.options.slot_minutes) and seconds != round(60 * minutes):
            return None
        if end not in self._stamps:
            self._stamps[end] = int(self._context.stamps.encode(pl.Series([end]))[0])
        return self._stamps[end]

    def _find_cell(self, prefix: str, node: str, name: str) -> int:
        """Return an object's row in the cell list, or -1. No two objects may share a row."""
        index, whole = self._context.index, measurements.full_name(prefix, node, name)
        cell = index.find(name if name in index else whole)
        if cell < 0:
            self._context.strangers[whole] = None
            return -1
        other = self._objects.setdefault(cell, whole)
        if other.endswith(whole) or whole.endswith(other):
            return cell
        self._context.rivals.append(
            f"{self._file}: {other!r} and {whole!r} both match cell {quoted(index.names[cell])}; "
            "say which it is in the dn column of the cell list"
        )
        return -1

    def _take(self, value: _Element, block: _Block, cell: int) -> None:
        numbers, line = self._numbers(value, block), cast(int, value.sourceline)
        role = block.wanted[0][0]
        if role == _SHARE:
            self._shares += line, block.stamp, cell, numbers[0]
        elif len(numbers) == 2:
            self._ratios += line, block.stamp, cell, *numbers
        else:  # The other counter is in another block.
            pair = self._halves.pop((block.stamp, cell), {}) | {role: numbers[0]}
            if len(pair) == 2:
                self._ratios += line, block.stamp, cell, pair[_USED], pair[_AVAILABLE]
            else:
                self._halves[block.stamp, cell] = pair

    def _numbers(self, value: _Element, block: _Block) -> list[float]:
        """Return the wanted counters of one object; NaN for those that it does not give."""
        if not len(value) or measurements.is_suspect(value[-1]):
            self._context.findings.fact("read as missing", "suspect or empty values")
            return [math.nan] * len(block.wanted)
        results = (value[0].text or "").split() if block.listed else []
        if len(results) != block.listed:
            counts = f"{len(results)} results for {block.listed} counters"
            self._problem(f"{self._place(value)}: has {counts}")
            return [math.nan] * len(block.wanted)
        numbers = []
        for role, position, p in block.wanted:
            text = (
                results[position] if results else measurements.numbered_result(value, position, p)
            )
            try:
                number = float(text or "nan")
            except ValueError:
                number = math.nan if str(text).strip().lower() in MISSING else math.inf
            if math.isinf(number):
                cause = f"{self._names[role]} is {quoted(text)}, which is not one number"
                self._problem(f"{self._place(value)}: {cause}")
                number = math.nan
            numbers.append(number)
        return numbers

    def _hand_over(self) -> Iterator[Readings]:
        shares, ratios = np.reshape(self._shares, (-1, 4)), np.reshape(self._ratios, (-1, 5))
        self._shares, self._ratios = [], []
        if len(shares) and (len(ratios) or self._halves):
            covered = set(map(tuple, shares[:, 1:3].tolist()))
            ratios = ratios[
                [(stamp, cell) not in covered for stamp, cell in ratios[:, 1:3].tolist()]
            ]
            self._halves = {key: half for key, half in self._halves.items() if key not in covered}
        for rows, names in ((shares, self._names[:_USED]), (ratios, self._names[_USED:])):
            if len(rows):
                yield self._readings(rows, names)

    def _readings(self, rows: np.ndarray, names: list[str]) -> Readings:
        context, is_ratio = self._context, len(names) == 2
        lines, stamps, cells = rows[:, :3].T.astype(np.int64)
        percent = self._percent and not is_ratio
        loads = ratio(rows[:, 3], rows[:, 4]) if is_ratio else rows[:, 3] / (100 if percent else 1)
        if is_ratio and not rows[:, 4].all():
            context.findings.fact("read as missing", f"periods in which {names[1]} is 0")
        wrong = np.flatnonzero(impossible(loads))
        for row in wrong[:SHOWN_A_CAUSE].tolist():
            cell = quoted(context.index.names[cells[row]])
            cause = why_impossible(
                loads[row], cell, "ratio" if is_ratio else "percent" if percent else "share"
            )
            self._problem(f"{self._file}, line {lines[row]}: {cause}")
        context.findings.faults += len(wrong[SHOWN_A_CAUSE:])
        loads[wrong] = np.nan
        shown = " over ".join(names)
        context.findings.fact("counters", f"{shown}, in per cent" if percent else shown)
        context.clocks.setdefault(self._clock, self._file)
        return Readings(self._file, lines, stamps, cells, loads, "line")

    def _problem(self, text: str) -> None:
        self._faults += 1
        if self._faults <= SHOWN_A_CAUSE:
            self._context.findings.problem(text)
        elif self._faults == SHOWN_A_CAUSE + 1:
            self._context.findings.problem(f"{self._file}: more such problems follow")
        else:
            self._context.findings.faults += 1

    def _place(self, element: _Element) -> str:
        return f"{self._file}, line {element.sourceline}"
