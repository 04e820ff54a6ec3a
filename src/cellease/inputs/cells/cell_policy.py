"""Find the cells that the policy keeps awake: by name, or by its floor on users' throughput."""

import re
from fnmatch import fnmatchcase

import numpy as np
import polars as pl

from cellease.arrays import Flags
from cellease.errors import InputError
from cellease.inputs.cells.index import CellIndex
from cellease.model.cells import Cells
from cellease.model.keep_awake import KeepAwakeRule
from cellease.notes import Note, NoteKind
from cellease.phrases import quoted, suggestion
from cellease.settings.policy import KeepAwake, Policy

MACROS_BELOW_FLOOR = NoteKind(
    "{which} meet policy.min_throughput_mbps = {floor_mbps:g}, so nothing sleeps under "
    "{macros:listed}: even when empty, the fastest gives {fastest_mbps:.3g} Mbps"
)
_NO_MACRO_CAN = NoteKind("no macro can")
_MACROS_CANNOT = NoteKind("{count:counted macro} cannot")
THROUGHPUT_LACKING = NoteKind(
    "users' throughput leaves out the sectors of {cells:counted cell} with no throughput_mbps: "
    "{cells:listed}"
)


def find_keep_awake_rules(policy: Policy, cells: Cells, origin: str) -> tuple[KeepAwakeRule, ...]:
    """Return one rule an entry, and one for those never asleep. A macro stands for its cells."""
    index, keep_awake_rules = CellIndex(cells.names), []
    ends = dict(zip(cells.bounds[:-1].tolist(), cells.bounds[1:].tolist(), strict=True))
    for entry in policy.keep_awake:
        marked = np.full(len(cells.names), entry.cells is None)
        for name in entry.cells or ():
            rows = [row] if (row := index.find(name)) >= 0 else _matching(name, cells)
            if not rows:
                hint = suggestion(name, cells.names[:5000])
                problem = f"policy.keep_awake names the unknown cell {quoted(name)}"
                raise InputError(f"{origin}: {problem}; {hint}")
            for row in rows:
                marked[row : ends.get(row, row + 1)] = True
        keep_awake_rules.append(KeepAwakeRule(marked, entry))
    if (always := cells.table["protected"].to_numpy() | under_slow_macros(cells, policy)).any():
        keep_awake_rules.append(KeepAwakeRule(always, KeepAwake()))
    return tuple(keep_awake_rules)


def _matching(pattern: str, cells: Cells) -> list[int]:
    """Return the rows of the names that fit. Only `*` is special, and case is not."""
    escaped = re.sub(r"[?[]", r"[\g<0>]", pattern.casefold())
    return [row for row, name in enumerate(cells.names) if fnmatchcase(name.casefold(), escaped)]


def under_slow_macros(cells: Cells, policy: Policy) -> Flags:
    """Mark the small cells whose macro misses the floor even when it is empty."""
    is_slow = (cells.limits(policy)[cells.bounds[:-1]] < 0).repeat(np.diff(cells.bounds))
    return np.asarray(is_slow & cells.table["macro"].is_not_null().to_numpy())


def throughput_warnings(cells: Cells, policy: Policy) -> list[Note]:
    """Name the macros that cannot meet the floor, and the cells that lack a figure."""
    table, mbps, warnings = cells.table, pl.col("throughput_mbps"), []
    slow = table.filter(under_slow_macros(cells, policy))["macro"].unique(maintain_order=True)
    if len(slow):
        most = table.filter(pl.col("cell").is_in(slow.implode())).select(mbps.max()).item()
        are_all = len(slow) == table["macro"].drop_nulls().n_unique()
        which = _NO_MACRO_CAN() if are_all else _MACROS_CANNOT(count=len(slow))
        facts = {"floor_mbps": policy.min_throughput_mbps, "fastest_mbps": most}
        warnings.append(MACROS_BELOW_FLOOR(which=which, macros=slow.to_list(), **facts))
    if 0 < len(lacking := table.filter(mbps.is_null())["cell"]) < table.height:
        warnings.append(THROUGHPUT_LACKING(cells=lacking.to_list()))
    return warnings
