"""What sleep would be worth in the objective's unit, and what it would ask of the capacity."""

from typing import Any, NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats, Integers
from cellease.model.macro import Macro
from cellease.model.power import (
    Offload,
    PowerModel,
    fill_saved_alone_w,
    fits,
    offload_of,
    part_saved_w,
    power_model,
    room_of,
    saved_w,
)
from cellease.solvers.compiled import kernel
from cellease.solvers.horizon.rules import Rules
from cellease.solvers.knapsack.knapsacks import TOLERANCE, Knapsacks


class SleepValues(NamedTuple):
    """All that the worth of a set of sleeping cells depends on.

    A plan starts no sleep where a load is missing. A simulation cannot know of a gap beforehand, so
    there a cell may sleep through one, but earns nothing in it. Its estimated load counts towards
    the limit, but gives no spare. While the macro's load is missing, every set is worth nothing.
    """

    power: PowerModel
    loads: Floats  # (slots, 1 + cells)
    known_loads: Floats  # the same, with NaN in place of each estimate
    may_sleep: Flags  # (slots, cells): the loads are known, the macro has room, no rule forbids it
    earns: Flags  # (slots, cells): it may sleep, and neither its load nor the macro's is missing
    slot_kwh: float  # of one watt
    kwh_values: Floats  # (slots,)
    lease_values: Floats  # (slots, cells)
    keep_asleep: Flags = np.zeros((0, 0), np.bool_)  # (slots, cells), once `around` has set it

    @classmethod
    def of(cls, macro: Macro) -> "SleepValues":
        """Collect them from a macro."""
        is_within_limit = macro.limit - macro.load >= -TOLERANCE  # False if missing.
        may_sleep = earns = is_within_limit[:, None] & ~np.isnan(macro.cell_load)
        loads = macro.loads
        if macro.estimated_load is not None:
            has_room = is_within_limit | np.isnan(macro.load)
            may_sleep = has_room[:, None] & ~np.isnan(macro.estimated_load)
            loads = np.ascontiguousarray(np.column_stack([macro.load, macro.estimated_load]))
        return cls(
            power=power_model(macro),
            loads=loads,
            known_loads=macro.loads,
            may_sleep=np.ascontiguousarray(may_sleep) & ~macro.keep_awake,
            earns=np.ascontiguousarray(earns) & ~macro.keep_awake,
            slot_kwh=macro.timeline.slot_hours / 1000,
            kwh_values=np.array(kwh_values(macro)),
            lease_values=np.ascontiguousarray(lease_values(macro)),
        )

    def around(self, kept: Flags, rules: Rules | None = None) -> "SleepValues":
        """Return what is left to decide beside cells that are `kept` asleep.

        Where those alone overload the macro, or lack a load, no other cell may sleep. Given the
        `rules`, each of their slots is worth more than breaking it could gain in the slots nearby.
        Only differences between schedules that hold all of `kept` then mean anything.
        """
        if not kept.any():
            return self
        bonus, is_full = 0.0, np.isinf(self.worth_by_slot(kept))[:, None]
        is_void = is_full | np.isnan(self.loads[:, :1])
        known = np.where(np.insert(kept, 0, False, axis=1), self.loads, self.known_loads)
        if rules:
            sizes = abs(self.knapsacks().values) + abs(self.shared_radio_values())
            most = sizes.sum(axis=1).max() * (rules.min_sleep_slots + rules.min_awake_slots)
            bonus = 2 * (most + kept.shape[1] * rules.switch_cost) or 1.0
        return self._replace(
            loads=np.where(is_void, 0.0, self.loads),
            known_loads=np.where(is_void, 0.0, known),
            may_sleep=self.may_sleep & ~is_full | kept,
            earns=self.earns & ~is_full | kept,
            lease_values=np.where(kept, bonus, self.lease_values),
            keep_asleep=kept,
        )

    def after_sleep(self, before: Flags | bool, slots: int) -> "SleepValues":
        """Put worthless slots in front, in which a cell asleep `before` serves its minimum time."""
        arrays = {name: x for name, x in self._asdict().items() if isinstance(x, np.ndarray)}
        longer: dict[str, Any] = {k: np.insert(x, [0] * slots, 0, 0) for k, x in arrays.items()}
        longer["may_sleep"][:slots] = longer["earns"][:slots] = before
        return self._replace(**longer)

    def knapsacks(self) -> Knapsacks:
        """Return each slot's exact constraint, with each cell's worth when it sleeps alone.

        A cell weighs its offload plus the spare that it takes away. One that must stay awake has no
        value and an infinite weight.
        """
        values, weights = np.empty((2, *self.may_sleep.shape))
        capacity = np.empty(len(values))
        _fill_knapsacks(self, values, weights, capacity)
        if (kept := self.keep_asleep).size:  # These take their room first.
            capacity, weights[kept] = np.fmax(capacity - weights.sum(axis=1, where=kept), 0), 0
        return Knapsacks(values, weights, capacity)

    def shared_radio_values(self) -> Floats:
        """Return each cell's part of what a shared radio saves asleep: (slots, cells)."""
        return self.earns * np.outer(self.kwh_values * self.slot_kwh, self.power.shared_part_w)

    def set_values(self, first: int, cells: Integers, others: Flags) -> Floats:
        """Return the worth of every set of `cells`, in the slots from `first` on: (slots, sets).

        Bit `n` of a set stands for `cells[n]`. The remaining cells sleep as in `others`, which is
        (slots, all cells). A set that is not allowed is worth minus infinity.
        """
        table = np.empty((len(others), 1 << len(cells)))
        _fill_set_values(self, first, cells, others.copy(), table)
        return table

    def worth_by_slot(self, asleep: Flags) -> Floats:
        """Return a schedule's worth in each slot; minus infinity where it is not allowed."""
        return self.set_values(0, np.empty(0, np.int64), asleep)[:, 0]

    def worth(self, asleep: Flags) -> float:
        """Return the worth of a schedule that is allowed, before any cost of switching."""
        return float(self.worth_by_slot(asleep).sum())


@kernel
def _fill_knapsacks(
    sleep_values: SleepValues, values: Floats, weights: Floats, capacity: Floats
) -> None:
    power = sleep_values.power
    for slot, loads in enumerate(sleep_values.loads):
        fill_saved_alone_w(power, sleep_values.known_loads[slot], values[slot])
        total = power.macro_limit - loads[0]
        has_room = total >= -TOLERANCE
        for cell, factor in enumerate(power.offload_factor):
            spare = factor * room_of(power, cell, sleep_values.known_loads[slot, cell + 1])
            total += spare
            if sleep_values.earns[slot, cell]:
                saved_kwh = values[slot, cell] * sleep_values.slot_kwh
                value = (
                    saved_kwh * sleep_values.kwh_values[slot]
                    + sleep_values.lease_values[slot, cell]
                )
                values[slot, cell], weights[slot, cell] = value, loads[cell + 1] * factor + spare
            elif sleep_values.may_sleep[slot, cell]:
                weight = loads[cell + 1] * factor + spare if has_room else 0.0
                values[slot, cell], weights[slot, cell] = 0.0, weight
            else:
                values[slot, cell], weights[slot, cell] = 0.0, np.inf
        capacity[slot] = total if has_room else 0.0


@kernel
def _fill_set_values(
    sleep_values: SleepValues, first: int, cells: Integers, schedule: Flags, table: Floats
) -> None:
    for row, asleep in enumerate(schedule):
        for members in range(table.shape[1]):
            for bit, cell in enumerate(cells):
                asleep[cell] = members >> bit & 1
            table[row, members] = set_value(sleep_values, first + row, asleep)


@kernel
def set_value(sleep_values: SleepValues, slot: int, asleep: Flags) -> float:
    """Return the worth of a set in one slot; minus infinity if it is not allowed."""
    leases, earning, unpaid = 0.0, 0, 0
    for cell in range(len(asleep)):
        if asleep[cell] and sleep_values.earns[slot, cell]:
            leases, earning = leases + sleep_values.lease_values[slot, cell], earning + 1
        elif asleep[cell]:
            if not sleep_values.may_sleep[slot, cell]:
                return -np.inf
            unpaid += 1
    loads = sleep_values.loads[slot]
    if earning + unpaid == 0 or np.isnan(loads[0]):
        return 0.0
    offload = offload_of(sleep_values.power, sleep_values.known_loads[slot], asleep)
    if unpaid:
        moved = offload_of(sleep_values.power, loads, asleep).moved
        offload = Offload(moved, offload.spare, offload.extra_w)
    if not fits(sleep_values.power, loads, offload):
        return -np.inf
    watts = saved_w(sleep_values.power, loads, asleep, offload)
    for cell in range(len(asleep) if unpaid else 0):
        if asleep[cell] and not sleep_values.earns[slot, cell]:
            watts -= part_saved_w(sleep_values.power, cell, loads[cell + 1], asleep, offload)
    return (
        float(watts * sleep_values.slot_kwh * sleep_values.kwh_values[slot] + leases)
        if earning
        else 0.0
    )


def kwh_values(macro: Macro) -> Floats:
    """Return what one kWh saved is worth in each slot."""
    if macro.policy.objective == "energy":
        return np.ones(macro.timeline.slots)
    if macro.policy.objective == "carbon":
        return macro.carbon_intensity / 1000
    return macro.electricity_price


def contract_values(macro: Macro) -> Floats:
    """Return what contracts earn: (slots, cells). No choice changes it, so no solver is told."""
    return macro.promised.amount * (macro.policy.objective == "revenue")


def lease_values(macro: Macro) -> Floats:
    """Return what each cell's spectrum would earn on the market if it slept: (slots, cells)."""
    hours = macro.timeline.slot_hours
    if macro.policy.objective != "revenue":
        return np.zeros(macro.cell_load.shape)
    if macro.bids_pay is not None:
        return macro.bids_pay * hours
    leased_rb = np.minimum(macro.demand_rb, macro.market_rb)
    return np.asarray(leased_rb * (hours * macro.spectrum_price)[:, None])
