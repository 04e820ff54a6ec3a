"""A macro's recorded traffic, set up for a controller to decide; and what a controller must do."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from cellease.arrays import Floats
from cellease.control.control_options import ControlOptions
from cellease.control.forecast.calibration import Calibration
from cellease.control.simulation_setup import replay_of
from cellease.control.simulator import Simulation
from cellease.market.clearing import recorded_macro
from cellease.model.macro import Macro, period_of
from cellease.model.network import Network
from cellease.model.timeline import Timeline
from cellease.notes import Note
from cellease.results.macro_result import MacroResult, Rows
from cellease.results.scoreboard import Contender
from cellease.solvers.threads import ThreadPool


@dataclass(frozen=True)
class Replay:
    """One macro in a backtest. A controller may read all but the later `loads`."""

    network: Network
    loads: Floats  # (slots, 1 + cells), over the network's whole timeline
    scored: Timeline  # the macro's own period, after its own warm-up; it may have no slots
    first_slot: int  # the first that is decided; at the timeline's end if none is
    lead_slots: int
    risk: float
    calibration: Calibration  # fitted on the history
    usual: Macro  # from `first_slot` on, with the prices and demand of its usual loads

    @classmethod
    def of(cls, network: Network, row: int, options: ControlOptions) -> "Replay":
        """Find where the warm-up of the macro in this row ends, and learn its usual loads."""
        whole, lead = network.timeline, options.lead_slots(network.timeline)
        loads = network.demand(row)
        first = min(options.end_of_warmup(loads[:, 0], whole, lead) or whole.slots, whole.slots)
        history = network.demand(row, first - lead)  # It must owe nothing to the later days.
        calibration = Calibration.from_history(network, row, history)
        decided = whole.part(min(first, whole.slots - 1), whole.slots)
        usual = calibration.usual_macro(network, row, decided)
        began, end = period_of(loads[:, 0])
        warmup = options.warmup_slots(whole)
        scored = whole.part(min(began + warmup, max(end, warmup)), max(end, warmup))
        loads = np.vstack([history, loads[len(history) :]])
        return cls(network, loads, scored, first, lead, float(options.risk), calibration, usual)

    def recorded(self, network: Network) -> Macro:
        """Return the macro on which decisions are scored, with its gaps filled as in a simulation.

        `network` is the replay's own, with its cells in any order.
        """
        macro = recorded_macro(network, self.usual.first_row, self.calibration.statistics)
        filled = self._all_awake.loads[:, 1:][:, self.positions_of(macro)]
        estimated = np.where(np.isnan(macro.cell_load), filled, macro.cell_load).copy(order="F")
        return replace(macro, estimated_load=estimated)

    def positions_of(self, macro: Macro) -> list[int]:
        """Return where the small cells of the same macro, in another order, are in the replay."""
        positions = {name: cell for cell, name in enumerate(self.usual.cell_names)}
        return [positions[name] for name in macro.cell_names]

    @property
    def scored_slots(self) -> slice:
        """Where the `scored` slots lie in a simulation."""
        return self.network.timeline.slots_of(self.scored)

    @property
    def history(self) -> Floats:
        """The loads that are known when the first slot is decided."""
        return self.loads[: self.first_slot - self.lead_slots]

    def start(self) -> Simulation:
        """Return a new simulation of the whole timeline, with every cell awake."""
        start = self._all_awake
        return start._replace(asleep=start.asleep.copy(), free_from=start.free_from.copy())

    @cached_property
    def usual_loads(self) -> Floats:
        """The loads of the warm-up's daily profiles, over the whole timeline."""
        return self.calibration.usual_loads(self.network.timeline)

    def usual_loads_in(self, warmup: Timeline) -> Floats:
        """Return the usual loads in some slots that end where the history ends."""
        return self.usual_loads[len(self.history) - warmup.slots : len(self.history)]

    @cached_property
    def _all_awake(self) -> Simulation:
        whole = self.network.timeline
        return replay_of(self.network, self.usual, whole, self.loads, self.usual_loads)


class Decisions(NamedTuple):
    """What a controller did with one macro."""

    simulation: Simulation
    expected_load: Floats | None = None  # (slots,): the macro's, if the controller forecasts it
    distrusted_slots: int = 0
    overridden_wishes: int = 0
    is_cautious: bool = False  # its history is too short to show that the risk is met
    tables: Callable[[MacroResult], list[Rows]] = lambda audited: []  # as its contender names them
    rivals: tuple[Simulation, ...] = ()  # of the controller's own `rivals`


class Controller(ABC):
    """A way of deciding. Its `repr` must hold all that its decisions depend on."""

    contender: ClassVar[Contender]  # its key, its label, and the tables that it adds
    is_built_in: ClassVar[bool] = True  # it runs no user's code, so any machine may run it
    has_minimum_times: ClassVar[bool] = True  # the scenario's hold for it
    rivals: ClassVar[tuple[Contender, ...]] = ()  # further baselines, which it runs itself

    @property
    def pooled_macros(self) -> int:
        """How many macros share their evidence."""
        return 1

    @property
    def none_found(self) -> Note | None:
        """What to advise if it puts nothing to sleep, although the best plan does."""
        return None

    @abstractmethod
    def run(self, replay: Replay, threads: ThreadPool) -> Decisions:
        """Start a simulation, and step it through the slots from `replay.first_slot` on."""
