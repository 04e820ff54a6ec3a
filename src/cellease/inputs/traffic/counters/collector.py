"""Gather the values of counters from files of any layout, and turn them into readings."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from lxml.etree import _Element

from cellease.arrays import Flags, Floats
from cellease.inputs.traffic.counters.selection import EMPTY, NOT_GIVEN, Selection, finite
from cellease.inputs.traffic.loads import (
    BLANK,
    LEAST_UPTIME,
    histogram_mean,
    impossible,
    why_impossible,
)
from cellease.inputs.traffic.readings import Context, Readings
from cellease.inputs.traffic.tabular.load_columns import check_available
from cellease.notes import Note
from cellease.phrases import quoted
from cellease.tables.numbers import MISSING
from cellease.tables.times.parser import Clock

Texts = list[tuple[int, str]]
"""The column and the text of some counters."""

UNKNOWN = "\0"
"""In place of a text, and impossible in XML: the value is suspect or left out."""

_FIRST_VALUE = 4  # A row holds the numbers of its file, line, stamp and cell, and then its values.
_UNITS = {
    "share": "",
    "percent": ", in per cent",
    "permille": ", in tenths of a per cent",
    "histogram": ", in equal bins",
}


class Collector:
    """Holds rows of values, from one file or many, until they are turned into loads together."""

    def __init__(self, context: Context) -> None:
        self.context, options = context, context.options
        self.selection = Selection(options)
        zone = options.timezone or context.zone
        self.clock = Clock(zone, options.day_first, options.stamps != "start")
        self._has_bins = self.selection.has_bins_in_one_value
        self._no_values = [NOT_GIVEN] * len(self.selection.names)
        self._files: list[str] = []
        self._rows: list[float] = []  # laid end to end
        self._partial_rows: dict[tuple[int, int], list[float]] = {}  # by stamp and cell
        self._unlisted: set[str] = set()
        self._seconds: dict[int, int] = {}  # each stamp's period

    def __len__(self) -> int:
        return len(self._rows) // (_FIRST_VALUE + len(self._no_values))

    def start_file(self, name: str) -> None:
        """Name the file that the next values come from."""
        self._files.append(name)
        self._partial_rows = {}

    def place(self, element: _Element) -> str:
        """Name the file and line of an element."""
        return f"{self._files[-1]}, line {element.sourceline}"

    def stamp(self, time: str, seconds: int, element: _Element) -> int | None:
        """Return the number of a period, unless `slot_minutes` asks for another length."""
        context = self.context
        if seconds not in context.slot_seconds:
            context.slot_seconds[seconds] = self.place(element)
        if (minutes := context.options.slot_minutes) and seconds != round(60 * minutes):
            return None
        if (stamp := context.period_stamps.get((time, seconds))) is None:
            stamp = context.period_stamps[time, seconds] = context.stamps.append(time)
        self._seconds[stamp] = seconds
        return stamp

    def find_counters(self, names: Sequence[str]) -> tuple[dict[int, int], bool]:
        """Note the counters of a block, and find the wanted ones among them."""
        self.context.counters |= dict.fromkeys(name.strip() for name in names)
        return self.selection.find(names)

    def find_cell(self, name: str, full_name: str) -> int:
        """Return an object's row in the cell list, or -1. No two objects may share a row."""
        index = self.context.index
        cell = index.find(name if name in index else full_name)
        if cell < 0:
            self._unlisted.add(full_name)
            return -1
        other = self.context.objects.setdefault(cell, full_name)
        if other.endswith(full_name) or full_name.endswith(other):
            return cell
        problem = f"{other!r} and {full_name!r} both match cell {quoted(index.names[cell])}"
        advice = "say which it is in the dn column of the cell list"
        self.context.name_conflicts.append(f"{self._files[-1]}: {problem}; {advice}")
        return -1

    def leave_out(self, full_name: str) -> None:
        """Note an object for which `find_cell` found no row."""
        if full_name in self._unlisted:
            self.context.unlisted[full_name] = None

    def add(self, element: _Element, stamp: int, cell: int, texts: Texts, is_whole: bool) -> None:
        """Take an object's values. If they are not a whole reading, other blocks may add more."""
        row: list[Any] = [len(self._files) - 1, element.sourceline, stamp, cell, *self._no_values]
        for column, text in texts:
            try:
                number = float(text)
            except ValueError:
                number = math.nan
            if self._has_bins or not math.isfinite(number):
                number = self._other_value(text, number, column, element)
            row[_FIRST_VALUE + column] = number
        if is_whole:
            self._rows += row
        else:
            self._join(row, (stamp, cell))

    def _join(self, row: list[float], key: tuple[int, int]) -> None:
        given = [n for n in range(_FIRST_VALUE, len(row)) if row[n] != NOT_GIVEN]
        earlier = self._partial_rows.get(key)
        if earlier and all(earlier[n] == NOT_GIVEN for n in given):
            for n in given:
                earlier[n] = row[n]
            return
        self._rows += earlier or []  # The same time has come again.
        self._partial_rows[key] = row

    def _other_value(self, text: str, number: float, column: int, element: _Element) -> float:
        """Read a value that may be blank, faulty or a histogram, which gives its mean."""
        if text == UNKNOWN:
            return math.nan
        if all(part.strip().lower() in MISSING for part in text.split(",")):
            return EMPTY
        if self._has_bins and column in self.selection.load:
            return self._histogram(text, element)
        if math.isfinite(number):
            return number
        cause = f"{self.selection.names[column]} is {quoted(text)}, which is not one number"
        if "," in text:
            cause += '; for a load in bins, set load_column and unit = "histogram"'
        return self.fault(element, cause)

    def _histogram(self, text: str, element: _Element) -> float:
        name = self.selection.joined(self.selection.load)
        try:
            counts = [float(count) for count in text.split(",")]
        except ValueError:
            counts = []
        if len(counts) < 2 or not all(0 <= count < math.inf for count in counts):
            cause = 'not the list of counts that unit = "histogram" needs'
            return self.fault(element, f"{name} is {quoted(text)}, which is {cause}")
        bins = self.context.bins = self.context.bins or len(counts)
        if len(counts) != bins:
            return self.fault(element, f"{name} has {len(counts)} bins, and {bins} before")
        return float(histogram_mean(np.array([counts]))[0]) if any(counts) else EMPTY

    def fault(self, element: _Element, cause: str) -> float:
        """Report a faulty value, and return the NaN that stands for it."""
        self._report(iter([f"{self.place(element)}: {cause}"]), 1)
        return math.nan

    def _report(self, faults: Iterator[str | Note], count: int) -> None:
        findings = self.context.findings
        # In a live network each file is judged by its own faults.
        findings.recurring(faults, count, kind=self._files[-1] if findings.is_live else "counters")

    def end_node(self) -> None:
        """Finish a node. Its objects' values, which may come from several blocks, are complete."""
        for row in self._partial_rows.values():
            self._rows += row
        self._partial_rows = {}

    def discard(self) -> None:
        """Forget the rows that are held."""
        self._rows = []

    def readings(self) -> Iterator[Readings]:
        """Yield the loads of the rows that are held, and forget those rows."""
        if not self._rows:
            return
        selection, findings = self.selection, self.context.findings
        rows, self._rows = np.array(self._rows, np.float64).reshape(len(self), -1), []
        is_given = rows[:, _FIRST_VALUE:] != NOT_GIVEN
        load, ratio = selection.load, selection.used + selection.available
        has_load = is_given[:, load].all(axis=1) & bool(load)
        has_ratio = is_given[:, ratio].all(axis=1) & bool(ratio)
        has_ratio &= ~has_load
        if has_load.any():
            loads, is_blank = selection.stated_loads(rows[has_load, _FIRST_VALUE:])
            findings.fact("counters", selection.joined(selection.load) + _UNITS[selection.unit])
            yield self._readings(rows[has_load], loads, is_blank, selection.unit)
        if has_ratio.any():
            values = rows[has_ratio, _FIRST_VALUE:]
            available = selection.joined(selection.available)
            findings.fact("counters", f"{selection.joined(selection.used)} over {available}")
            if not values[:, selection.available].any(axis=1).all():
                findings.fact("read as missing", f"periods in which {available} is 0")
            parts, cells = (selection.used, selection.available), rows[has_ratio, _FIRST_VALUE - 1]
            names = ([selection.names[column] for column in part] for part in parts)
            sums = (finite(values[:, part]).sum(axis=1) for part in parts)
            check_available(self._files[0], names, sums, cells.astype(np.int64), findings)
            readings = self._readings(rows[has_ratio], *selection.ratios(values), "ratio")
            yield readings._replace(is_fallback=bool(selection.load))
        others = is_given[:, selection.beside_load].any(axis=1) & ~(has_load | has_ratio)
        if count := int(others.sum()):  # Their loads may be in another file.
            yield self._readings(rows[others], np.full(count, np.nan), np.zeros(count, bool), "")

    def _readings(self, rows: Floats, loads: Floats, is_blank: Flags, unit: str) -> Readings:
        context, selection, values = self.context, self.selection, rows[:, _FIRST_VALUE:]
        numbers, lines, stamps, cells = rows[:, :_FIRST_VALUE].T.astype(np.int64)
        files = [self._files[number] for number in numbers.tolist()]
        wrong, names = np.flatnonzero(impossible(loads)), context.index.names
        faults = (
            why_impossible(f"{files[row]}, line {lines[row]}", loads[row], names[cells[row]], unit)
            for row in wrong.tolist()
        )
        self._report(faults, len(wrong))
        loads[wrong] = np.nan
        loads[is_blank] = BLANK
        context.periods.update(self._seconds[stamp] for stamp in set(stamps[loads >= 0].tolist()))
        context.clocks.setdefault(self.clock, files[0])
        others = {name: finite(values[:, column]) for name, column in selection.others.items()}
        is_down = None
        if selection.uptime:
            is_down = finite(values[:, selection.uptime[0]]) < 100 * LEAST_UPTIME
        return Readings(files[0], lines, stamps, cells, loads, others, is_down, files)
