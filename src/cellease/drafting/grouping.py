"""The ways to tell each cell's `sector`. Each returns a note that describes it."""

import re
from collections import defaultdict
from itertools import pairwise

from cellease.drafting.draft_cell import DraftCell, DraftNotes
from cellease.notes import Note, NoteKind
from cellease.tables.names import folded

_SAME_AZIMUTH_DEGREES = 20

BY_NUMBER = NoteKind("the number that ends a name (--sectors {per_site})")
BY_LISTED_MACRO = NoteKind("the inventory's macro column")
BY_COLUMNS = NoteKind("site and {columns:joined or}")
GAPS_IN_NUMBERS = NoteKind(
    "the cell numbers of {site:quoted} have gaps ({numbers:listed 9}), so check its sectors; if "
    "the last digit alone is the sector, use --pattern"
)


def by_number(cells: list[DraftCell], per_site: int, notes: DraftNotes) -> Note:
    """Group by the number that ends a name. With 3 `per_site`, 1, 4 and 7 are one sector."""
    numbers: dict[str, set[int]] = defaultdict(set)
    first = 0 if any(cell.number == 0 for cell in cells) else 1
    for cell in cells:
        if cell.number is not None:
            site = folded(cell.stated.get("site") or cell.name.rstrip("0123456789"))
            layer, sector = divmod(cell.number - first, per_site)
            cell.sector, cell.layer = (site, str(sector)), cell.layer or f"carrier {layer + 1}"
            numbers[site].add(cell.number)
    for site, found in numbers.items():
        if any((b - a - 1) % per_site for a, b in pairwise(sorted(found))):
            notes.warnings.append(GAPS_IN_NUMBERS(site=site, numbers=sorted(found)))
            break
    return BY_NUMBER(per_site=per_site)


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
    sectors = [
        (site, c.stated["sector"]) for site in sites for c in sites[site] if "sector" in c.stated
    ]
    names_sectors = len(set(sectors)) < len(sectors)
    used = set()
    for site, members in sites.items():
        named = [cell for cell in members if "sector" in cell.stated]
        pointed = [cell for cell in members if cell.location.azimuth is not None]
        if len(pointed) > len(named) or (pointed and not names_sectors):
            _by_azimuth(site, pointed)
            used.add("azimuth")
        else:
            for cell in named:
                cell.sector = site, re.sub(r"^0+(?=\d)|\.0$", "", folded(cell.stated["sector"]))
                used.add("sector")
    return BY_COLUMNS(columns=sorted(used))


def _by_azimuth(site: str, cells: list[DraftCell]) -> None:
    """Group a site's cells by direction.

    The walk round the compass starts after the widest gap between two azimuths, so that 355 and 5
    degrees can be one sector.
    """
    cells = sorted(cells, key=_azimuth)
    gaps = [(_azimuth(cell) - _azimuth(cells[n - 1])) % 360 for n, cell in enumerate(cells)]
    start = gaps.index(max(gaps))
    first = _azimuth(cells[start])
    for cell in cells[start:] + cells[:start]:
        if (_azimuth(cell) - first) % 360 > _SAME_AZIMUTH_DEGREES:
            first = _azimuth(cell)
        cell.sector = site, str(first)


def _azimuth(cell: DraftCell) -> float:
    return cell.location.azimuth or 0.0
