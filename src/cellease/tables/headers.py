"""Recognise a column by its name, whatever the letter case, spacing or unit."""

import re
import unicodedata
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from functools import cached_property, lru_cache

from cellease.errors import InputError
from cellease.notes import NoteKind
from cellease.phrases import listed, quoted, suggestion

COLUMN_MISSPELT = NoteKind("{place}: column {column:quoted} is not used; did you mean {meant!r}?")
COLUMNS_NOT_USED = NoteKind("{place}: these columns are not used: {columns:listed 100}")

CELL = (
    *("cell", "cellname", "cellid", "smallcell", "nrcell", "nrcellname", "nrcelldu", "nrcellcu"),
    *("eutrancell", "eutrancellfdd", "eutrancelltdd", "lncel", "lncelname", "localcellid"),
    *("measobjldn", "object", "objectname", "moid", "name", "id"),
)

BRACKETS = re.compile(r"[(\[][^)\]]*[)\]]")


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """Reduce a name to its letters and digits: `Start Time` and `start_time` are the same."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


class Header:
    """The names in one row, and where that row is."""

    def __init__(self, names: Sequence[str], place: str = "") -> None:
        self.names = [name.strip().lstrip("\ufeff") for name in names]
        self.place = place

    @cached_property
    def keys(self) -> dict[str, list[int]]:
        """The columns that go by each key, with or without what they hold in brackets."""
        found: dict[str, list[int]] = {}
        for column, name in enumerate(self.names):
            spellings = name, BRACKETS.sub("", name), name.partition("[")[0]
            for spelling in dict.fromkeys(map(key, spellings)):
                found.setdefault(spelling, []).append(column)
        return found

    def all(self, aliases: Iterable[str]) -> list[int]:
        """Return every column that goes by one of `aliases`, in their order."""
        return list(dict.fromkeys(c for alias in aliases for c in self.keys.get(key(alias), [])))

    def find(self, aliases: Iterable[str], setting: str | None = None) -> int | None:
        """Return the column of the first alias that occurs."""
        for alias in aliases:
            if columns := self.all([alias]):
                return self.only(columns, alias, setting)
        return None

    def require(self, aliases: Sequence[str], setting: str | None = None) -> int:
        """Return the column of the first alias that occurs. Raise an error if none does."""
        column = self.find(aliases, setting)
        if column is None:
            raise self.lacks(aliases[0], setting)
        return column

    def named(self, name: str, setting: str) -> int:
        """Return the column that the user named in `setting`."""
        exact = [column for column, found in enumerate(self.names) if found == name.strip()]
        if columns := exact or self.all([name]):
            return self.only(columns, setting, None if exact else setting)
        hint = suggestion(name, filter(None, self.names))
        raise InputError(f"{self.place}: has no column {quoted(name)} ({setting}); {hint}")

    def only(self, columns: Sequence[int], role: str, setting: str | None) -> int:
        """Return the one column in `columns`, or say that there is a choice to make."""
        if len(columns) > 1:
            names = listed([self.names[column] for column in columns], 20)
            remedy = f"choose one with {setting}" if setting else "keep only one"
            raise InputError(f"{self.place}: {names} could each be the {role} column; {remedy}")
        return columns[0]

    def others(self, taken: Container[int]) -> dict[int, str]:
        """Return the name of each column that has one and is not `taken`."""
        return {c: name for c, name in enumerate(self.names) if name and c not in taken}

    def lacks(self, role: str, setting: str | None) -> InputError:
        """Make the error for a column that is not there."""
        remedy = f"; name it with {setting}" if setting else ""
        found = listed([name for name in self.names if name], 20)
        return InputError(f"{self.place}: no {role} column among {found}{remedy}")


Likeness = Callable[[Header], int]
"""How much a row looks like the header that is wanted; 0 if not at all."""


def likeness_to(required: Mapping[str, Sequence[str]]) -> Likeness:
    """Rank a row by how many of the required columns it names, each by any of its aliases."""
    return lambda header: sum(bool(header.all(aliases)) for aliases in required.values())
