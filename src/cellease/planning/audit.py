"""Check a schedule against every constraint, and work out from it every figure that is reported.

The audit starts again from the inputs and never sees the values and weights that the solvers
use, so a fault in either shows as a disagreement.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from cellease.arrays import Flags, Floats, Integers
from cellease.errors import AuditError
from cellease.market.billing import bill
from cellease.model.bids import Leases
from cellease.model.macro import Macro
from cellease.phrases import listed, quoted
from cellease.planning.audit_power import (
    all_awake_w,
    audit_limits,
    audit_power,
    audit_throughput,
    idle_saving_w,
)
from cellease.results.macro_result import STATUSES, AllAwake, MacroResult
from cellease.results.scoreboard import Score

_TOLERANCE = 1e-9  # The model's own, on the macro's load.
_ROUNDING = 1e-12  # The same loads added in another order.


def audit(macro: Macro, asleep: Flags, claimed: float, before: Flags | bool = False) -> MacroResult:
    """Check a plan for known traffic, and that it is worth what its solver `claimed`."""
    macro_result = audit_outcome(macro, asleep)
    _check_loads(macro_result)
    cause = f"woken after less than min_sleep_minutes = {macro.policy.min_sleep_minutes:g}"
    _forbid(macro, early_wakeups(macro, asleep, before), cause)
    saved_kwh, co2_kg = macro_result.energy_saved_kwh.sum(axis=1), macro_result.co2_saved_kg
    size = np.abs([saved_kwh, co2_kg, macro_result.revenue, macro_result.switching_cost]).sum()
    if not abs(macro_result.achieved - claimed) <= 1e-9 * max(size, 1.0):
        raise AuditError(
            f"macro {quoted(macro.name)}: the solver claims {claimed!r}, "
            f"but its schedule is worth {macro_result.achieved!r}"
        )
    return macro_result


def audit_outcome(macro: Macro, asleep: Flags, before: Flags | bool = False) -> MacroResult:
    """Check the rules that hold even without knowing the traffic, and score the schedule.

    `before` is who slept in the slot before the first.
    """
    _check_kept_awake(macro, asleep)
    cause = f"asleep again after less than min_awake_minutes = {macro.policy.min_awake_minutes:g}"
    _forbid(macro, _early_sleeps(macro, asleep), cause)
    return _score(macro, asleep, before)


def audit_sets(macro: Macro, asleep: Flags) -> None:
    """Check each slot's set by itself, whatever the minimum times."""
    _check_kept_awake(macro, asleep)
    _check_loads(_score(macro, asleep, False))


def audit_given(macro: Macro, asleep: Flags) -> tuple[MacroResult, Integers]:
    """Score a schedule as it is, and count how often it breaks each rule besides the limit."""
    broken = (
        asleep & macro.keep_awake,
        asleep & (np.isnan(macro.cell_load) | np.isnan(macro.load)[:, None]),
        early_wakeups(macro, asleep),
        _early_sleeps(macro, asleep),
        ~asleep & macro.keep_asleep,
    )
    return _score(macro, asleep, False), np.count_nonzero(broken, axis=(1, 2))


def with_today(macro_result: MacroResult, macro: Macro) -> MacroResult:
    """Add the score of the recorded sleep of `macro`. Only contracts pay; no rule holds."""
    if macro.recorded_sleep is None or macro.recorded_load is None:
        return macro_result
    shares, limit = macro.recorded_sleep, _limit(macro)
    switches, power = np.zeros(len(macro.load)), None
    if macro.settings.traffic.undo_offload:
        power = audit_power(macro, np.where(np.isnan(macro.carried_load), 0.0, shares))
        load_after, _, saved_w = power
        counts = (shares > 0) & ~np.isnan(load_after)[:, None] & ~np.isnan(macro.cell_load)
        saved_w = np.where(counts, saved_w, 0.0)
        switches = _changes(shares >= 0.5, False).sum(axis=1)
    else:  # The loads hold the offload already.
        load_after, saved_w = macro.load, idle_saving_w(macro, shares)
    # A counter stops at 1, so it hides an overload where the limit is 1 too.
    is_stuck = (macro.recorded_load[:, 0] >= 1) & (load_after > limit - _TOLERANCE)
    is_over = (load_after > limit + _TOLERANCE + _ROUNDING) | is_stuck
    saved_kwh = saved_w.sum(axis=1) * (macro.timeline.slot_hours / 1000)
    throughput = audit_throughput(macro, power)
    switching_cost = switches * macro.policy.switch_cost
    paid = (macro.promised.amount * shares).sum(axis=1)
    revenue = saved_kwh * macro.electricity_price + paid - switching_cost
    co2_kg = saved_kwh * macro.carbon_intensity / 1000
    today = Score(
        revenue=float(revenue.sum()),
        energy_saved_kwh=float(saved_kwh.sum()),
        co2_saved_kg=float(co2_kg.sum()),
        switching_cost=float(switching_cost.sum()),
        overloaded_slots=int(np.count_nonzero(is_over & shares.any(axis=1))),
        asleep_slots=float(shares.sum()),
        contract_revenue=float(paid.sum()),
        weighted_mbps=throughput.weighted(throughput.after) if throughput else 0.0,
    )
    return replace(macro_result, today=today, today_by_slot=np.stack([saved_kwh, revenue, co2_kg]))


def early_wakeups(
    macro: Macro, asleep: Flags, before: Flags | bool = False, wish: float = 0
) -> Flags:
    """Mark where a cell wakes before it has slept its minimum time, or the minutes of a `wish`."""
    return _ends_too_soon(macro, asleep, wish or macro.policy.min_sleep_minutes, at_start=before)


def _early_sleeps(macro: Macro, asleep: Flags) -> Flags:
    return _ends_too_soon(macro, ~asleep, macro.policy.min_awake_minutes, at_start=True)


def _ends_too_soon(macro: Macro, spells: Flags, minutes: float, at_start: Flags | bool) -> Flags:
    """Mark the slot after each spell that is too short. One under way `at_start` never is."""
    marks = np.zeros_like(spells)
    if 60 * minutes > macro.timeline.slot_seconds:
        cells, slots = np.nonzero(_changes(spells, at_start).T)
        lasted = (slots[1:] - slots[:-1]) * macro.timeline.slot_seconds
        short = (cells[1:] == cells[:-1]) & (lasted < 60 * minutes - 1e-6)
        at_window = macro.keep_asleep[slots, cells] | macro.keep_asleep[slots - 1, cells]
        short &= ~(at_window[1:] | at_window[:-1])  # A contract comes before a minimum time.
        cells, slots = cells[1:][short], slots[1:][short]
        marks[slots, cells] = ~spells[slots, cells]
    return marks


def _changes(flags: Flags, before: Flags | bool) -> Flags:
    """Mark where a flag differs from the slot before. This is `np.diff`, with less overhead."""
    changes = flags.copy(order="K")
    changes[:1] ^= before
    changes[1:] ^= flags[:-1]
    return changes


def _score(macro: Macro, asleep: Flags, before: Flags | bool) -> MacroResult:
    """Work out what the schedule saves and earns, against all cells awake.

    Nothing is earned where a load is missing, and leases pay nothing while a macro is overloaded.
    Only a contract pays for every slot that its cell slept.
    """
    asleep, hours = np.asfortranarray(asleep), macro.timeline.slot_hours  # As the loads lie.
    load_after, cell_load_after, saved_w = power = audit_power(macro, asleep)
    is_missing, is_over = np.isnan(load_after), load_after > _limit(macro) + _TOLERANCE + _ROUNDING
    is_overloaded = is_over & asleep.any(axis=1)
    status = np.full(len(asleep), STATUSES.index("ok"))
    status[is_over] = STATUSES.index("over_limit")
    status[is_overloaded] = STATUSES.index("overloaded")
    status[is_missing] = STATUSES.index("missing_load")
    counts = asleep & ~(is_missing[:, None] | np.isnan(macro.cell_load))
    saved_kwh = np.where(counts, saved_w, 0.0) * (hours / 1000)
    leased_rb, lease_revenue, leases = _lease(macro, counts & ~is_overloaded[:, None])
    if macro.contracts:
        leased_rb += macro.promised.blocks * asleep
        lease_revenue += macro.promised.amount * asleep
    # Adding zero turns the -0.0 that a negative price leaves on waking cells into 0.0.
    energy_revenue = saved_kwh * macro.electricity_price[:, None] + 0.0
    switches = _changes(asleep, before)
    switching_cost = macro.policy.switch_cost * switches.sum(axis=1)
    revenue = (energy_revenue + lease_revenue).sum(axis=1) - switching_cost
    slot_kwh = saved_kwh.sum(axis=1)
    co2_kg = slot_kwh * macro.carbon_intensity / 1000 + 0.0
    used_rb, all_awake = _all_awake(macro)
    excess = np.where(load_after > 1 + _TOLERANCE + _ROUNDING, load_after - 1, 0.0)
    throughput = audit_throughput(macro, power)
    score = Score(
        revenue=float(revenue.sum()),
        energy_saved_kwh=float(slot_kwh.sum()),
        co2_saved_kg=float(co2_kg.sum()),
        switching_cost=float(switching_cost.sum()),
        overloaded_slots=int(np.count_nonzero(is_overloaded)),
        asleep_slots=int(np.count_nonzero(asleep)),
        weighted_mbps=throughput.weighted(throughput.after) if throughput else 0.0,
    )
    return MacroResult(
        macro=macro,
        asleep=asleep,
        leased_rb=leased_rb,
        energy_saved_kwh=saved_kwh,
        energy_revenue=energy_revenue,
        lease_revenue=lease_revenue,
        cell_load_after=cell_load_after,
        load_after=load_after,
        switching_cost=switching_cost,
        revenue=revenue,
        co2_saved_kg=co2_kg,
        status=status,
        switches=switches.sum(axis=0),
        all_awake=all_awake,
        offloaded_rb_hours=float((used_rb * counts).sum()) * hours,
        unserved_rb_hours=excess * (macro.own.resource_blocks[0] * hours),
        score=score,
        leases=leases,
        throughput=throughput,
    )


def _lease(macro: Macro, serving: Flags) -> tuple[Floats, Floats, Leases | None]:
    """Return the blocks that each cell leases, what they earn, and with bids who pays it."""
    if macro.bids is None or macro.awards is None:
        leased_rb = np.minimum(macro.demand_rb, macro.market_rb) * serving
        price = macro.timeline.slot_hours * macro.spectrum_price
        return leased_rb, leased_rb * price[:, None] + 0.0, None
    leases = bill(macro, macro.bids, macro.awards, serving)
    sums = np.zeros((2, serving.size))
    for total, column in zip(sums, (leases.resource_blocks, leases.amount), strict=True):
        np.add.at(total, leases.slot * serving.shape[1] + leases.cell, column)
    return sums[0].reshape(serving.shape), sums[1].reshape(serving.shape), leases


@lru_cache(2)  # A backtest scores several schedules of one macro.
def _all_awake(macro: Macro) -> tuple[Floats, AllAwake]:
    """Return the blocks that the small cells are known to use, and the totals if none sleeps."""
    hours = macro.timeline.slot_hours
    used_rb = np.fmax(macro.cell_load, 0.0) * macro.cells.resource_blocks
    own_rb = np.fmax(macro.load, 0.0).sum() * macro.own.resource_blocks[0]
    kwh = all_awake_w(macro) * (hours / 1000)
    return used_rb, AllAwake(
        kwh=float(kwh.sum()),
        cost=float(kwh @ macro.electricity_price),
        co2_kg=float(kwh @ macro.carbon_intensity) / 1000,
        offered_rb_hours=float(used_rb.sum() + own_rb) * hours,
    )


def _limit(macro: Macro) -> float:
    return float(audit_limits(macro)[0])


def _check_kept_awake(macro: Macro, asleep: Flags) -> None:
    _forbid(macro, asleep & macro.keep_awake, "asleep although protected or kept awake")
    _forbid(macro, ~asleep & macro.keep_asleep, "awake although a contract holds it asleep")


def _check_loads(macro_result: MacroResult) -> None:
    macro = macro_result.macro
    asleep = macro_result.asleep & ~macro.keep_asleep
    unknown = np.isnan(macro.carried_load)
    if macro.estimated_load is None:  # Only a simulation sleeps through a gap.
        unknown |= np.isnan(macro.load)[:, None]
    _forbid(macro, asleep & unknown, "asleep although a load is missing")
    overloaded = macro_result.status == STATUSES.index("overloaded")
    for load in macro_result.load_after[overloaded][:1]:
        cause = f"its load is {load:.10g}, above the limit of {_limit(macro):g}"
        _forbid(macro, asleep & overloaded[:, None], f"asleep, which overloads the macro: {cause}")


def _forbid(macro: Macro, broken: Flags, cause: str) -> None:
    """Raise for the first slot with a `broken` cell, and count the other such slots."""
    if np.count_nonzero(broken):
        slots = np.flatnonzero(broken.any(axis=1))
        names = [macro.cell_names[cell] for cell in np.flatnonzero(broken[slots[0]])]
        others = f" (and in {len(slots) - 1:,} more slots)" if len(slots) > 1 else ""
        raise AuditError(
            f"macro {quoted(macro.name)} at {macro.timeline.describe(slots[0])} "
            f"(slot {slots[0]}): {listed(names)} {cause}{others}"
        )
