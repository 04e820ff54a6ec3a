"""The ways to tell each cell's `sector`. Each returns a note that describes it."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection
from itertools import pairwise
from operator import itemgetter

from cellease.drafting.draft_cell import DraftCell, DraftNotes
from cellease.notes import Note, NoteKind
from cellease.tables.names import folded

_SAME_AZIMUTH_DEGREES = 20
_JUMP = 4  # between two cell numbers; a smaller gap is a missing cell

BY_NUMBER = NoteKind("the number that ends a name (--sectors {per_site})")
BY_LISTED_MACRO = NoteKind("the inventory's macro column")
BY_COLUMNS = NoteKind("site and {columns:joined or}")
GAPS_IN_NUMBERS = NoteKind(
    "the cell numbers of {site:quoted} have gaps ({numbers:listed 9}), so check its sectors; an "
    "inventory of site and azimuth, given with --cells, would settle them"
)
BY_DIGIT = NoteKind(
    "Numbers: at {sites:counted site} ({sites:listed 3}), the digit with {per_site} values is the "
    "sector."
)
UNCLEAR_DIGIT = NoteKind(
    "the cell numbers of {sites:listed} do not show which digit is the sector, so their cells stay "
    "awake; give an inventory of site and azimuth with --cells"
)


def by_number(cells: list[DraftCell], per_site: int, notes: DraftNotes) -> Note:
    """Group by the number that ends a name. With 3 `per_site`, 1, 4 and 7 are one sector.

    Where a site's numbers jump, as from 13 to 21, its azimuths or one of the digits tell.
    """
    sites: dict[str, dict[DraftCell, int]] = defaultdict(dict)
    first = 0 if any(cell.number == 0 for cell in cells) else 1
    for cell in cells:
        if cell.number is not None:
            site = cell.stated.get("site") or cell.name.rstrip("0123456789")
            sites[folded(site)][cell] = cell.number
            if name := site.rstrip(" _-./"):
                cell.listed["site"] = name
    with_gaps, by_digit, unclear = [], list[str](), list[str]()
    for site, numbers in sites.items():
        found = sorted(set(numbers.values()))
        gaps = [b - a for a, b in pairwise(found) if (b - a - 1) % per_site]
        if gaps and all(cell.location.azimuth is not None for cell in numbers):
            _by_azimuth(site, list(numbers))
        elif max(gaps, default=0) >= _JUMP and len(_varying_digits(found)) > 1:
            (by_digit if _by_digit(site, numbers, per_site) else unclear).append(site)
        else:
            for cell, number in numbers.items():
                layer, sector = divmod(number - first, per_site)
                cell.sector, cell.layer = (site, str(sector)), cell.layer or f"carrier {layer + 1}"
            if gaps:
                with_gaps.append(GAPS_IN_NUMBERS(site=site, numbers=found))
    notes.warnings += with_gaps[:1]
    if by_digit:
        notes.guessed.append(BY_DIGIT(sites=by_digit, per_site=per_site))
    if unclear:
        notes.warnings.append(UNCLEAR_DIGIT(sites=unclear))
    return BY_NUMBER(per_site=per_site)


def _varying_digits(numbers: Collection[int]) -> list[int]:
    """Return the place values, such as 1 and 10, of the digits in which the numbers differ."""
    places = (10**power for power in range(len(str(max(numbers)))))
    return [place for place in places if len({n // place % 10 for n in numbers}) > 1]


def _by_digit(site: str, numbers: dict[DraftCell, int], per_site: int) -> bool:
    """Group by a digit, if only one can be the sector, and say whether that is so.

    It has `per_site` values, all of which some carrier has. Of two such digits, known bands choose.
    """
    fitting, places = [], _varying_digits(numbers.values())
    for place in places if len(places) == 2 else ():
        digits = {cell: number // place % 10 for cell, number in numbers.items()}
        carriers = Counter(numbers[cell] - digit * place for cell, digit in digits.items())
        bands = {(digit, cell.layer or cell.name) for cell, digit in digits.items()}
        if len(set(digits.values())) == per_site == max(carriers.values()):
            fitting.append((len(bands), digits))
    fitting.sort(key=lambda option: -option[0])
    if not fitting or (len(fitting) == 2 and fitting[0][0] == fitting[1][0]):
        return False
    for cell, digit in fitting[0][1].items():
        cell.sector = site, str(digit)
    return True


def by_listed_macro(cells: list[DraftCell]) -> Note:
    """Group each cell with the macro that the inventory gives it."""
    names = {folded(cell.name) for cell in cells}
    for cell in cells:
        macro = folded(str(cell.listed.get("macro", cell.name)))
        if macro == folded(cell.name):
            cell.listed.pop("macro", None)
        cell.sector = (macro,) if macro in names else None
    return BY_LISTED_MACRO()


def by_columns(cells: list[DraftCell]) -> Note:
    """Group by site and sector. At a site where some cell has no sector, go by azimuths.

    Cells that name no site are at one site if their coordinates agree.
    """
    sites: dict[str, list[DraftCell]] = defaultdict(list)
    for cell in cells:
        if "site" in cell.stated:
            sites[folded(cell.stated["site"])].append(cell)
        elif cell.location.latitude is not None:
            sites["{:.4f} {:.4f}".format(*cell.location)].append(cell)
    # Some inventories call every cell a sector.
    with_sector = {site: [c for c in own if "sector" in c.stated] for site, own in sites.items()}
    sectors = [(site, cell.stated["sector"]) for site in sites for cell in with_sector[site]]
    names_sectors = len(set(sectors)) < len(sectors)
    used = set()
    for site, members in sites.items():
        pointed = [cell for cell in members if cell.location.azimuth is not None]
        if len(pointed) > len(with_sector[site]) or (pointed and not names_sectors):
            _by_azimuth(site, pointed)
            used.add("azimuth")
        else:
            for cell in with_sector[site]:
                cell.sector = site, re.sub(r"^0+(?=\d)|\.0$", "", folded(cell.stated["sector"]))
                used.add("sector")
    return BY_COLUMNS(columns=sorted(used))


def _by_azimuth(site: str, cells: list[DraftCell]) -> None:
    """Group a site's cells by direction.

    The walk round the compass starts after the widest gap between two azimuths, so that 355 and 5
    degrees can be one sector.
    """
    pointed = sorted(((cell.location.azimuth or 0.0, cell) for cell in cells), key=itemgetter(0))
    gaps = [(azimuth - pointed[n - 1][0]) % 360 for n, (azimuth, _) in enumerate(pointed)]
    start = gaps.index(max(gaps))
    first, _ = pointed[start]
    for azimuth, cell in pointed[start:] + pointed[:start]:
        if (azimuth - first) % 360 > _SAME_AZIMUTH_DEGREES:
            first = azimuth
        cell.sector = site, str(first)
