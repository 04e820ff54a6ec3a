"""A user's function as a controller of a backtest."""

from collections.abc import Callable
from dataclasses import dataclass

from cellease.arrays import Floats
from cellease.control.own.episode import Episode, Observation, clock_of, known_ahead
from cellease.control.replay import Controller, Decisions, Replay
from cellease.control.simulator import Simulation
from cellease.errors import InputError
from cellease.phrases import quoted
from cellease.results.scoreboard import Contender
from cellease.solvers.threads import ThreadPool


@dataclass(frozen=True)
class History:
    """What a user's controller is told of one macro. Every array is a copy."""

    name: str
    cells: list[str]
    # The warm-up, a row a slot. A load is NaN where it is missing.
    macro_load: Floats
    cell_load: Floats
    hour: Floats
    weekday: Floats
    # (cells,)
    resource_blocks: Floats
    offload_factor: Floats  # the macro's load for each unit of this cell's
    takes_offload: Floats
    idle_saving_w: Floats  # the cell's equal part of what its radio saves asleep
    load_saving_w: Floats  # what each unit of its load adds to that, once the macro carries it
    # The rules.
    macro_limit: float  # the load up to which the macro takes offload
    cell_limit: Floats  # (cells,): the same for each small cell
    min_sleep_slots: int
    min_awake_slots: int
    lead_slots: int
    slot_minutes: float
    risk: float

    @classmethod
    def of(cls, replay: Replay, simulation: Simulation) -> "History":
        """Copy from a replay what is known when its first slot is decided."""
        loads, timeline, power = replay.history, replay.network.timeline, simulation.power
        hour, weekday = clock_of(timeline.part(0, len(loads)))
        return cls(
            name=replay.usual.name,
            cells=list(replay.usual.cell_names),
            macro_load=loads[:, 0].copy(),
            cell_load=loads[:, 1:].copy(),
            hour=hour,
            weekday=weekday,
            resource_blocks=replay.usual.cells.resource_blocks.copy(),
            offload_factor=power.offload_factor.copy(),
            takes_offload=power.takes_offload.copy(),
            idle_saving_w=power.idle_part_w.copy(),
            load_saving_w=power.load_w - power.offload_factor * power.macro_load_w,
            macro_limit=power.macro_limit,
            cell_limit=power.cell_limit.copy(),
            min_sleep_slots=simulation.rules.min_sleep_slots,
            min_awake_slots=simulation.rules.min_awake_slots,
            lead_slots=replay.lead_slots,
            slot_minutes=timeline.slot_seconds / 60,
            risk=replay.risk,
        )


Policy = Callable[[Observation], object]
MakePolicy = Callable[[History], Policy]


@dataclass(frozen=True)
class OwnController(Controller):
    """Asks a user's function for a policy once a macro, and that policy once a slot."""

    make_policy: MakePolicy
    contender = Contender("yours", "your controller", article="")
    is_built_in = False

    def __post_init__(self) -> None:
        if not callable(self.make_policy):
            raise InputError(
                f"controller is {quoted(self.make_policy)}; it must be a function that takes a "
                "macro's history and returns a policy"
            )

    def run(self, replay: Replay, threads: ThreadPool) -> Decisions:
        """Decide the slots after the warm-up. A macro with nothing to decide is not asked."""
        simulation, whole = replay.start(), replay.network.timeline
        if replay.first_slot >= whole.slots or not replay.usual.cell_names:
            return Decisions(simulation)
        place = f"your controller, macro {quoted(replay.usual.name)}"
        policy = self._policy(History.of(replay, simulation), place)
        ahead = known_ahead(replay.usual)
        episode = Episode(simulation, ahead, replay.first_slot, replay.lead_slots)

        def fault(cause: object) -> InputError:
            return InputError(f"{place} at {whole.describe(episode.slot)}: {cause}")

        overridden = distrusted = 0
        while episode.slot < whole.slots:
            distrusted += episode.looks_down
            try:
                answer = policy(episode.observation())
            except Exception as error:
                raise fault(f"the policy raised {_described(error)}") from error
            try:
                overridden += episode.decide(answer)
            except InputError as error:
                raise fault(error) from None
        return Decisions(simulation, distrusted_slots=distrusted, overridden_wishes=overridden)

    def _policy(self, history: History, place: str) -> Policy:
        try:
            policy = self.make_policy(history)
        except Exception as error:
            cause = _described(error)
            raise InputError(f"{place}: given the history, it raised {cause}") from error
        if not callable(policy):
            raise InputError(
                f"{place}: given the history, it must return a policy, which is a function of the "
                f"observation, not {quoted(policy)}"
            )
        return policy


def _described(error: Exception) -> str:
    return f"{type(error).__name__}: {error}".removesuffix(": ")
