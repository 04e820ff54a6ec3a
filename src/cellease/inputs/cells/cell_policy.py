"""Match the names in `policy.keep_awake` to the cell list."""

import numpy as np

from cellease.errors import InputError
from cellease.inputs.cells.floor import under_slow_macros
from cellease.inputs.cells.index import CellIndex
from cellease.model.cells import Cells
from cellease.model.keep_awake import KeepAwakeRule
from cellease.phrases import quoted, suggestion
from cellease.settings.policy import KeepAwake, Policy


def find_keep_awake_rules(policy: Policy, cells: Cells, origin: str) -> tuple[KeepAwakeRule, ...]:
    """Return one rule an entry, and one for those never asleep. A macro stands for its cells."""
    index, keep_awake_rules = CellIndex(cells.names), []
    ends = dict(zip(cells.bounds[:-1].tolist(), cells.bounds[1:].tolist(), strict=True))
    for entry in policy.keep_awake:
        marked = np.full(len(cells.names), entry.cells is None)
        for name in entry.cells or ():
            row = index.find(name)
            if row < 0:
                hint = suggestion(name, cells.names[:5000])
                raise InputError(
                    f"{origin}: policy.keep_awake names the unknown cell {quoted(name)}; {hint}"
                )
            marked[row : ends.get(row, row + 1)] = True
        keep_awake_rules.append(KeepAwakeRule(marked, entry))
    if (always := cells.table["protected"].to_numpy() | under_slow_macros(cells, policy)).any():
        keep_awake_rules.append(KeepAwakeRule(always, KeepAwake()))
    return tuple(keep_awake_rules)
