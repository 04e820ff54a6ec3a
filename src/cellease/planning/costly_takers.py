"""Find the cells that lower a sector's optimum by taking offload.

Takers share the offload by their spare capacity, whatever it costs them. A taker can only add to
the sets that fit, so it does harm only if it moves the mean cost of that traffic the wrong way.
"""

from dataclasses import replace

import numpy as np
import polars as pl

from cellease.market.clearing import recorded_macro
from cellease.model.cells import Cells
from cellease.model.network import Network
from cellease.model.sleep_value import SleepValues
from cellease.notes import Note, NoteKind
from cellease.planning.problem import rules_of
from cellease.planning.sector_plan import solve_sector
from cellease.solvers.horizon.exact import MAX_STATES, count_states
from cellease.solvers.horizon.rules import Plan
from cellease.solvers.threads import ThreadPool

MOST_WORK = 60_000_000  # In states times slots, over all plans.
_LEAST_WORK = 30_000  # What setting up one plan costs.
_ROUNDING = 1e-9

COSTLY_TAKER = NoteKind(
    "{cell:quoted} takes offload at a cost in power that lowers the optimum of {macro:quoted} by "
    "{loss:quantity} {unit}; set its takes_offload to 0"
)
TAKERS_NOT_COMPARED = NoteKind(
    "a cell that takes offload may lower the optimum in {suspects:counted sector}, and only the "
    "{compared:,} with the costliest takers were planned to find out"
)


def costly_takers(network: Network) -> list[Note]:
    """Name each sector's most harmful taker, as far as `MOST_WORK` allows."""
    suspects, work, notes = _suspects(network), 0, list[Note]()
    rules, sizes = rules_of(network.settings.policy, network.timeline), network.cells.bounds
    for compared, (sector, takers) in enumerate(suspects):
        if work > MOST_WORK:
            return [*notes, TAKERS_NOT_COMPARED(suspects=len(suspects), compared=compared)]
        states = min(count_states(rules, int(sizes[sector + 1] - sizes[sector]) - 1), MAX_STATES)
        work += (1 + len(takers)) * (_LEAST_WORK + states * network.timeline.slots)
        notes += _worst_taker(network.of_macros(range(sector, sector + 1)), takers)
    return notes


def _suspects(network: Network) -> list[tuple[int, list[str]]]:
    """Return sectors, each with the takers that its power figures cannot clear, costliest first."""
    policy, is_macro = network.settings.policy, pl.col("macro").is_null()
    factor = pl.when(is_macro).then(1).otherwise("offload_factor")
    cost_w = pl.col("slope") * pl.col("tx_w") / factor
    excess_w = cost_w - cost_w.min().over("sector")
    if policy.objective == "revenue" and np.any(network.electricity_price < 0):  # Power then earns.
        excess_w = pl.max_horizontal(excess_w, cost_w.max().over("sector") - cost_w)
    sectors = (
        network.cells.table.with_columns(sector=is_macro.cum_sum() - 1)
        .filter(is_macro | (pl.col("takes_offload") * pl.col("offload_factor") > 0))
        .with_columns(excess_w=excess_w)
        .filter(~is_macro, pl.col("excess_w") > _ROUNDING, policy.count_macro_power)
        .sort("excess_w", descending=True, maintain_order=True)
        .group_by("sector", maintain_order=True)
    )
    return sectors.agg("cell").rows()


def _worst_taker(sector: Network, takers: list[str]) -> list[Note]:
    """Report a loss only if it is proven: a plan without the taker beats the bound with it."""
    bound, losses = _optimum(sector).upper_bound, {}
    for cell in takers:
        share = pl.when(pl.col("cell") == cell).then(0.0).otherwise("takes_offload")
        cells = Cells(sector.cells.table.with_columns(takes_offload=share))
        losses[cell] = _optimum(replace(sector, cells=cells)).value - bound
    cell = max(takers, key=losses.__getitem__)
    if losses[cell] <= _ROUNDING * (1 + bound):
        return []
    units = {"revenue": sector.currency, "energy": "kWh", "carbon": "kg of CO2"}
    unit = units[sector.settings.policy.objective]
    return [COSTLY_TAKER(cell=cell, macro=sector.cells.names[0], loss=losses[cell], unit=unit)]


def _optimum(sector: Network) -> Plan:
    rules = rules_of(sector.settings.policy, sector.timeline)
    return solve_sector(SleepValues.of(recorded_macro(sector, 0)), rules, None, ThreadPool())
