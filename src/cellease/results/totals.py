"""Add up audited macros into the figures of a run."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from cellease.arrays import Floats, Integers
from cellease.model.macro import Macro
from cellease.model.sleep_value import SleepValues
from cellease.results.macro_result import STATUSES, MacroResult
from cellease.results.result_tables import tenant_totals
from cellease.results.scoreboard import OWN, TODAY, Score
from cellease.solvers.knapsack.knapsacks import TOLERANCE, StopReason, weakest


@dataclass(frozen=True)
class SolveQuality:
    """What is known of a schedule's quality, and what finding it took."""

    shortfall: float  # the optimum is at most this much higher
    stop_reason: StopReason
    seconds: float
    best_found: float  # what the optimal solver achieves
    free_optimum: float  # without minimum times, a switching cost or cells kept awake
    evaluations: int = 0  # the sets that a method of the paper valued


@dataclass(frozen=True)
class Totals:
    """The figures of some macros. Totals add up."""

    scores: dict[str, Score] = field(default_factory=dict)  # by the contender's key, and `OWN`
    shortfall: float = 0.0
    solve_seconds: float = 0.0
    energy_revenue: float = 0.0
    lease_revenue: float = 0.0
    best_found: float = 0.0
    free_optimum: float = 0.0
    assumed_saving_kwh: float = 0.0
    all_awake_kwh: float = 0.0
    all_awake_co2_kg: float = 0.0
    leased_rb_hours: float = 0.0
    demand_rb_hours: float = 0.0
    offered_rb_hours: float = 0.0
    offloaded_rb_hours: float = 0.0
    unserved_rb_hours: float = 0.0
    restored_rb_hours: float = 0.0
    all_awake_weighted_mbps: float = 0.0
    modelled_traffic: float = 0.0  # of the sectors whose throughput is known
    restored_cell_loads: int = 0
    macro_slots: int = 0  # that are scored
    cell_slots: int = 0
    switches: int = 0
    evaluations: int = 0
    broken_rules: Integers | int = 0  # of a given schedule
    over_limit_slots: int = 0
    missing_macro_loads: int = 0
    missing_cell_loads: int = 0
    peak_macro_load: float = -1.0
    stop_reason: StopReason = "proven"
    by_slot: Floats | float = 0.0  # the `SLOT_TOTALS`
    by_day: Floats | float = 0.0  # what a year's interval is made from
    by_tenant: Floats | float = 0.0
    macros_with_room: int = 0  # for the traffic of at least one small cell, in at least one slot
    # In a backtest:
    early_wakeups: int = 0
    deepest_overload: float = 0.0
    longest_sleep_hours: float = 0.0
    estimated_cell_loads: int = 0
    overridden_wishes: int = 0
    distrusted_slots: int = 0
    distrusted_cells: tuple[str, ...] = ()
    gone_cells: tuple[str, ...] = ()
    new_macros: tuple[str, ...] = ()
    cautious_macros: tuple[str, ...] = ()

    @classmethod
    def of(cls, result: MacroResult, quality: SolveQuality, tenants: int) -> Self:
        """Sum up one macro."""
        macro = result.macro
        hours, restored_rb = macro.timeline.slot_hours, _restored_rb(macro)
        users, is_overloaded = result.throughput, result.status == STATUSES.index("overloaded")
        return cls(
            scores={OWN: result.score, TODAY.key: result.today},
            shortfall=quality.shortfall,
            solve_seconds=quality.seconds,
            evaluations=quality.evaluations,
            energy_revenue=float(result.energy_revenue.sum()),
            lease_revenue=float(result.lease_revenue.sum()),
            best_found=max(quality.best_found, result.achieved),
            free_optimum=quality.free_optimum,
            assumed_saving_kwh=result.assumed_saving_kwh,
            all_awake_kwh=result.all_awake.kwh,
            all_awake_co2_kg=result.all_awake.co2_kg,
            leased_rb_hours=float(result.leased_rb.sum()) * hours,
            demand_rb_hours=float(macro.demand_rb.sum() + macro.promised.blocks.sum()) * hours,
            offered_rb_hours=result.all_awake.offered_rb_hours,
            offloaded_rb_hours=result.offloaded_rb_hours,
            unserved_rb_hours=float(result.unserved_rb_hours.sum()),
            restored_rb_hours=float(restored_rb.sum()) * hours,
            restored_cell_loads=len(restored_rb),
            all_awake_weighted_mbps=users.weighted(users.before) if users else 0.0,
            modelled_traffic=float(users.traffic.sum()) if users else 0.0,
            switches=int(result.switches.sum()),
            deepest_overload=float(result.load_after[is_overloaded].max(initial=0.0)),
            over_limit_slots=result.slots_with("over_limit"),
            missing_macro_loads=result.slots_with("missing_load"),
            missing_cell_loads=int(np.count_nonzero(np.isnan(macro.cell_load))),
            peak_macro_load=float(np.fmax.reduce(result.load_after, initial=-1.0)),
            stop_reason=quality.stop_reason,
            macros_with_room=int(result.asleep.any() or _has_room(macro)),
            macro_slots=macro.timeline.slots,
            cell_slots=result.asleep.size,
            by_tenant=tenant_totals(result, tenants),
        )

    def __add__(self, other: Self) -> Self:
        sums = {n: x + getattr(other, n) for n, x in vars(self).items() if n != "scores"}
        for name in ("peak_macro_load", "deepest_overload", "longest_sleep_hours"):
            sums[name] = max(vars(self)[name], vars(other)[name])
        sums["stop_reason"] = weakest([self.stop_reason, other.stop_reason])
        scores = {n: self.scores.get(n, Score()).plus(x) for n, x in other.scores.items()}
        return type(self)(self.scores | scores, **sums)

    def as_arrays(self) -> dict[str, Any]:
        """Return the figures by name, each of which NumPy can store."""
        return vars(self) | {"scores": list(self.scores.values()), "contenders": list(self.scores)}

    @classmethod
    def from_arrays(cls, arrays: dict[str, Any]) -> Self:
        """Undo `as_arrays`."""
        names, scores = (arrays.pop(name).tolist() for name in ("contenders", "scores"))
        for name in ("distrusted_cells", "gone_cells", "new_macros", "cautious_macros"):
            arrays[name] = tuple(arrays[name].tolist())
        return cls(dict(zip(names, map(Score._make, scores), strict=True)), **arrays)


def _restored_rb(macro: Macro) -> Floats:
    """Return the blocks that were added to each load that is an estimate of demand."""
    if macro.recorded_load is None:
        return np.zeros(0)
    recorded = np.fmax(macro.recorded_load[:, 1:], 0.0)
    added = (macro.cell_load - recorded) * macro.cells.resource_blocks
    return np.asarray(added[added > 0])


def _has_room(macro: Macro) -> bool:
    problem = SleepValues.of(replace(macro, keep_awake=np.zeros_like(macro.keep_awake))).knapsacks()
    return bool((problem.weights <= problem.capacity[:, None] + TOLERANCE).any())
