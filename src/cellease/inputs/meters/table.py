"""Read the rows of meter files into each meter's values by time."""

import re
import unicodedata
from pathlib import PurePath
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellease.arrays import Floats, Integers
from cellease.errors import InputError
from cellease.inputs.cells.index import CellIndex
from cellease.inputs.traffic.grid import Grid
from cellease.inputs.traffic.readings import Readings
from cellease.inputs.traffic.repeats import settle_repeats
from cellease.inputs.traffic.tabular.cell_names import NameParts
from cellease.notes import NoteKind
from cellease.phrases import listed, quoted
from cellease.settings.scenario_keys import MetersFile
from cellease.settings.value_types import names_in
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import Source, name_of
from cellease.tables.headers import CELL, Header
from cellease.tables.labels import Labels
from cellease.tables.reader import Block, Table, is_note, open_table
from cellease.tables.times.parser import Clock, Instants, parse_times
from cellease.tables.times.time_columns import find_times, has_times
from cellease.tables.words import word_list, words

WATT_HOURS = {"Wh": 1.0, "kWh": 1e3, "MWh": 1e6}
"""The units of the energy of a period."""
WATTS = {"W": 1.0, "kW": 1e3}
"""The units of mean power."""

_UNIT = re.compile(
    r"(?<![a-z])(?P<prefix>kilo|mega|milli|[kmg\u03bc]|)\s?(?:watts?|w)"
    r"(?P<hours>[ \u00b7\u22c5.*-]?(?:hours?|hrs?|h))?(?![a-z])",
    re.IGNORECASE,
)
_CHANGES_THE_UNIT = re.compile(
    r"(?i)/|(?<![a-z])(per|max|maximum|peak|thousands?|hundreds?|reactive|apparent)(?![a-z])"
    r"|(?<![a-z])[x*\u00d7]\s?\d|\^"
)
_NUMBER_BEFORE = re.compile(r"\d[\s*x\u00d7]*$")
_PREFIXES = {"": "", "k": "k", "kilo": "k", "mega": "M"}
_METER = (*word_list("meter meterid metername radio sharedradio site bs basestation"), *CELL)
_ENERGY = {"energy", "consumption", "power", "reading", "value", "verbrauch"}
_METERS_A_GRID = 32
"""Each meter may have times of its own, so a grid of all times and all meters could be huge."""

NEGATIVE_READINGS = NoteKind(
    "{file}: left out {readings:counted negative reading}, as a counter's reset gives"
)
UNIT_AS_SET = NoteKind("{place}: {heading:quoted} is read in the unit that is set, {unit}")


class MeterTable(NamedTuple):
    """Every value of the meter files."""

    meters: list[tuple[Integers, Floats]]  # each one's stamps and values, in order of time
    are_ends: bool
    unit: str
    unlisted: dict[str, str]  # meters that match no cell, each with its first place


class _Rows(NamedTuple):
    """Rows of the files. Times and meters are given by their numbers."""

    file: NDArray[np.int32]
    row: NDArray[np.int32]
    stamp: NDArray[np.int32]
    meter: NDArray[np.int32]
    value: Floats


class MeterReader:
    """Reads the files of one `[meters]` table."""

    def __init__(
        self, options: MetersFile, zone: str, index: CellIndex, findings: Findings
    ) -> None:
        self._options, self._zone, self._index, self._findings = options, zone, index, findings
        self._stamps, self._names = Labels(), Labels()
        self._meter_of_name = np.empty(0, np.int64)  # -1 for one that is not listed
        self._files: list[str] = []
        self._parts = [_Rows._make([*np.empty((4, 0), np.int32), np.empty(0)])]
        self._unlisted: dict[str, str] = {}
        self._file_by_clock_and_unit: dict[tuple[Clock, str], str] = {}
        self._negative, self._are_named_by_file = 0, False

    def read(self, sources: list[Source]) -> MeterTable:
        """Return the values of all files."""
        name, count = name_of(sources), len(self._index.names)
        self._are_named_by_file = any(self._index.find(_stem(x)) >= 0 for x in sources)
        for source in sources:
            self._read_file(source)
        ((clock, unit), first), *others = self._file_by_clock_and_unit.items()
        if others:
            problem = "differ in their unit or in how they head their times"
            advice = "set unit, timezone or stamps under [meters] if one holds for both"
            raise InputError(f"{first} and {others[0][1]} {problem}; {advice}")
        if self._negative:
            self._findings.warn(NEGATIVE_READINGS(file=name, readings=self._negative))
        rows, self._parts = _Rows._make(map(np.concatenate, zip(*self._parts, strict=True))), []
        if not len(rows.value):
            nothing = np.empty(0, np.int64), np.empty(0)
            return MeterTable([nothing] * count, False, unit, self._unlisted)

        instants = parse_times(self._stamps.texts, clock)
        self._findings.fact("times", instants.reading)
        faulty = np.flatnonzero(~instants.usable[rows.stamp])
        faulty = faulty[np.unique(rows.stamp[faulty], return_index=True)[1]].tolist()
        faults = (f"{self._place(rows, n)}: {instants.faults[rows.stamp[n]]}" for n in faulty)
        self._findings.recurring(faults, len(faulty), name)

        order, meters = np.argsort(rows.meter // _METERS_A_GRID, kind="stable"), []
        edges = np.cumsum(np.bincount(rows.meter // _METERS_A_GRID, minlength=count))
        starts = range(0, count, _METERS_A_GRID)
        for start, group in zip(starts, np.split(order, edges), strict=False):
            some = _Rows._make(column[group] for column in rows)
            meters += self._settled(some, range(count)[start:][:_METERS_A_GRID], instants, name)
        return MeterTable(meters, clock.ends, unit, self._unlisted)

    def _settled(
        self, rows: _Rows, meters: range, instants: Instants, name: str
    ) -> list[tuple[Integers, Floats]]:
        """Sort some meters' values by time. Merge repeated values, and refuse clashing ones."""
        stamps, positions = np.unique(rows.stamp, return_inverse=True)
        grid, columns = Grid(len(meters)), rows.meter.astype(np.int64) - meters.start
        grid.add(Readings(name, rows.row.astype(np.int64), positions, columns, rows.value))
        faults = dict.fromkeys(np.flatnonzero(~instants.usable[stamps]).tolist(), "")
        early, late = instants.early[stamps], instants.late[stamps]
        settled = settle_repeats(grid, Instants(early, late, faults, instants.reading), name)
        clashes = (
            f"{self._place(rows, int(np.argmax((positions == stamp) & (columns == column))))} or a "
            f"later row: meter {quoted(self._index.names[meters[column]])} has two readings at "
            f"{self._stamps.texts[int(stamps[stamp])]}; if another column tells them apart, add it "
            "to a list as meter_column, or keep some rows with where"
            for (stamp, *_), column, _ in settled.clashes
        )
        self._findings.recurring(clashes, len(settled.clashes), name)
        return [(settled.instants[x >= 0], x[x >= 0]) for x in grid.values[settled.rows].T]

    def _place(self, rows: _Rows, position: int) -> str:
        return f"{self._files[rows.file[position]]}, row {rows.row[position]}"

    def _read_file(self, source: Source) -> None:
        table = open_table(source, self._options, self._likeness, self._findings)
        times, header = find_times(table, self._options, self._zone), table.header
        parts = self._name_parts(table)
        meters = parts.columns
        energy = self._energy_column(header, {*times.columns, *meters})
        unit = self._unit(table, header.names[energy])
        self._file_by_clock_and_unit.setdefault((times.clock, unit), table.name)
        self._files.append(table.name)
        names = [header.names[column] for column in (*meters, energy)]
        self._findings.fact("columns", f"{listed(names)}, in {unit}")
        for block in table.blocks([*times.columns, *meters, energy]):
            stamps = self._stamps.encode(times.stamps(block))
            is_data = ~is_note(self._stamps.texts, times.heading)[stamps]
            block, stamps = block.keep(is_data), stamps[is_data]
            values = block.numbers(energy).values
            is_given = ~np.isnan(values)
            block, stamps, values = block.keep(is_given), stamps[is_given], values[is_given]
            rows = self._meter_rows(block, parts) if parts else np.zeros_like(stamps)
            self._negative += int(((values < 0) & (rows >= 0)).sum())
            kept = (rows >= 0) & (values >= 0)
            numbers = np.full(len(rows), len(self._files) - 1), block.rows, stamps, rows
            narrow = (x[kept].astype(np.int32) for x in numbers)
            self._parts.append(_Rows._make([*narrow, values[kept]]))

    def _name_parts(self, table: Table) -> NameParts:
        """Return what names a meter: columns, or the file. The only meter needs no name."""
        header = table.header
        if self._options.meter_column:
            return NameParts.named(table, self._options.meter_column, "meter_column")
        if header.all(_METER):
            return NameParts([header.require(_METER, "meter_column")])
        if self._are_named_by_file:
            self._findings.fact("meters", "named by their files")
            return NameParts([_stem(table.reader.source)])
        if len(self._index.names) > 1:
            raise InputError(
                f"{header.lacks('meter', 'meter_column')}. If a part of the file's name is the "
                'meter, give its pattern, as in meter_column = "file:site_(.+)[.]csv"'
            )
        return NameParts()

    def _meter_rows(self, block: Block, columns: NameParts) -> Integers:
        codes, known = self._names.encode(columns.joined(block)), len(self._meter_of_name)
        new = np.array(list(map(self._index.find, self._names.texts[known:])), np.int64)
        self._meter_of_name = np.append(self._meter_of_name, new)
        rows = self._meter_of_name[codes]
        unmatched = np.flatnonzero((rows < 0) & (codes >= known))
        for position in unmatched[np.unique(codes[unmatched], return_index=True)[1]].tolist():
            self._unlisted[self._names.texts[int(codes[position])]] = block.place(position)
        return rows

    def _likeness(self, header: Header) -> int:
        has_meter = header.all([*names_in(self._options.meter_column), *_METER])
        return has_times(header, self._options) + bool(has_meter)

    def _energy_column(self, header: Header, taken: set[int]) -> int:
        if self._options.energy_column:
            return header.named(self._options.energy_column, "energy_column")
        others = header.others(taken).items()
        found = [column for column, name in others if _ENERGY & set(words(name)) or unit_in(name)]
        if not found:
            raise header.lacks("energy", "energy_column")
        return header.only(found, "energy", "energy_column")

    def _unit(self, table: Table, heading: str) -> str:
        """Take the setting, or else the one unit that the heading names."""
        stated, unit = unit_in(heading), self._options.unit
        if unit and stated not in (None, unit):
            self._findings.warn(UNIT_AS_SET(place=table.header.place, heading=heading, unit=unit))
        if (chosen := unit or stated) and chosen != "?":
            return chosen
        problem = f"{quoted(heading)} has no known unit"
        valid = '"Wh", "kWh" or "MWh" for the energy of each period, or "W" or "kW" for mean power'
        raise InputError(f"{table.header.place}: {problem}; under [meters], set unit = {valid}")


def _stem(source: Source) -> str:
    return PurePath(source.name.removesuffix(".gz")).stem


def unit_in(heading: str) -> str | None:
    """Return the one unit that a heading states. An unknown one, such as `0.1 kWh`, is `?`."""
    text = unicodedata.normalize("NFKC", heading).replace("_", " ")
    text = re.sub(r"(?<=[a-z]{2})(k?W|[KM][Ww])", r" \1", text.replace("kW", " kW"))  # EnergyWh
    found = list(_UNIT.finditer(text))
    units = set(map(_spelled, found))
    if not units:
        return None
    is_scaled = any(_NUMBER_BEFORE.search(text[: unit.start()]) for unit in found)
    if len(units) > 1 or is_scaled or _CHANGES_THE_UNIT.search(text):
        return "?"
    return units.pop() if units <= {*WATT_HOURS, *WATTS} else "?"


def _spelled(unit: re.Match[str]) -> str:
    prefix = _PREFIXES.get(unit["prefix"].lower(), "?")
    if unit["prefix"] == "M" or unit[0] == "mwh":  # A small m before a capital W is milli.
        prefix = "M"
    return prefix + ("Wh" if unit["hours"] else "W")
