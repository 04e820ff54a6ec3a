"""Read the rows of meter files onto a grid of times and meters."""

from typing import NamedTuple

import numpy as np

from cellease.arrays import Floats, Integers
from cellease.errors import InputError
from cellease.inputs.cells.index import CellIndex
from cellease.inputs.traffic.grid import Grid
from cellease.inputs.traffic.readings import Readings
from cellease.inputs.traffic.repeats import settle_repeats
from cellease.inputs.traffic.tabular.cell_names import joined_names
from cellease.phrases import counted, listed, quoted
from cellease.settings.scenario import MetersFile
from cellease.settings.value_types import names_in
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import Source, name_of
from cellease.tables.headers import CELL, Header
from cellease.tables.labels import Labels
from cellease.tables.reader import Block, Table, is_note, open_table
from cellease.tables.times.columns import find_times, has_times
from cellease.tables.times.parser import Clock, parse_times
from cellease.tables.words import words

_METER = (
    "meter",
    "meterid",
    "metername",
    "radio",
    "sharedradio",
    "site",
    "bs",
    "basestation",
    *CELL,
)
_ENERGY = {"energy", "consumption", "power", "wh", "kwh", "w", "reading", "value", "verbrauch"}
_UNITS = {"wh": "Wh", "kwh": "kWh", "w": "W", "kw": "kW", "mwh": "MWh"}


class MeterTable(NamedTuple):
    """Every value of the meter files."""

    stamps: Integers  # sorted
    values: Floats  # (stamps, meters): negative where there is none
    are_ends: bool
    unit: str
    unlisted: dict[str, str]  # meters that match no cell, each with its first place


class MeterReader:
    """Reads the files of one `[meters]` table."""

    def __init__(
        self, options: MetersFile, zone: str, index: CellIndex, findings: Findings
    ) -> None:
        self._options, self._zone, self._index, self._findings = options, zone, index, findings
        self._grid, self._stamps, self._names = Grid(len(index.names)), Labels(), Labels()
        self._rows = np.empty(0, np.int64)  # Each name's meter, or -1.
        self._stamp_places: dict[int, str] = {}
        self._unlisted: dict[str, str] = {}
        self._file_by_clock_and_unit: dict[tuple[Clock, str], str] = {}
        self._negative = 0

    def read(self, sources: list[Source]) -> MeterTable:
        """Return the values of all files."""
        name = name_of(sources)
        for source in sources:
            self._read_file(source)
        ((clock, unit), first), *others = self._file_by_clock_and_unit.items()
        if others:
            raise InputError(
                f"{first} and {others[0][1]} differ in their unit or in how they head their times; "
                "set unit, timezone or stamps under [meters] if one holds for both"
            )
        if self._negative:
            negative = counted(self._negative, "negative reading")
            self._findings.warn(f"{name}: left out {negative}, as a counter's reset gives")
        if not self._grid.stamps:
            return MeterTable(np.empty(0, np.int64), self._grid.values, False, unit, self._unlisted)
        instants = parse_times(self._stamps.texts, clock)
        self._findings.fact("times", instants.reading)
        faults = [
            f"{self._stamp_places[s]}: {cause}"
            for s, cause in instants.faults.items()
            if s in self._stamp_places
        ]
        self._findings.recurring(faults, len(faults), name)
        settled = settle_repeats(self._grid, instants, name)
        clashes = (
            f"{self._stamp_places[stamps[0]]} or a later row: meter "
            f"{quoted(self._index.names[meter])} "
            f"has two readings at {self._stamps.texts[stamps[0]]}; if another column tells them "
            "apart, add it to a list as meter_column, or keep some rows with where"
            for stamps, meter, _ in settled.clashes
        )
        self._findings.recurring(clashes, len(settled.clashes), name)
        values = self._grid.values[settled.rows]
        return MeterTable(settled.instants, values, clock.ends, unit, self._unlisted)

    def _read_file(self, source: Source) -> None:
        table = open_table(source, self._options, self._likeness, self._findings)
        times, header = find_times(table, self._options, self._zone), table.header
        meters = tuple(
            header.named(n, "meter_column") for n in names_in(self._options.meter_column)
        )
        meters = meters or (header.require(_METER, "meter_column"),)
        energy = self._energy_column(header, {*times.columns, *meters})
        unit = self._unit(table, header.names[energy])
        self._file_by_clock_and_unit.setdefault((times.clock, unit), table.name)
        self._findings.fact(
            "columns", f"{listed([header.names[c] for c in (*meters, energy)])}, in {unit}"
        )
        for block in table.blocks([*times.columns, *meters, energy]):
            stamps = self._stamps.encode(times.stamps(block))
            is_data = ~is_note(self._stamps.texts, times.heading)[stamps]
            block, stamps = block.keep(is_data), stamps[is_data]
            values = block.numbers(energy).values
            is_given = ~np.isnan(values)
            block, stamps, values = block.keep(is_given), stamps[is_given], values[is_given]
            rows = self._meter_rows(block, meters)
            self._negative += int(((values < 0) & (rows >= 0)).sum())
            kept = (rows >= 0) & (values >= 0)
            block, stamps = block.keep(kept), stamps[kept]
            for stamp, position in zip(*np.unique(stamps, return_index=True), strict=True):
                self._stamp_places.setdefault(int(stamp), block.place(position))
            if kept.any():
                self._grid.add(Readings(table.name, block.rows, stamps, rows[kept], values[kept]))

    def _meter_rows(self, block: Block, columns: tuple[int, ...]) -> Integers:
        codes, known = self._names.encode(joined_names(block, columns)), len(self._rows)
        new = self._names.texts[known:].to_list()
        self._rows = np.append(self._rows, np.array(list(map(self._index.find, new)), np.int64))
        rows = self._rows[codes]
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
        found = [
            c for c, n in enumerate(header.names) if c not in taken and _ENERGY & set(words(n))
        ]
        if not found:
            raise header.lacks("energy", "energy_column")
        return header.only(found, "energy", "energy_column")

    def _unit(self, table: Table, heading: str) -> str:
        """Take the setting, or else the one unit that the heading names."""
        stated = {_UNITS[word] for word in words(heading) if word in _UNITS}
        if self._options.unit and stated - {self._options.unit}:
            self._findings.warn(
                f"{table.header.place}: {quoted(heading)} is read in the unit that is set, "
                f"{self._options.unit}"
            )
        if self._options.unit or (len(stated) == 1 and stated <= {"Wh", "kWh", "W"}):
            return self._options.unit or stated.pop()
        raise InputError(
            f"{table.header.place}: {quoted(heading)} has no known unit; under [meters], set "
            'unit = "Wh" or "kWh" for the energy of each period, or "W" for mean power'
        )
