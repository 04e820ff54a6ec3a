"""Read a table of activity, with a row for each time and a column for each square."""

from collections.abc import Iterator

import numpy as np

from cellease.errors import InputError
from cellease.inputs.milan.activity_rows import RULES, Rows, are_amounts, slots_of
from cellease.inputs.milan.layout import ALL_COUNTRIES, SQUARES, ZONE, squares_in
from cellease.notes import NoteKind
from cellease.phrases import quoted
from cellease.settings.file_keys import TimedFile
from cellease.tables.findings import Findings
from cellease.tables.formats.frames import as_text
from cellease.tables.formats.sources import Source
from cellease.tables.reader import Block, Table, is_note, open_table
from cellease.tables.times.time_columns import TimeColumns, find_times

NOT_SQUARES = NoteKind("{place}: left out {columns:listed}; a square's heading is its number")


def read_table_rows(source: Source, findings: Findings) -> Iterator[Rows]:
    """Yield a row for each value. An empty field gives none, since its activity is not known."""
    options = TimedFile(file=(source.name,))
    table = open_table(source, options, lambda header: len(squares_in(header)), findings)
    times = find_times(table, options, ZONE)
    if times.clock.ends:
        raise InputError(f"{table.header.place}: the times are the ends of slots; give the starts")
    squares = _square_columns(table, times)
    for block in table.blocks([*times.columns, *squares]):
        if len((rows := _rows(block, times, squares)).line):
            yield rows


def _square_columns(table: Table, times: TimeColumns) -> dict[int, int]:
    """Return the square of each column that has one, and warn of the other columns."""
    header, squares, seen = table.header, squares_in(table.header), set()
    if not squares:
        raise InputError(f"{header.place}: no heading is the number of a square, such as 4259")
    for square in squares.values():
        if square in seen or not 1 <= square <= SQUARES:
            cause = "has two columns" if square in seen else f"must be {RULES['square']}"
            raise InputError(f"{header.place}: square {square} {cause}")
        seen.add(square)
    used = {*squares, *times.columns}
    if others := [name for c, name in enumerate(header.names) if name and c not in used]:
        table.findings.warn(NOT_SQUARES(place=header.place, columns=others))
    return squares


def _rows(block: Block, times: TimeColumns, squares: dict[int, int]) -> Rows:
    block = block.keep(~is_note(as_text(times.stamps(block)), times.heading))
    stamps, height = as_text(times.stamps(block)).fill_null(""), len(block.rows)
    activity, square = block.numbers(*squares).values, np.repeat([*squares.values()], height)
    wrong, rule = ~are_amounts(activity), RULES["internet"]
    block.reject(wrong, lambda p: f"square {square[p]} has {activity[p]:g}, but needs {rule}")
    known, slots = np.flatnonzero(~np.isnan(activity)), slots_of(stamps, times.clock)
    row = known % height
    is_no_slot = (slots < 0) & (np.bincount(row, minlength=height) > 0)
    block.reject(is_no_slot, lambda p: f"time is {quoted(stamps[p])}, but must be {RULES['time']}")
    country = np.full(len(known), ALL_COUNTRIES)
    return Rows(block.rows[row], square[known], slots[row], country, activity[known])
