"""What a macro's planner learns from history, and the terms that it works out from that."""

from dataclasses import dataclass, replace

import numpy as np

from cellease.model.network import Fit, Network
from cellease.model.state import pack, unpack
from cellease.model.timeline import Timeline
from cellease.model.worth import sleep_values
from cellease.planning.ahead.choice import Terms
from cellease.planning.ahead.forecast import KNOTS, Belief, calendar_of
from cellease.planning.ahead.warmup import first_margin, fit_belief, usual_loads
from cellease.planning.leasing import make_macro
from cellease.planning.problem import rules_of
from cellease.solvers.compiled import Floats

HISTORY_DAYS = 28
"""Of a longer history, only the end is fitted."""


@dataclass(frozen=True)
class Calibration:
    """What a macro's planner has learnt. Its arrays change in place."""

    belief: Belief
    margin: Floats  # in standard deviations; the least that it may become; overloads in a row
    usual: Floats  # the profiles of the warm-up, at which prices and demand are worked out
    fit: Fit

    @classmethod
    def from_history(
        cls, network: Network, row: int, loads: Floats, lead_slots: int, risk: float
    ) -> "Calibration":
        """Fit to a macro's loads in the network's first slots, in which every cell was awake."""
        first = max(0, len(loads) - network.timeline.slots_in(HISTORY_DAYS * 1440))
        recent = np.ascontiguousarray(loads[first:])
        calendar = calendar_of(network.timeline.part(first, len(loads)))
        belief = fit_belief(recent, calendar)
        usual = belief.profile.copy()
        factors = network.cells.hardware(row + 1, row + loads.shape[1]).offload_factor
        margin = first_margin(belief, calendar, recent, factors.copy(), lead_slots, risk)
        return cls(belief, np.array([margin, margin / 4, 0.0]), usual, network.fit(row, loads))

    def packed(self) -> str:
        """Write all numbers end to end, as the state file keeps them."""
        arrays = (*self.belief, self.margin, self.usual, np.array(self.fit))
        return pack(np.concatenate([array.ravel() for array in arrays]))

    @classmethod
    def unpacked(cls, text: str, cells: int) -> "Calibration":
        """Undo `packed`, for a macro of this many cells."""
        series, profiles = cells + 1, (cells + 1) * 2 * KNOTS
        sizes = [profiles, *[series] * 5, *[series + 1] * 4, 1, 3, profiles]
        profile, *belief, margin, usual, fit = np.split(unpack(text), np.cumsum(sizes))
        profile, usual = (array.reshape(series, 2, KNOTS) for array in (profile, usual))
        return cls(Belief(profile, *belief), margin, usual, Fit(float(fit[0]), int(fit[1])))

    def usual_loads(self, timeline: Timeline) -> Floats:
        """Return the loads of the warm-up's profiles, never quite 0: (slots, series)."""
        return np.clip(usual_loads(self.usual, calendar_of(timeline)), 1e-3, 1.0)


def terms_of(network: Network, row: int, calibration: Calibration, decided: Timeline) -> Terms:
    """Value the cells in the `decided` slots by a line through their usual load."""
    network = network.needed_for(decided)
    usual = calibration.usual_loads(network.timeline)
    macro = make_macro(network, row, usual, calibration.fit).during(decided)
    idle = replace(macro, cell_load=np.zeros_like(macro.cell_load))
    if network.settings.demand and network.settings.demand.follows_load_at_once:
        idle = replace(idle, demand_rb=idle.cell_load)
    idle_value, rules = sleep_values(idle), rules_of(macro)
    load_value = (sleep_values(macro) - idle_value) / macro.cell_load
    # No sleep starts that a period of staying awake would cut short.
    keep_awake = network.kept_awake(
        row, len(macro.cell_names), decided.part(0, decided.slots + rules.min_sleep_slots)
    )
    factors, limit = macro.cells.offload_factor.copy(), float(macro.policy.macro_limit)
    return Terms(
        idle_value,
        load_value,
        keep_awake,
        factors,
        limit,
        rules,
        decided.slot_hours,
        decided.slots_in(1440),
    )
