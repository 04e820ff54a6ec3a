"""What the floor on users' throughput means for a cell list."""

import numpy as np
import polars as pl

from cellease.arrays import Flags
from cellease.model.cells import Cells
from cellease.phrases import counted, listed
from cellease.settings.policy import Policy


def under_slow_macros(cells: Cells, policy: Policy) -> Flags:
    """Mark the small cells whose macro misses the floor even when it is empty."""
    is_slow = (cells.limits(policy)[cells.bounds[:-1]] < 0).repeat(np.diff(cells.bounds))
    return np.asarray(is_slow & cells.table["macro"].is_not_null().to_numpy())


def throughput_warnings(cells: Cells, policy: Policy) -> list[str]:
    """Name the macros that cannot meet the floor, and the cells that lack a figure."""
    table, mbps, warnings = cells.table, pl.col("throughput_mbps"), []
    if (
        slow := table.filter(under_slow_macros(cells, policy))["macro"]
        .unique(maintain_order=True)
        .to_list()
    ):
        most = table.filter(pl.col("cell").is_in(slow)).select(mbps.max()).item()
        are_all = len(slow) == table["macro"].drop_nulls().n_unique()
        warnings.append(
            f"{'no macro can' if are_all else counted(len(slow), 'macro') + ' cannot'} meet "
            f"policy.min_throughput_mbps = {policy.min_throughput_mbps:g}, so nothing sleeps under "
            f"{listed(slow)}: even when empty, the fastest gives {most:.3g} Mbps"
        )
    if 0 < len(lacking := table.filter(mbps.is_null())["cell"]) < table.height:
        warnings.append(
            f"users' throughput leaves out the sectors of {counted(len(lacking), 'cell')} with no "
            f"throughput_mbps: {listed(lacking.to_list())}"
        )
    return warnings
