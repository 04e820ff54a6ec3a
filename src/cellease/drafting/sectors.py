"""Group cells into sectors, and choose each sector's macro."""

import math
import re
from collections import defaultdict

from cellease.drafting.bands import find_carrier
from cellease.drafting.draft_cell import DraftCell, DraftNotes, Sector
from cellease.drafting.grouping import by_columns, by_listed_macro, by_number
from cellease.drafting.layers import split_by_layout
from cellease.drafting.macros import why_no_macro
from cellease.errors import InputError
from cellease.inputs.cells.coordinates import read_place, unreadable_warning
from cellease.model.cells import SMALL_TYPES, name_order
from cellease.notes import Note, NoteKind
from cellease.phrases import listed, quoted
from cellease.tables.names import folded

_Regex = re.Pattern[str] | None
_GROUPS = {"site": "site", "sector": "sector", "band": "frequency"}
_MOST_CARRIERS = 16
_PATTERN = '--pattern "(?P<site>.+)_(?P<sector>\\d)_(?P<band>.+)"'
_LAST_DIGIT = '--pattern "(?P<site>.+)(?P<band>\\d)(?P<sector>\\d)$"'
_DIGIT_BEFORE = '--pattern "(?P<site>.+)(?P<sector>\\d)(?P<band>\\d)$"'
_ENDING_NUMBER = re.compile(r"(?s)(.*?)(\d{1,9})")

BY_PATTERN = NoteKind("--pattern")
SECTORS = NoteKind(
    "{sectors:counted sector} of {cells:counted cell} in all, by {method}. "
    "One is {example:listed 6}."
)
GUESSED_BANDS = NoteKind("Bands: {bands:joined}, and not as the band of that number.")
BAND_AS_MHZ = NoteKind("{label:quoted} as {mhz:g} MHz")
ASSUMED_COVERAGE = NoteKind(
    "Coverage: a sector's lowest band or number, such as {macro:quoted}, is its macro and reaches "
    "all its users. The other carriers take offload."
)
LONE_CELLS = NoteKind(
    "no other carrier was found in the sector of {cells:counted cell}, which will stay awake: "
    "{cells:listed}"
)
NO_FIT_MACRO = NoteKind(
    "the sectors of {cells:listed} have no LTE or NR carrier with traffic and an uplink to be "
    "their macro"
)
UNKNOWN_BAND = NoteKind(
    "the band of {cells:listed} is not known, so each is drafted as protected; clear that in "
    "cells.csv if the macro gives the coverage"
)


def read_pattern(text: str) -> re.Pattern[str]:
    """Compile the value of `--pattern`."""
    try:
        pattern = re.compile(text)
    except (re.error, RecursionError, OverflowError) as error:
        raise InputError(f"--pattern {quoted(text)} is no regular expression: {error}") from None
    unknown = [name for name in pattern.groupindex if name not in _GROUPS]
    if unknown or not pattern.groupindex:
        fault = f"has the group {listed(unknown)}" if unknown else "has no named group"
        raise InputError(f"--pattern {fault}; name site, sector and band, as in {_PATTERN}")
    return pattern


def find_sectors(
    cells: list[DraftCell], files: str, per_site: int | None, pattern: _Regex, notes: DraftNotes
) -> list[Sector]:
    """Return the sectors. A cell that fits none is a sector by itself, and so stays awake."""
    if pattern:
        _apply_pattern(cells, pattern)
    unreadable = _describe(cells, notes)
    notes.warnings += unreadable
    has_listed_macros = not (per_site or pattern) and any("macro" in c.listed for c in cells)
    if has_listed_macros:
        method = by_listed_macro(cells)
    elif per_site:
        method = by_number(cells, per_site, notes)
    else:
        method = by_columns(cells)
    method = BY_PATTERN() if pattern else method
    if not any(cell.sector for cell in cells):
        names, cause = listed([cell.name for cell in cells], 4), _remedy(cells, per_site, pattern)
        raise InputError(f"{files}: cannot tell the sectors of {names}: {cause}")

    groups: dict[tuple[str, ...], Sector] = defaultdict(list)
    for cell in sorted(cells, key=lambda c: (_carrier_sort_key(c), _natural_sort_key(c.name))):
        groups[cell.sector or ("", "", cell.name)].append(cell)
    sectors = list(groups.values())
    if len(sectors) == len(cells):
        cause = f"by {method}, no sector has two cells"
        if unreadable:
            raise InputError(f"{unreadable[0]}; {cause}")
        advice = "give the exports of all carriers, or say which part of a name is which"
        raise InputError(f"{files}: {cause}, so none could sleep; {advice} with {_PATTERN}")
    if not has_listed_macros:  # What an inventory says of macros is taken as it is.
        _refuse_large_groups(sectors, method)
        sectors = _with_fit_macros(split_by_layout(sectors, notes), notes)
        if max(map(len, sectors)) == 1:
            raise InputError(f"{files}: no cell could sleep: {notes.warnings[-1]}")
    sectors.sort(key=lambda sector: _natural_sort_key(sector[0].name))
    _refuse_unclear_macros(sectors)
    _warn_of_gaps(sectors, notes)
    sectors = [s for s in sectors if len(s) > 1 or not _is_small(s[0])]
    _assign_macros(sectors, method, notes)
    for cell in cells:
        _label(cell)
    return sectors


def _with_fit_macros(sectors: list[Sector], notes: DraftNotes) -> list[Sector]:
    """Break up each sector in which no cell can be the macro."""
    unfit = [sector for sector in sectors if len(sector) > 1 and why_no_macro(sector[0])]
    if cells := [cell for sector in unfit for cell in sector]:
        notes.warnings.append(NO_FIT_MACRO(cells=[cell.name for cell in cells]))
    return [s for s in sectors if not why_no_macro(s[0]) or len(s) == 1] + [[c] for c in cells]


def _describe(cells: list[DraftCell], notes: DraftNotes) -> list[Note]:
    """Work out each cell's carrier, layer, number and place. Return what could not be read."""
    unreadable: dict[str, list[DraftCell]] = defaultdict(list)
    for cell in cells:
        find_carrier(cell)
        cell.layer = f"{cell.mhz:g} MHz" if cell.mhz else _band_label(cell)
        # The last digits of the site's name are not the cell's number.
        if ending := _ENDING_NUMBER.fullmatch(cell.name.removeprefix(cell.stated.get("site", ""))):
            cell.number = int(ending[2])
        cell.location, names = read_place(cell.stated)
        cell.listed |= {name: x for name, x in cell.location._asdict().items() if x is not None}
        for name in names:
            unreadable[name].append(cell)
    if guessed := {cell.guessed_band: cell.mhz for cell in cells if cell.guessed_band}:
        bands = [BAND_AS_MHZ(label=label, mhz=mhz) for label, mhz in guessed.items()]
        notes.guessed.append(GUESSED_BANDS(bands=bands))
    return [
        unreadable_warning(own[0].place, name, own[0].stated[name], len(own))
        for name, own in unreadable.items()
    ]


def _assign_macros(sectors: list[Sector], method: Note, notes: DraftNotes) -> None:
    for macro, *others in sectors:
        macro.listed.pop("macro", None)
        for position, cell in enumerate(others, 2):
            cell.layer = cell.layer or f"carrier {position}"
            cell.listed["macro"] = macro.name
            cell.is_assumed_taker = not (_is_small(cell) or "takes_offload" in cell.listed)
            cell.listed.setdefault("takes_offload", float(cell.is_assumed_taker))
    example = [cell.name for cell in next(sector for sector in sectors if len(sector) > 1)]
    cells = sum(map(len, sectors))
    notes.guessed.append(SECTORS(sectors=len(sectors), cells=cells, method=method, example=example))
    notes.assumed.append(ASSUMED_COVERAGE(macro=example[0]))


def _label(cell: DraftCell) -> None:
    """List the site, the area and the band, where they are known."""
    numbered = cell.band and f"{'n' if cell.is_nr else 'B'}{cell.band}"
    band = cell.stated.get("band") or numbered or (cell.mhz and f"{cell.mhz:g}")
    labels = {"site": cell.stated.get("site"), "area": cell.stated.get("area"), "band": band}
    cell.listed |= {name: text for name, text in labels.items() if text}


def _apply_pattern(cells: list[DraftCell], pattern: re.Pattern[str]) -> None:
    matches = [pattern.search(cell.name) for cell in cells]
    has_file_groups = any(f"file {g}" in c.stated for c in cells for g in _GROUPS)
    if not (has_file_groups or any(matches)):
        problem = f"matches no cell, such as {quoted(cells[0].name)}, and not every file's name"
        raise InputError(f"{cells[0].place}: --pattern {quoted(pattern.pattern)} {problem}")
    for cell, found in zip(cells, matches, strict=True):
        for group, role in _GROUPS.items():
            text = found.groupdict().get(group) if found else None
            if text := cell.stated.get(f"file {group}") if has_file_groups else text:
                cell.stated[role] = text
        if has_file_groups:
            cell.stated.pop("file", None)  # Its numbers may be a site's, not a band's.


def _band_label(cell: DraftCell) -> str:
    return cell.stated.get("frequency") or cell.stated.get("band", "")


def _is_small(cell: DraftCell) -> bool:
    return str(cell.listed.get("type", "")).lower() in SMALL_TYPES


def _natural_sort_key(text: str) -> str:
    return name_order(folded(text))[0]


def _carrier_sort_key(cell: DraftCell) -> tuple[object, ...]:
    """Put first the cell that is best as the macro."""
    number = math.inf if cell.number is None else cell.number
    label = "" if cell.mhz else _natural_sort_key(_band_label(cell))
    reasons_against = "macro" in cell.listed, _is_small(cell), bool(why_no_macro(cell))
    return *reasons_against, cell.mhz or math.inf, cell.is_nr, label, number


def _refuse_unclear_macros(sectors: list[Sector]) -> None:
    for macro, *others in sectors:
        if others and _carrier_sort_key(macro) == _carrier_sort_key(others[0]) and not macro.mhz:
            pair = f"{quoted(macro.name)} or {quoted(others[0].name)}"
            problem = f"cannot tell whether {pair} has the lower band"
            advice = "give a band column with --cells, or a band group in --pattern"
            raise InputError(f"{macro.place}: {problem}; {advice}")


def _refuse_large_groups(sectors: list[Sector], method: Note) -> None:
    for macro, *others in sectors:
        if len(others) >= _MOST_CARRIERS:
            raise InputError(
                f"{macro.place}: by {method}, {len(others) + 1} cells would be one sector "
                f"({listed([cell.name for cell in others], 3)}), and the limit is "
                f"{_MOST_CARRIERS}; tell the sites apart with {_PATTERN}"
            )


def _warn_of_gaps(sectors: list[Sector], notes: DraftNotes) -> None:
    if alone := [sector[0].name for sector in sectors if len(sector) == 1]:
        notes.warnings.append(LONE_CELLS(cells=alone))
    carriers = [cell for s in sectors if s[0].mhz for cell in s if "macro" not in cell.listed]
    if unranked := [cell for cell in carriers if cell.mhz is None and not _is_small(cell)]:
        for cell in unranked:
            cell.listed.setdefault("protected", True)
        notes.warnings.append(UNKNOWN_BAND(cells=[cell.name for cell in unranked]))


def _remedy(cells: list[DraftCell], per_site: int | None, pattern: _Regex) -> str:
    """Say what would tell the sectors, where no cell has one."""
    if pattern:
        lacking = " or ".join(g for g in ("site", "sector") if g not in cells[0].stated)
        return f"neither --pattern nor a column gives their {lacking}; add a named group for it"
    others = f"give {_PATTERN} to fit them, or an inventory of site, sector and band with --cells"
    if all(cell.number is None for cell in cells):
        return f"--sectors needs names that end in a number; {others}" if per_site else others
    if not per_site:
        return f"if 1, 4 and 7 are one sector, add --sectors 3; else {others}"
    return (
        "their numbers do not show which digit is the sector; give an inventory of site and "
        "azimuth with --cells. If it is the last digit at every site, give in place of "
        f"--sectors {_LAST_DIGIT}; if the one before, {_DIGIT_BEFORE}"
    )
