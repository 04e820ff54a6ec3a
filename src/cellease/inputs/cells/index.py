"""Match the names in other files to the rows of the cell list."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from cellease.arrays import Flags, Integers
from cellease.model.cells import Cells
from cellease.tables.names import clean_name, folded

_NOKIA_DN = re.compile(r"[A-Z_]+-[^/=,]+(/[A-Z_]+-[^/=,]+)+")  # MRBTS-1/LNBTS-1/LNCEL-2


def _parts(dn: str) -> list[str]:
    """Split a distinguished name such as `ManagedElement=a, NRCellDU=1` into its parts."""
    if _NOKIA_DN.fullmatch(dn):
        return folded(dn).split("/")
    return [re.sub(r"\s*=\s*", "=", part.strip()) for part in folded(dn).split(",")]


def _is_elsewhere(dn: list[str], parts: list[str]) -> bool:
    """Say whether a name cannot mean the cell with this `dn`.

    That is so if the two name different nodes, or give the same id to different classes of object.
    """
    if "=" not in dn[-1] + parts[-1]:  # Nokia's names match by their `dn` or not at all.
        return True
    known, given = (dict(part.partition("=")[::2] for part in name) for name in (dn, parts))
    nodes = known.keys() & given.keys() & {"mecontext", "managedelement"}
    same_id = dn[-1].partition("=")[2] == parts[-1].partition("=")[2]
    return any(known[node] != given[node] for node in nodes) or (same_id and dn[-1] != parts[-1])


def _unique(pairs: Iterable[tuple[str, int]]) -> dict[str, int]:
    pairs = set(pairs)
    uses = Counter(name for name, _ in pairs)
    return {name: row for name, row in pairs if uses[name] == 1}


class CellRoles(NamedTuple):
    """What each row of the cell list is."""

    may_sleep: Flags  # false for a macro and for a protected cell
    macro_row: Integers


class CellIndex:
    """Finds a cell's row in the cell list from the way another file spells it."""

    def __init__(
        self, names: Sequence[str], dns: Sequence[str | None] = (), roles: CellRoles | None = None
    ) -> None:
        self.names = names
        # Without macro relations, every cell may sleep and stands by itself.
        self.roles = roles or CellRoles(np.ones(len(names), np.bool_), np.full(len(names), -1))
        self._dns = {row: _parts(dn) for row, dn in enumerate(dns) if dn}
        self._exact = {name: row for row, name in enumerate(names)}

    @classmethod
    def of(cls, cells: Cells) -> Self:
        """Index the cells by name and by `dn`."""
        may_sleep = cells.table["macro"].is_not_null() & ~cells.table["protected"]
        roles = CellRoles(may_sleep.to_numpy(), cells.bounds[:-1].repeat(np.diff(cells.bounds)))
        return cls(cells.names, cells.table["dn"].to_list(), roles)

    def __contains__(self, name: str) -> bool:
        return name in self._exact

    def find(self, name: str) -> int:
        """Return the row of the cell with this name or distinguished name, or -1."""
        row = self._exact.get(name)
        if row is None:
            name = clean_name(name)
            row = self._exact.get(name, self._by_folded_name.get(folded(name)))
        if row is None and ("=" in name or _NOKIA_DN.fullmatch(name)):
            row = self._find_dn(_parts(name))
        return -1 if row is None else row

    def find_all(self, names: pl.Series) -> Integers:
        """Do as `find` for each name. An empty field is no cell."""
        rows = {name: self.find(name) for name in names.drop_nulls().unique()}
        return names.replace_strict(rows, default=-1, return_dtype=pl.Int64).to_numpy(writable=True)

    def _find_dn(self, parts: list[str]) -> int | None:
        """Find the cell of a distinguished name.

        Either may leave out leading parts: the name, or the cell's `dn`. If no `dn` matches in that
        way, the name's last part is compared with the cells' names.
        """
        for first in range(len(parts)):
            if (row := self._by_dn.get(",".join(parts[first:]))) is not None:
                return row
        if (row := self._by_dn_ending.get(",".join(parts))) is not None:
            return row
        labels = [part for part in parts if part.startswith(("cell name=", "label="))]
        values = [part.partition("=")[2] for part in [*labels, parts[-1]]]
        names = parts[-1], *values, parts[-1].rpartition("/")[2]
        row = next((self._by_folded_name[n] for n in names if n in self._by_folded_name), None)
        return None if row in self._dns and _is_elsewhere(self._dns[row], parts) else row

    @cached_property
    def _by_folded_name(self) -> dict[str, int]:
        return _unique((folded(name), row) for row, name in enumerate(self.names))

    @cached_property
    def _by_dn(self) -> dict[str, int]:
        return _unique((",".join(parts), row) for row, parts in self._dns.items())

    @cached_property
    def _by_dn_ending(self) -> dict[str, int]:
        ends = ((dn[first:], row) for row, dn in self._dns.items() for first in range(1, len(dn)))
        return _unique((",".join(end), row) for end, row in ends)
