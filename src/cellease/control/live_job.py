"""Decide a live network's next slot, with the backtest's code and a state that is carried along."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from cellease.arrays import Floats
from cellease.control.control_options import ControlOptions
from cellease.control.forecast.calendar import calendar_of
from cellease.control.forecast.calibration import Calibration
from cellease.control.forecast.forecast_controller import rehearse
from cellease.control.forecast.kalman import new_forecast, predict
from cellease.control.forecast.slot_loop import ForecastOptions, run_forecast
from cellease.control.live_counters import STALE_MINUTES, has_gone_silent, shows_no_life
from cellease.control.outage import NO_LOAD
from cellease.control.simulation_setup import live_history_of
from cellease.errors import InputError
from cellease.market.clearing import make_macro
from cellease.model.contracts import BROKEN, promised
from cellease.model.network import LoadStatistics, Network
from cellease.model.restoration import HARDLY_AWAKE, hardly_seen_awake
from cellease.model.seen_counters import SeenCounters
from cellease.model.timeline import FOR_EVER, Timeline, iso
from cellease.model.traffic import in_slots
from cellease.notes import Note, NoteKind
from cellease.planning.audit import audit_outcome
from cellease.results.macro_result import MacroResult
from cellease.results.scoreboard import FORECAST
from cellease.results.state import Decision, MacroState, State
from cellease.results.summarising import Outcome
from cellease.results.summary import LiveSummary
from cellease.results.totals import SolveQuality, Totals
from cellease.solvers.compiled import stopwatch
from cellease.solvers.threads import ThreadPool

PLANNED_AWAKE = NoteKind(
    "all cells under {macros:counted macro} ({macros:listed}) are planned awake: {cause}"
)
IDLE_TAKERS = NoteKind(
    "{cells:listed} take offload but their load is blank or next to 0, so no sleep counts on "
    "them; if one stays off the air, set its takes_offload to 0"
)
BUSY_SLEEPERS = NoteKind(
    "{cells:listed} should be asleep but report traffic; if decisions are not applied, the "
    "forecast learns wrongly: check that `cellease apply --commit` runs after each decision"
)
CLOCK_JUMPED = NoteKind(
    "the state had decided {decided}, so a clock has jumped; it goes on from {wanted}, and still "
    "knows which cells are asleep"
)

# By the key that the state file keeps.
_REASONS = {
    "recovered": "the state file was damaged",
    "stale": f"the newest counters are over {STALE_MINUTES} minutes old, besides any lead",
    "late": "the counters that --lead-minutes asks for are missing",
    "silent": "the macro's newest counter is blank, so it may be off the air",
    "down": "the macro's load has collapsed against its forecast, so it may be off the air",
    "taker": "a cell that takes offload has lost its load, so it may be off the air",
    "short": "there is less history than --warmup-days asks for",
}


@dataclass
class LiveJob:
    """The job of deciding one slot. It updates `state`. For the slot decided last, it repeats."""

    options: ControlOptions
    has_fixed_lead: bool  # else each macro's is the real age of its counters
    state: State
    now: int
    is_recovering: bool = False
    is_built_in: bool = field(default=True, init=False)
    work_a_macro: int = field(default=0, init=False)
    _is_new: bool = field(default=False, init=False)
    _leads: list[int] = field(default_factory=list, init=False)
    _cells_to_note: dict[NoteKind, list[str]] = field(init=False)
    _warnings: list[Note] = field(default_factory=list, init=False)
    _asleep: set[str] = field(default_factory=set, init=False)
    _decision: Decision = field(init=False)

    def __post_init__(self) -> None:
        self._cells_to_note = {IDLE_TAKERS: [], HARDLY_AWAKE: [], BUSY_SLEEPERS: []}

    def timeline(self, network: Network) -> Timeline:
        """Return the first slot that starts at or after now."""
        slot = network.timeline.slot_at(self.now)
        return network.timeline.part(slot, slot + 1)

    def begin(self, network: Network, seen: SeenCounters | None, is_clock_time: bool) -> None:
        """Move the state on to the slot, unless it is there already."""
        state, last, slot = self.state, self.state.decision, self.timeline(network)
        cells, start = network.cells.small_cells, slot.start
        state.upgrade()
        if last and last.start > start:
            self._warnings.append(_clock_jump(state, last, slot, is_clock_time))
        if last and last.start == start:
            self._decision, self._asleep = last, set(last.asleep)
            return
        if last and not state.is_applied:
            asleep = set(last.asleep)
            for cell in cells:
                state.record(cell, last.start, "asleep" if cell in asleep else "awake")
        if any(changes and changes[-1][0] > start for changes in state.history.values()):
            state.move_back(start - slot.slot_seconds)
        if self.is_recovering:
            state.was_recovered = True
            state.history = {cell: [(-FOR_EVER, "unknown")] for cell in cells}
        state.decision = self._decision = Decision(start=start)
        state.seen_counters, self._is_new = seen, True

    def run(self, network: Network, row: int, threads: ThreadPool) -> tuple[MacroResult, Totals]:
        """Decide one macro, and audit that against the forecast."""
        names, slot = network.cells.names_under(row), self.timeline(network)
        with stopwatch() as watch:
            if self._is_new and (reason := self._decide(network.by_name, row, threads)):
                self._decision.kept_awake[names[0]] = reason
        needed = network.needed_for(slot)
        macro = make_macro(needed, row, *self._expected(names, needed.timeline)).during(slot)
        if self._decision.kept_awake.get(macro.name) == "down":
            self._asleep.difference_update(names)
            for cell, tenant in promised(macro.contracts, slot).items():
                self._warnings.append(BROKEN(cell=cell, tenant=tenant))
            macro = replace(macro, contracts=())
        self._asleep.update(compress(names[1:], macro.keep_asleep[0]))
        asleep = np.array([[name in self._asleep for name in names[1:]]], bool) & ~macro.keep_awake
        before = [self.state.before(name, slot.start)[1] == "asleep" for name in names[1:]]
        result = audit_outcome(macro, asleep, np.array([before], bool))
        threads.report(1)
        quality = SolveQuality(0.0, "heuristic", watch.seconds, result.achieved, result.achieved)
        totals = Totals.of(result, quality, len(network.tenants))
        return replace(result, forecast=result.load_after), totals

    def _decide(self, network: Network, row: int, threads: ThreadPool) -> str | None:
        """Take in the new counters and choose who sleeps, or say why none can."""
        whole, options, state = network.timeline, self.options, self.state
        (name, *cells), recorded = network.cells.names_under(row), network.recorded(row)
        slot, ended = whole.slot_at(self.now), whole.slot_at(self.now + 1) - 1
        counted_slots = np.flatnonzero(~np.isnan(recorded["load"][:ended, 0]))
        if self.is_recovering:
            return "recovered"
        oldest = self.now - options.lead_slots(whole) * whole.slot_seconds - 60 * STALE_MINUTES
        if not len(counted_slots) or whole.starts[counted_slots[-1] + 1] < oldest:
            return "stale"
        newer = in_slots(recorded, slice(counted_slots[-1] + 1, ended))
        awake = np.array([state.before(cell, whole.starts[slot])[1] == "awake" for cell in cells])
        if has_gone_silent(newer, awake, self.has_fixed_lead):
            return "silent"
        if shows_no_life(recorded["load"][counted_slots[-1]]):
            return "down"

        newest = slot - 1 - options.lead_slots(whole) if self.has_fixed_lead else counted_slots[-1]
        ahead = ForecastOptions(int(slot - 1 - newest), float(options.risk))
        observed, quiet = int(newest + 1), threads.without_progress()
        if stored := state.macro(name, cells, whole.slot_seconds):
            calibration = Calibration.unpacked(stored, cells)
            was_clock_ahead = stored.observed > self.now
            observed = max(0, int(newest) if was_clock_ahead else whole.slot_at(stored.observed))
        elif not (first := self._calibrate(network, row, observed, ahead, quiet)):
            return "short"
        else:
            calibration = first

        usual = calibration.usual_macro(network, row, self.timeline(network))
        past = live_history_of(network, usual, whole.part(0, slot + 1), state)
        past.is_recorded[ended:] = False
        prices = calibration.slot_values(usual, slot)
        log = run_forecast(calibration, past, whole, prices, observed, ahead, quiet)

        until = whole.part(int(log.observed[0]), slot).start
        state.macros[name] = MacroState.model_construct(  # Checking would unpack it again.
            cells=cells,
            slot_seconds=whole.slot_seconds,
            observed=until,
            calibration=calibration.packed(),
        )
        for cell in cells:
            state.forget(cell, until)
        self._asleep.update(compress(cells, past.asleep[slot]))
        self._leads.append(ahead.lead_slots)
        if newest < 0 or not past.is_recorded[newest, 0]:
            return "late"
        is_down = calibration.safety.down_hours > 0
        is_blank = np.isnan(past.loads[newest, 1:]) & ~past.asleep[newest]
        is_idle = (is_blank | (calibration.kalman.is_idle[1:] > 0)) & past.is_watched[newest, 1:]
        is_lost = (is_idle | is_down[1:]) & ~past.asleep[slot]
        self._cells_to_note[IDLE_TAKERS] += compress(cells, is_lost)
        if is_down.any():
            return "down" if is_down[0] else "taker"
        busy = (past.asleep[newest - 1 : newest + 1] & (past.loads[newest, 1:] > 0)).all(axis=0)
        self._cells_to_note[BUSY_SLEEPERS] += compress(cells, np.asarray(busy))
        return None

    def _calibrate(
        self, network: Network, row: int, slots: int, ahead: ForecastOptions, threads: ThreadPool
    ) -> Calibration | None:
        """Learn a macro's forecast from its first `slots`, or return None if they are too few."""
        name, *cells = network.cells.names_under(row)
        recorded, whole = in_slots(network.recorded(row), slice(max(slots, 0))), network.timeline
        ready = self.options.end_of_warmup(recorded["load"][:, 0], whole, ahead.lead_slots)
        if ready is None or whole.slot_at(self.now) < ready:
            return None
        history = network.demand(row, slots).copy()
        if self.state.was_recovered or name in self.state.macros or network.contracts_of(cells):
            history[:, 1:][history[:, 1:] == 0] = np.nan  # A 0 may be a sleep of ours.
        if "asleep" in recorded and network.settings.traffic.undo_offload:
            is_unknown = hardly_seen_awake(recorded["load"], recorded["asleep"])
            self._cells_to_note[HARDLY_AWAKE] += compress(cells, is_unknown[1:])
        calibration = Calibration.from_history(network, row, history)
        usual = calibration.usual_macro(network, row, self.timeline(network))
        rehearse(calibration, network, usual, history, ahead, threads)
        calibration.kalman.is_idle[:] = recorded["load"][-1] <= NO_LOAD  # In recorded sleep too.
        return calibration

    def _expected(self, names: list[str], timeline: Timeline) -> tuple[Floats, LoadStatistics]:
        """Return the usual loads, with the forecast in the slot decided; NaN if there is none."""
        stored = self.state.macro(names[0], names[1:], timeline.slot_seconds)
        if not stored or names[0] in self._decision.kept_awake:
            return np.full((timeline.slots, len(names)), np.nan), LoadStatistics(0.0, 0)
        calibration = Calibration.unpacked(stored, names[1:])
        slot, forecast = timeline.slot_at(self.now), new_forecast(len(names))
        ahead = slot + 1 - timeline.slot_at(stored.observed)
        predict(calibration.kalman, calendar_of(timeline), slot, ahead, forecast)
        expected = calibration.usual_loads(timeline)
        expected[slot] = forecast.mean
        return expected, calibration.statistics

    def summarise(self, outcome: Outcome) -> LiveSummary:
        """Complete the decision, and say what is expected of it."""
        decision, slot = self._decision, outcome.timeline
        decision.asleep = sorted(self._asleep)
        if self._is_new:
            decision.kept_awake = dict(sorted(decision.kept_awake.items()))
            decision.lead_minutes = max(self._leads, default=0) * slot.slot_seconds / 60
            decision.solve_seconds = outcome.totals.solve_seconds
        return outcome.summary(
            LiveSummary,
            [FORECAST],  # The slot is still to come, so no sleep is recorded in it.
            [*self._warnings, *self._warnings_on_cells(outcome.network)],
            solve_seconds=decision.solve_seconds,
            risk=float(self.options.risk),
            warmup_days=float(self.options.warmup_days),
            lead_minutes=decision.lead_minutes,
            state_id=self.state.id,
        )

    def _warnings_on_cells(self, network: Network) -> Iterator[Note]:
        for reason, cause in _REASONS.items():
            cause += "; contracts are kept" if network.contracts and reason != "down" else ""
            if macros := [name for name, own in self._decision.kept_awake.items() if own == reason]:
                yield PLANNED_AWAKE(macros=macros, reason=reason, cause=cause)
        for kind, cells in self._cells_to_note.items():
            if cells:
                yield kind(cells=sorted(cells))


def _clock_jump(state: State, last: Decision, slot: Timeline, is_clock_time: bool) -> Note:
    """Refuse to go back to a slot, unless a clock was ahead. Then return a warning."""
    decided, wanted = iso(last.start, slot.zone), iso(slot.start, slot.zone)
    has_later_counters = any(macro.observed > slot.start for macro in state.macros.values())
    if last.start <= slot.end or (has_later_counters and not is_clock_time):
        remedy = "run next again in the coming slot" if is_clock_time else "correct --now"
        raise InputError(
            f"the state has decided {decided} already, so it cannot go back to {wanted}; {remedy}"
        )
    return CLOCK_JUMPED(decided=decided, wanted=wanted)
