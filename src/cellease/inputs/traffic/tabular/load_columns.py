"""Work out which columns of a table make a load and name a cell, and check them by their values."""

import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats, Integers
from cellease.errors import InputError
from cellease.inputs.traffic import column_contents as contents
from cellease.notes import NoteKind
from cellease.phrases import listed
from cellease.settings.toml_text import toml_value
from cellease.settings.traffic_keys import TrafficFile
from cellease.settings.value_types import names_in
from cellease.tables.findings import Findings
from cellease.tables.headers import Header, key
from cellease.tables.numbers import MISSING
from cellease.tables.reader import Block, Table
from cellease.tables.times.time_headings import names_a_time
from cellease.tables.words import words

STANDARD_SHARE = "RRU.PrbTotDl"
STANDARD_RATIO = "RRU.PrbUsedDl", "RRU.PrbAvailDl"
_IN_PERCENT = key(STANDARD_SHARE), "prbtotdl"
_LOAD = (
    *("load", *_IN_PERCENT, "cellload", "trafficload", "loadpct", "loadpercent", "loadbefore"),
    *("utilization", "utilisation", "usage", "auslastung"),
)
_VAGUE_LOAD = "traffic", "value"
"""These are the load only if nothing else is, and if their values can be loads."""
HEADINGS = *_LOAD, *_VAGUE_LOAD

AVAILABLE_IS_FREE = NoteKind(
    "{file}: in each cell the used and the available blocks add up to a constant, so the available "
    "ones are the free ones, and their ratio overstates the load; set {setting} under [traffic], "
    "with no available_column"
)
MAY_BE_VOLUME = NoteKind(
    "{file}: {heading:quoted} passes 1 and has no unit, so it may be a volume, which is no load; "
    "find the column with the share of resource blocks in use, and name it with load_column"
)
VAGUE_LOAD_TAKEN = NoteKind(
    "{file}: {heading:quoted} is read as the load, although {rivals:listed} speaks of resource "
    "blocks; name the load with load_column"
)

_JUDGED_CELLS = 40


class Measure(NamedTuple):
    """The columns that make a load."""

    columns: tuple[int, ...]  # one load, the bins of a histogram, or the used blocks to add up
    available: tuple[int, ...] = ()  # the available blocks to add up
    unit: str = "ratio"
    is_vague: bool = False  # neither a heading nor a setting says that it is a load


def find_measure(header: Header, options: TrafficFile) -> Measure | None:
    """Return what the user named, or else what the headings show."""
    if options.used_column:
        used = named_columns(header, options, "used_column")
        free = named_columns(header, options, "free_column")
        return Measure(used, named_columns(header, options, "available_column") or used + free)
    columns = named_columns(header, options, "load_column") or _load_column(header)
    if not columns and (ratio := _counts_of_blocks(header)):
        return ratio
    is_vague, columns = not columns, columns or _first_of(header, _VAGUE_LOAD)
    if not columns:
        return None
    return Measure(columns, (), unit_of(header.names[columns[0]], options), is_vague)


def named_columns(header: Header, options: TrafficFile, setting: str) -> tuple[int, ...]:
    """Return the columns that a setting names."""
    return tuple(header.named(name, setting) for name in names_in(getattr(options, setting)))


def unit_of(heading: str, options: TrafficFile) -> str:
    """Return the unit that the setting, the heading or the standard gives a load."""
    if options.unit:
        return options.unit
    if "\u2030" in heading:
        return "permille"
    is_percent = contents.PERCENT.intersection(words(heading)) or key(heading) in _IN_PERCENT
    return "percent" if is_percent else "share"


def no_load_column(header: Header) -> InputError:
    """Make the error for a table in which no column is known to be the load."""
    error = header.lacks("load", "load_column, or used_column and available_column")
    if uplink := [name for name in header.names if contents.UPLINK.intersection(words(name))]:
        return InputError(f"{error}. The load is the downlink's, and {listed(uplink)} is not")
    if volumes := contents.ANY_VOLUME.possible(header.names):
        return InputError(f"{error}. A volume, such as {listed(volumes)}, is no load")
    return error


def unusual_cell_columns(table: Table, taken: Collection[int], by_values: bool) -> list[int]:
    """Find the cells under a heading that speaks of them, or else as the only column of names."""
    names = table.header.names
    free = [c for c, name in enumerate(names) if c not in taken and not names_a_time(name)]
    understood = set(contents.CELL_NAME.understood(names))
    headed = [c for c in free if names[c] in understood and _holds(table, c, r"\d+|.*[^\d\W].*")]
    if headed or not by_values:
        return headed
    texts = [c for c in free if _holds(table, c, r"(?![-+]?[\d.,]+([eE][-+]?\d+)?$).*[^\d\W].*")]
    texts = [c for c in texts if contents.CELL_NAME.is_possible(names[c])] or texts
    return texts if len(texts) == 1 else []


def check_values(block: Block, measure: Measure, cells: Integers) -> None:
    """Object if the values of some cells show that the columns do not hold what they seem to."""
    table, names = block.table, block.table.header.names
    if not (len(cells) and (measure.available or measure.is_vague)):
        return
    present = np.flatnonzero(np.bincount(cells))
    judged = np.isin(cells, present[:: -(-len(present) // _JUDGED_CELLS)])
    if measure.available:
        parts = measure.columns, measure.available
        sums = (_sums(block, columns, judged) for columns in parts)
        headings = ([names[column] for column in columns] for columns in parts)
        check_available(table.name, headings, sums, cells[judged], table.findings)
    else:
        values, heading = _sums(block, measure.columns, judged), names[measure.columns[0]]
        high = np.unique(cells[judged][values > 1])
        if measure.unit == "share" and 2 * len(high) > len(np.unique(cells[judged])):
            raise InputError(MAY_BE_VOLUME(file=table.name, heading=heading))
        if rivals := contents.ANY_BLOCKS.possible(names):
            table.findings.warn(VAGUE_LOAD_TAKEN(file=table.name, heading=heading, rivals=rivals))


def check_available(
    file: str, names: Iterable[list[str]], sums: Iterable[Floats], cells: Integers, found: Findings
) -> None:
    """Object if the available blocks are the free ones. The used come first, in names and sums."""
    used, available = sums
    if contents.are_free_blocks(used, available, cells):
        values = (x[0] if len(x) == 1 else tuple(x) for x in names)
        keys = tuple(zip(("used_column", "free_column"), values, strict=True))
        setting = " and ".join(f"{name} = {toml_value(x)}" for name, x in keys)
        note = AVAILABLE_IS_FREE(file=file, setting=setting, keys=keys)
        (found.problem if (used > available).any() else found.warn)(note)


def _sums(block: Block, columns: tuple[int, ...], rows: Flags) -> Floats:
    """Add up columns in some rows. What is no number is NaN here, and is refused later."""
    numbers = block.table.style.read([block[column].filter(rows) for column in columns])
    values = np.where(numbers.percent, numbers.values / 100, numbers.values)
    return np.asarray(values.reshape(len(columns), -1).sum(axis=0))


def _holds(table: Table, column: int, pattern: str) -> bool:
    """Say whether most of a column's first values match a pattern."""
    texts = [text for text in table.samples(column) if text.lower() not in MISSING]
    return 2 * sum(bool(re.fullmatch(pattern, text)) for text in texts) > len(texts)


def _load_column(header: Header) -> tuple[int, ...]:
    """Find a usual name, or else the one heading that names a share of resource blocks."""
    if columns := _first_of(header, _LOAD):
        return columns
    unknown = {
        column: content.unknown_words(name)
        for column, name in enumerate(header.names)
        for content in (contents.BLOCK_SHARE, contents.DOWNLINK_LOAD)
        if content.is_possible(name)
    }
    understood = [column for column in unknown if not unknown[column]]
    downlink = [c for c in unknown if contents.DOWNLINK.intersection(words(header.names[c]))]
    # Where a heading says "downlink" and has no rival, its other words cannot change the choice.
    choice = [column for column in downlink if column in understood] or downlink or understood
    if unknown and not choice:
        candidates = listed([header.names[column] for column in unknown], 20)
        unclear = listed([word for x in unknown.values() for word in x])
        problem = f"{candidates} could be the load, but the meaning of {unclear} is not known"
        raise InputError(f"{header.place}: {problem}; name the column with load_column")
    return (header.only(choice, "load", "load_column"),) if choice else ()


def _counts_of_blocks(header: Header) -> Measure | None:
    """Find the standard counters, or else the downlink's used and its available or free blocks."""
    if len(standard := header.all(STANDARD_RATIO)) == 2:
        return Measure((standard[0],), (standard[1],))
    kinds = contents.USED_BLOCKS, contents.AVAILABLE_BLOCKS, contents.FREE_BLOCKS
    understood = (content.understood(header.names) for content in kinds)
    used, available, free = (tuple(map(header.names.index, names)) for names in understood)
    if len(used) == len(available or free) == 1:
        return Measure(used, available or used + free)
    return None


def _first_of(header: Header, aliases: tuple[str, ...]) -> tuple[int, ...]:
    for alias in aliases:
        columns = header.all([alias])
        if columns := [c for c in columns if contents.NO_LOAD.isdisjoint(words(header.names[c]))]:
            return (header.only(columns, "load", "load_column"),)
    return ()
