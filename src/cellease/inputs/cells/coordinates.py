"""Read where a cell stands and which way it points."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from cellease.notes import Note, NoteKind
from cellease.tables.numbers import MISSING

_LIMITS = {"latitude": 90, "longitude": 180, "azimuth": 360}
_HEMISPHERES = {"latitude": ("", "N", "S"), "longitude": ("", "E", "W")}
_NUMBER = r"(\d+(?:[.,]\d+)?(?:[eE][-+]?\d\d?)?)"
_DEGREES = re.compile(
    rf"(?i)([NSEW]?)\s*([-+\u2212]?){_NUMBER}\s*(?:°|º|deg)?"
    rf"(?:\s*{_NUMBER}\s*['\u2032](?:\s*{_NUMBER}\s*(?:\"|''|\u2033))?)?\s*([NSEW]?)"
)

NOT_DEGREES = NoteKind(
    "{place}: the {name} {text!r} is no number of degrees, so it is not used{others}"
)
_NOR_THAT_OF_MORE = NoteKind(", nor is that of {count:,} more cells")


class Place(NamedTuple):
    """In degrees: WGS 84, and clockwise from north. None where a figure is not known."""

    latitude: float | None = None
    longitude: float | None = None
    azimuth: float | None = None


def read_degrees(text: str | None, name: str) -> float | None:
    """Read `45.5`, `45,5` or `45°30'N` as the figure of this name; None if it cannot be one."""
    if not (found := _DEGREES.fullmatch((text or "").strip()[:60].replace("\uff0e", "."))):
        return None
    before, sign, *parts, after = found.groups("0")
    degrees = sum(float(part.replace(",", ".")) / 60**n for n, part in enumerate(parts))
    if degrees > _LIMITS[name] or any(float(x.replace(",", ".")) > 60 for x in parts[1:]):
        return None
    letter = (before + after).upper()
    if name in _HEMISPHERES and letter not in _HEMISPHERES[name]:
        return None
    if sign not in ("", "+") or letter in ("S", "W"):
        degrees = -degrees
    return degrees % 360 if name == "azimuth" else degrees


def read_place(texts: Mapping[str, str | None]) -> tuple[Place, list[str]]:
    """Return a cell's place, and the names of the figures that are given but cannot be read.

    Inventories write 0, 0 for a cell that has no coordinates. Two coordinates in each
    other's columns are read rightly if their letters, such as N and E, show it.
    """
    figures = {name: read_degrees(texts.get(name), name) for name in Place._fields}
    if figures["latitude"] is None and figures["longitude"] is None:
        north, east = (texts.get(name) or "" for name in ("longitude", "latitude"))
        if re.search("(?i)[NS]", north) and re.search("(?i)[EW]", east):
            swapped = read_degrees(north, "latitude"), read_degrees(east, "longitude")
            figures["latitude"], figures["longitude"] = swapped
    given = [name for name in figures if (texts.get(name) or "").lower() not in ("", *MISSING)]
    unreadable = [name for name in given if figures[name] is None]
    place = Place(**figures)
    if None in place[:2] or place[:2] == (0, 0):
        place = Place(azimuth=place.azimuth)
    return place, unreadable


def unreadable_warning(place: str, name: str, text: object, count: int) -> Note:
    """Say that a figure of so many cells' places is left out. `place` is the first such row."""
    others = _NOR_THAT_OF_MORE(count=count - 1) if count > 1 else ""
    return NOT_DEGREES(place=place, name=name, text=text, others=others, cells=count)
