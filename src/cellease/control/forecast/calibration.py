"""What a macro's planner learns from history, and the terms that it works out from that."""

from dataclasses import dataclass, replace

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.control.forecast.kalman import KNOTS, Belief, calendar_of
from cellease.control.forecast.knapsack import Terms
from cellease.control.forecast.warmup import first_margin, fit_belief, usual_loads
from cellease.control.outage import recorded_outages
from cellease.market.clearing import make_macro
from cellease.model.network import LoadStatistics, Network
from cellease.model.sleep_value import sleep_values
from cellease.model.timeline import Timeline
from cellease.planning.problem import rules_of
from cellease.results.state import pack, unpack

HISTORY_DAYS = 28
"""Of a longer history, only the end is fitted."""

_OWN_ARRAYS = ("margin", "down_hours", "usual", "fit")


@dataclass(frozen=True)
class Calibration:
    """What a macro's planner has learnt. Its arrays change in place."""

    belief: Belief
    margin: Floats  # in standard deviations; the least that it may become; overloads in a row
    down_hours: Floats  # (1,): for how long the macro has looked down; 0 if it does not
    usual: Floats  # the profiles of the warm-up, at which prices and demand are worked out
    fit: LoadStatistics

    @classmethod
    def from_history(
        cls, network: Network, row: int, loads: Floats, lead_slots: int, risk: float
    ) -> "Calibration":
        """Fit to a macro's loads in the network's first slots, in which every cell was awake."""
        first = max(0, len(loads) - network.timeline.slots_in(HISTORY_DAYS * 1440))
        recent = np.ascontiguousarray(loads[first:])
        calendar = calendar_of(network.timeline.part(first, len(loads)))
        belief = fit_belief(recent, calendar)
        down = recorded_outages(recent, usual_loads(belief.profile, calendar), calendar.slot_hours)
        down_hours = _hours_down_at_end(recent[:, 0], down, calendar.slot_hours)
        if down.any():
            recent = recent.copy()
            recent[down, 0] = np.nan
            belief = fit_belief(recent, calendar)
        usual = belief.profile.copy()
        factors = network.cells.hardware(row + 1, row + loads.shape[1]).offload_factor
        margin = first_margin(belief, calendar, recent, factors.copy(), lead_slots, risk)
        margins = np.array([margin, margin / 4, 0.0])
        return cls(belief, margins, np.array([down_hours]), usual, network.fit(row, loads))

    def packed(self) -> dict[str, str]:
        """Return each array under its name, as the state file keeps them."""
        arrays = self.belief._asdict() | {name: getattr(self, name) for name in _OWN_ARRAYS}
        return {name: pack(np.asarray(array, np.float64)) for name, array in arrays.items()}

    @classmethod
    def unpacked(cls, stored: dict[str, str] | str, cells: int) -> "Calibration":
        """Undo `packed`, for a macro of this many cells."""
        if isinstance(stored, str):
            arrays = _split_format_1(unpack(stored), cells + 1)
        else:
            arrays = {name: unpack(text) for name, text in stored.items()}
        for name in ("profile", "usual"):
            arrays[name] = arrays[name].reshape(cells + 1, 2, KNOTS)
        mean_load, delay_slots = arrays["fit"]
        return cls(
            belief=Belief._make(arrays[name] for name in Belief._fields),
            margin=arrays["margin"],
            down_hours=arrays.get("down_hours", np.zeros(1)),
            usual=arrays["usual"],
            fit=LoadStatistics(float(mean_load), int(delay_slots)),
        )

    def usual_loads(self, timeline: Timeline) -> Floats:
        """Return the loads of the warm-up's profiles, never quite 0: (slots, series)."""
        return np.clip(usual_loads(self.usual, calendar_of(timeline)), 1e-3, 1.0)


def _hours_down_at_end(macro_load: Floats, down: Flags, slot_hours: float) -> float:
    """Return the length of the outage with which a history ends, or 0."""
    up = np.flatnonzero(~down & ~np.isnan(macro_load))
    return float(down[up[-1] if len(up) else 0 :].sum() * slot_hours)


def _split_format_1(numbers: Floats, series: int) -> dict[str, Floats]:
    """Name the arrays that a state file of format 1 holds end to end."""
    sizes = {
        "profile": series * 2 * KNOTS,
        **dict.fromkeys(["floor", "noise", "level", "unlearnt", "missing"], series),
        **dict.fromkeys(["persistence", "spread", "deviation", "doubt"], series + 1),
        "turbulence": 1,
        "margin": 3,
        "usual": series * 2 * KNOTS,
        "fit": 2,
    }
    arrays = np.split(numbers, np.cumsum(list(sizes.values()))[:-1])
    return dict(zip(sizes, arrays, strict=True))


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
