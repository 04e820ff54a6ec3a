"""Add up audited macros into the figures of a run."""

from dataclasses import dataclass, fields, replace
from typing import NamedTuple, Self

import numpy as np

from cellease.arrays import Floats
from cellease.model.macro import Macro
from cellease.model.network import Network
from cellease.model.sleep_value import SleepValues
from cellease.model.timeline import Timeline, iso
from cellease.phrases import counted
from cellease.results.macro_result import MacroResult
from cellease.results.summary import Summary
from cellease.results.tables import TENANT_TOTALS, slot_totals, tenant_totals
from cellease.solvers.knapsack.problem import TOLERANCE, StopReason, weakest
from cellease.version import __version__


@dataclass(frozen=True)
class SolveQuality:
    """What is known of a schedule's quality, and what finding it took."""

    shortfall: float  # the optimum is at most this much higher
    stop_reason: StopReason
    seconds: float
    best_found: float  # what the optimal solver achieves
    free_optimum: float  # without minimum times, a switching cost or cells kept awake


class Score(NamedTuple):
    """How well one way of deciding did on the real traffic."""

    revenue: float
    energy_saved_kwh: float
    co2_saved_kg: float
    overloaded: float  # slots
    early_wakeups: float


@dataclass(frozen=True)
class Totals:
    """The figures of some macros. Totals add up."""

    achieved: float = 0.0
    shortfall: float = 0.0
    solve_seconds: float = 0.0
    energy_revenue: float = 0.0
    lease_revenue: float = 0.0
    switching_cost: float = 0.0
    best_found: float = 0.0
    free_optimum: float = 0.0
    energy_saved_kwh: float = 0.0
    assumed_saving_kwh: float = 0.0
    all_awake_kwh: float = 0.0
    co2_saved_kg: float = 0.0
    all_awake_co2_kg: float = 0.0
    as_operated_co2_saved_kg: float = 0.0
    as_operated_saved_kwh: float = 0.0
    as_operated_revenue: float = 0.0
    as_operated_asleep_slots: float = 0.0
    leased_rb_hours: float = 0.0
    demand_rb_hours: float = 0.0
    offered_rb_hours: float = 0.0
    offloaded_rb_hours: float = 0.0
    unserved_rb_hours: float = 0.0
    switches: int = 0
    asleep_slots: int = 0
    over_limit_slots: int = 0
    missing_macro_loads: int = 0
    missing_cell_loads: int = 0
    peak_macro_load: float = -1.0
    stop_reason: StopReason = "proven"
    by_slot: Floats | float = 0.0
    by_tenant: Floats | float = 0.0
    macros_with_room: int = 0  # for the traffic of at least one small cell, in at least one slot
    # In a backtest:
    scores: Floats | float = 0.0  # a `Score` a row
    estimated_cell_loads: int = 0
    overridden_wishes: int = 0
    distrusted_slots: int = 0
    distrusted_macros: tuple[str, ...] = ()
    new_macros: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name in ("distrusted_macros", "new_macros"):  # From disk they come as arrays.
            object.__setattr__(self, name, tuple(map(str, getattr(self, name))))

    @classmethod
    def of(cls, macro_result: MacroResult, quality: SolveQuality, tenants: int) -> Self:
        """Sum up one macro."""
        return cls(
            as_operated_saved_kwh=macro_result.saved_today_kwh,
            as_operated_revenue=macro_result.revenue_today,
            as_operated_asleep_slots=float(macro_result.slots_asleep_today.sum()),
            achieved=macro_result.achieved,
            shortfall=quality.shortfall,
            solve_seconds=quality.seconds,
            energy_revenue=float(macro_result.energy_revenue.sum()),
            lease_revenue=float(macro_result.lease_revenue.sum()),
            switching_cost=float(macro_result.switching_cost.sum()),
            best_found=max(quality.best_found, macro_result.achieved),
            free_optimum=quality.free_optimum,
            energy_saved_kwh=float(macro_result.energy_saved_kwh.sum()),
            assumed_saving_kwh=macro_result.assumed_saving_kwh,
            all_awake_kwh=macro_result.all_awake_kwh,
            co2_saved_kg=float(macro_result.co2_saved_kg.sum()),
            all_awake_co2_kg=macro_result.all_awake_co2_kg,
            as_operated_co2_saved_kg=macro_result.co2_saved_today_kg,
            leased_rb_hours=float(macro_result.leased_rb.sum())
            * macro_result.macro.timeline.slot_hours,
            demand_rb_hours=float(macro_result.macro.demand_rb.sum())
            * macro_result.macro.timeline.slot_hours,
            offered_rb_hours=macro_result.offered_rb_hours,
            offloaded_rb_hours=macro_result.offloaded_rb_hours,
            unserved_rb_hours=macro_result.unserved_rb_hours,
            switches=int(macro_result.switches.sum()),
            asleep_slots=int(np.count_nonzero(macro_result.asleep)),
            over_limit_slots=macro_result.slots_with("over_limit"),
            missing_macro_loads=macro_result.slots_with("missing_load"),
            missing_cell_loads=int(np.count_nonzero(np.isnan(macro_result.macro.cell_load))),
            peak_macro_load=float(np.fmax.reduce(macro_result.load_after, initial=-1.0)),
            stop_reason=quality.stop_reason,
            macros_with_room=int(macro_result.asleep.any() or _has_room(macro_result.macro)),
            by_slot=slot_totals(macro_result),
            by_tenant=tenant_totals(macro_result, tenants),
        )

    def __add__(self, other: Self) -> Self:
        sums = {f.name: getattr(self, f.name) + getattr(other, f.name) for f in fields(self)}
        sums["peak_macro_load"] = max(self.peak_macro_load, other.peak_macro_load)
        sums["stop_reason"] = weakest([self.stop_reason, other.stop_reason])
        return type(self)(**sums)


def summarise(
    totals: Totals, network: Network, timeline: Timeline, solver: str, seed: int
) -> Summary:
    """Return the summary of a run, from its `totals` and from what was planned and how."""
    macros, policy = network.cells.macro_count, network.settings.policy
    has_rules = (
        network.keep_awake_rules
        or policy.switch_cost
        or policy.min_sleep_minutes
        or policy.min_awake_minutes
    )
    small_cells = network.cells.table.height - macros
    is_recorded = network.settings.traffic.records_sleep
    has_carbon = network.settings.carbon is not None
    asleep_today = totals.as_operated_asleep_slots / (small_cells * timeline.slots)
    upper_bound = totals.achieved + totals.shortfall
    shortfall = max(totals.shortfall, 0.0)  # By overloading macros, a backtest can beat its bound.
    return Summary(
        solver=solver,
        objective=network.settings.policy.objective,
        stop_reason=totals.stop_reason,
        currency=network.currency,
        revenue=totals.energy_revenue + totals.lease_revenue - totals.switching_cost,
        energy_revenue=totals.energy_revenue,
        lease_revenue=totals.lease_revenue,
        switching_cost=totals.switching_cost,
        free_optimum=totals.free_optimum,
        rules_cost=max(0.0, totals.free_optimum - totals.best_found) if has_rules else 0.0,
        upper_bound=upper_bound,
        gap=shortfall / upper_bound if upper_bound > 1e-12 * shortfall else 0.0,
        energy_saved_kwh=totals.energy_saved_kwh,
        leased_rb_hours=totals.leased_rb_hours,
        switches=totals.switches,
        solve_seconds=totals.solve_seconds,
        all_awake_kwh=totals.all_awake_kwh,
        as_operated_saved_kwh=totals.as_operated_saved_kwh if is_recorded else None,
        as_operated_revenue=totals.as_operated_revenue if is_recorded else None,
        as_operated_asleep_share=asleep_today if is_recorded else None,
        co2_saved_kg=totals.co2_saved_kg if has_carbon else None,
        all_awake_co2_kg=totals.all_awake_co2_kg if has_carbon else None,
        as_operated_co2_saved_kg=totals.as_operated_co2_saved_kg
        if has_carbon and is_recorded
        else None,
        assumed_saving_kwh=totals.assumed_saving_kwh if network.cells.has_saving_sources else None,
        tenant_spend=totals.lease_revenue,
        demand_rb_hours=totals.demand_rb_hours,
        mean_lease_price=totals.lease_revenue / totals.leased_rb_hours
        if totals.leased_rb_hours
        else None,
        offered_rb_hours=totals.offered_rb_hours,
        offloaded_rb_hours=totals.offloaded_rb_hours,
        unserved_rb_hours=totals.unserved_rb_hours,
        seed=int(seed),
        asleep_share=totals.asleep_slots / (small_cells * timeline.slots),
        peak_macro_load=totals.peak_macro_load if totals.peak_macro_load >= 0 else None,
        over_limit_slots=totals.over_limit_slots,
        missing_macro_loads=totals.missing_macro_loads,
        missing_cell_loads=totals.missing_cell_loads,
        macros=macros,
        small_cells=small_cells,
        slots=timeline.slots,
        slot_minutes=timeline.slot_seconds / 60,
        start=iso(timeline.start, timeline.zone),
        end=iso(timeline.end, timeline.zone),
        tenants=tuple(
            {"tenant": name, **dict(zip(TENANT_TOTALS, figures.tolist(), strict=True))}
            for name, figures in zip(
                network.tenants, np.atleast_2d(totals.by_tenant).T, strict=False
            )
        ),
        version=__version__,
        no_sleep_reason=_no_sleep_reason(
            totals, macros * timeline.slots, small_cells * timeline.slots, policy.objective
        ),
        warnings=(*network.warnings, *_warnings(totals)),
        settings=network.settings.as_record(),
    )


def _has_room(macro: Macro) -> bool:
    problem = SleepValues.of(replace(macro, keep_awake=np.zeros_like(macro.keep_awake))).knapsacks()
    return bool((problem.weights <= problem.capacity[:, None] + TOLERANCE).any())


def _no_sleep_reason(
    totals: Totals, macro_slots: int, cell_slots: int, objective: str
) -> str | None:
    if totals.asleep_slots:
        return None
    if totals.missing_macro_loads == macro_slots or totals.missing_cell_loads == cell_slots:
        return "the loads are missing"
    if not totals.macros_with_room:
        return "no macro has room under its limit for the traffic of any of its small cells"
    if totals.free_optimum <= 0:
        rates = "carbon intensities" if objective == "carbon" else "prices"
        return f"no sleep would gain anything at these {rates} and power figures"
    if totals.best_found <= 0:
        return "the rules of the policy allow no sleep that would gain anything"
    return "this way of deciding finds no sleep, although the best plan has some"


def _warnings(totals: Totals) -> list[str]:
    cases = {
        "a macro is over its limit on its own in {}; its small cells stay awake then": (
            totals.over_limit_slots
        ),
        "a macro's load is missing in {}; its small cells stay awake then": (
            totals.missing_macro_loads
        ),
        "a small cell's load is missing in {}; that cell stays awake if that is known in time": (
            totals.missing_cell_loads
        ),
    }
    return [text.format(counted(slots, "slot")) for text, slots in cases.items() if slots]
