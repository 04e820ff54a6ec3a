"""Step a simulation for a user's policy: what it is shown, is granted, and earns."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellease.arrays import Flags, Floats
from cellease.control.simulator import (
    Simulation,
    has_outage,
    may_sleep,
    read_counters,
    shows_overload,
    step,
)
from cellease.errors import InputError
from cellease.model.macro import Macro
from cellease.model.sleep_value import SleepValues, contract_values, set_value
from cellease.model.timeline import Timeline, weekdays_and_times
from cellease.planning.plan_job import solve_slots
from cellease.solvers.compiled import kernel
from cellease.solvers.horizon.rules import Rules
from cellease.solvers.threads import ThreadPool

Observation = dict[str, NDArray[Any]]


class SlotView(NamedTuple):
    """The newest counters, and what they allow in the coming slot. It changes in place."""

    lead_slots: int
    counters: Floats  # (1 + cells,): 0 where unseen
    seen: Flags  # (1 + cells,)
    may_sleep: Flags  # (cells,)
    may_wake: Flags


class RewardTerms(NamedTuple):
    """The real prices of every slot, in the objective's unit."""

    sleep_values: SleepValues
    optimum: Floats  # (slots,): with no minimum time, and no cost of switching
    contract_values: Floats  # (slots, cells)

    @classmethod
    def of(cls, macro: Macro) -> "RewardTerms":
        """Price the macro's slots, and solve each on its own."""
        sleep_values, kept = SleepValues.of(macro), macro.keep_asleep
        best = solve_slots(macro, sleep_values.around(kept, Rules()), None, ThreadPool(1)).asleep
        worth, paid = sleep_values.worth_by_slot(best | kept), contract_values(macro)
        return cls(sleep_values, np.nan_to_num(worth, neginf=0) + paid.sum(axis=1), paid)


def clock_of(timeline: Timeline) -> tuple[Floats, Floats]:
    """Return each slot's local hour of the day, and its weekday with Monday as 0."""
    weekdays, seconds = weekdays_and_times(timeline.starts, timeline.zone)
    return seconds / 3600, weekdays.astype(np.float64)


def known_ahead(usual: Macro) -> dict[str, Floats]:
    """Return what is known of each slot beforehand, from a macro that holds no real load.

    Each array has a row a slot. The last is repeated, for the observation that ends an episode.
    """
    hour, weekday = clock_of(usual.timeline)
    bids_pay = np.zeros_like(usual.cell_load) if usual.bids_pay is None else usual.bids_pay
    columns = {
        "electricity_price": usual.electricity_price[:, None],
        "spectrum_price": usual.spectrum_price[:, None],
        "bids_pay": bids_pay,
        "hour": hour[:, None],
        "weekday": weekday[:, None],
    }
    if usual.settings.carbon:
        columns["carbon_intensity"] = usual.carbon_intensity[:, None]
    return {name: np.vstack([rows, rows[-1:]]) for name, rows in columns.items()}


class Episode:
    """A simulation that is decided slot by slot, from `slot` on. `ahead` starts in that slot."""

    def __init__(
        self, simulation: Simulation, ahead: dict[str, Floats], slot: int, lead_slots: int = 0
    ) -> None:
        self.simulation, self.slot = simulation, slot
        self._ahead, self._first_slot = ahead, slot
        series = simulation.loads.shape[1]
        self._view = SlotView(
            lead_slots=lead_slots,
            counters=np.empty(series),
            seen=np.empty(series, np.bool_),
            may_sleep=np.empty(series - 1, np.bool_),
            may_wake=np.empty(series - 1, np.bool_),
        )
        self._wanted = np.empty(series - 1, np.bool_)
        _look(simulation, self._view, slot)

    @property
    def looks_down(self) -> bool:
        """Whether the cells must stay awake in the coming slot, because one of them looks down."""
        return has_outage(self.simulation, self.slot - 1 - self._view.lead_slots)

    def observation(self) -> Observation:
        """Return what is known before the coming slot. Every array is a copy."""
        view, row = self._view, self.slot - self._first_slot
        observation = {
            "macro_load": view.counters[:1].copy(),
            "cell_load": view.counters[1:].copy(),
            "macro_seen": view.seen[:1].copy(),
            "seen": view.seen[1:].copy(),
            "asleep": self.simulation.asleep[self.slot - 1].copy(),
            "may_sleep": view.may_sleep.copy(),
            "may_wake": view.may_wake.copy(),
        }
        for name, rows in self._ahead.items():
            observation[name] = rows[row].copy()
        return observation

    def decide(self, answer: object) -> int:
        """Decide the coming slot as far as the rules allow, and count the wishes overridden.

        Raises:
            InputError: The answer is not one flag a cell. The caller knows where, and adds that.
        """
        _fill_wanted(answer, self._wanted)
        overridden = _decide(self.simulation, self._view, self.slot, self._wanted)
        self.slot += 1
        return overridden

    def decide_and_score(self, answer: object, terms: RewardTerms) -> tuple[int, float, bool]:
        """Decide as `decide` does, and add what `score` gives. One compiled call does both."""
        _fill_wanted(answer, self._wanted)
        outcome = _decide_and_score(self.simulation, self._view, terms, self.slot, self._wanted)
        self.slot += 1
        return outcome


def _fill_wanted(answer: object, wanted: Flags) -> None:
    try:
        flags = np.asarray(answer)
    except ValueError:
        raise InputError("the answer must be one flag a small cell, not a ragged list") from None
    if flags.shape != wanted.shape:
        found = f"shape {flags.shape}" if flags.ndim else f"a single {type(answer).__name__}"
        found = "None" if answer is None else found
        raise InputError(f"the answer must have the shape (cells,) = {wanted.shape}, not {found}")
    if flags.dtype.kind not in "biuf" or not {0, 1}.issuperset(flags.tolist()):
        raise InputError("the answer must be true or false (or 1 or 0) for each cell")
    wanted[:] = flags


@kernel
def _decide_and_score(
    simulation: Simulation, view: SlotView, terms: RewardTerms, slot: int, wanted: Flags
) -> tuple[int, float, bool]:
    overridden = _decide(simulation, view, slot, wanted)
    earned, overloaded = score(simulation, terms, slot)
    return overridden, earned, overloaded


@kernel
def _decide(simulation: Simulation, view: SlotView, slot: int, wanted: Flags) -> int:
    overridden = 0
    for cell in range(len(wanted)):
        granted = (wanted[cell] or not view.may_wake[cell]) and view.may_sleep[cell]
        overridden += granted != wanted[cell]
        wanted[cell] = granted
    step(simulation, slot, wanted, True)
    _look(simulation, view, slot + 1)
    return overridden


@kernel
def _look(simulation: Simulation, view: SlotView, slot: int) -> None:
    """Read the newest counters before a slot, and work out from them alone what may be done."""
    newest, counters = slot - 1 - view.lead_slots, view.counters
    read_counters(simulation, newest, counters)
    is_trusted = not (np.isnan(counters[0]) or has_outage(simulation, newest))
    asleep_then, kept = simulation.asleep[newest], simulation.keep_asleep[slot]
    may_wake_early = not is_trusted or shows_overload(simulation, newest, counters[0])
    for series in range(len(counters)):
        view.seen[series] = not np.isnan(counters[series])
        if not view.seen[series]:
            counters[series] = 0.0
    for cell in range(len(asleep_then)):
        is_held = simulation.asleep[slot - 1, cell] and simulation.free_from[cell] > slot
        is_missing = not (view.seen[cell + 1] or asleep_then[cell] or is_held)
        view.may_sleep[cell] = is_trusted and not is_missing and may_sleep(simulation, slot, cell)
        view.may_sleep[cell] |= kept[cell]
        view.may_wake[cell] = (may_wake_early or not is_held) and not kept[cell]


@kernel
def score(simulation: Simulation, terms: RewardTerms, slot: int) -> tuple[float, bool]:
    """Return what a decided slot earned, and whether it was overloaded. Then only contracts pay."""
    asleep = simulation.asleep[slot]
    earned, paid = set_value(terms.sleep_values, slot, asleep), 0.0
    for cell in range(len(asleep)):
        paid += terms.contract_values[slot, cell] * asleep[cell]
    if earned == -np.inf:
        return paid, True
    for cell in range(len(asleep)):
        if asleep[cell] != simulation.asleep[slot - 1, cell]:
            earned -= simulation.rules.switch_cost
    return earned + paid, False
