"""Replay recorded traffic as a live network would have met it, and score what was decided."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from cellease.control.baselines import baseline_schedules, baselines
from cellease.control.control_options import ControlOptions
from cellease.control.evidence import GONE_DAYS, gone_cells, how_to_get_evidence
from cellease.control.forecast.forecast_controller import ForecastController
from cellease.control.replay import Controller, Decisions, Replay
from cellease.model.network import Network
from cellease.model.timeline import Timeline
from cellease.notes import Note, NoteKind
from cellease.planning.audit import audit_outcome, early_wakeups, with_today
from cellease.planning.plan_job import PlanJob
from cellease.results.macro_result import MacroResult
from cellease.results.overloads import OVERLOADS, longest_sleep_hours, overload_rows
from cellease.results.scoreboard import FORECAST, HINDSIGHT, OWN, TIMER
from cellease.results.summarising import Outcome
from cellease.results.summary import BacktestSummary
from cellease.results.totals import SolveQuality, Totals
from cellease.solvers.compiled import stopwatch
from cellease.solvers.threads import ThreadPool

LOAD_ESTIMATED = NoteKind(
    "the load of a sleeping cell is estimated in {slots:counted slot} ({share:.1%} of all sleep), "
    "where the recording has a gap; it counts towards the macro's load, and only a contract pays"
)
LOAD_COLLAPSED = NoteKind(
    "the load of {cells:listed} has collapsed against its forecast, so it may be off the air; all "
    "cells under the same macro are kept awake in {slots:counted slot}"
)
NEW_MACROS = NoteKind(
    "the cells under {macros:listed} are not scored, or are kept awake past the warm-up: the macro "
    "has less history than --warmup-days asks for"
)
CELLS_GONE = NoteKind(
    "there is no load of {cells:counted cell} ({cells:listed}) in the last {days} days; hand on no "
    "setting for a cell that is gone, and take it out of the cell list"
)
CAUTIOUS = NoteKind(
    "the {label} are cautious for {macros:counted macro} ({macros:listed}): the warm-up holds too "
    "few loads to show that a risk of {risk:g} is met; {remedy}"
)
TOO_MANY_OVERLOADS = NoteKind(
    "a macro is overloaded in {slots:counted slot}, more than a risk of {risk:g} explains"
)
TIMER_IS_BETTER = NoteKind(
    "a plain timer achieves {share:.0%} more within the risk; `cellease offer` finds its hours"
)

_NEAR_TIMER = 0.97


@dataclass(frozen=True)
class BacktestJob:
    """The job of deciding each slot after the warm-up from earlier slots alone."""

    options: ControlOptions
    controller: Controller = field(default_factory=ForecastController)
    wished_minutes: float = 0  # the shortest sleep, even if a node cannot be told of it

    work_a_macro = 8000

    @property
    def is_built_in(self) -> bool:
        """Whether the controller is one of ours."""
        return self.controller.is_built_in

    def timeline(self, network: Network) -> Timeline:
        """Return the slots in which any macro may be scored."""
        whole = network.timeline
        return whole.part(self.options.warmup_slots(whole), whole.slots)

    def run(self, network: Network, row: int, threads: ThreadPool) -> tuple[MacroResult, Totals]:
        """Backtest one macro, and score the other contenders on the same loads."""
        quiet = threads.without_progress()
        with stopwatch() as watch:
            replay = own_replay = Replay.of(network.by_name, row, self.options)
            if not self.controller.is_built_in and network.by_name is not network:
                own_replay = Replay.of(network, row, self.options)  # Its cells are as listed.
            decisions = self.controller.run(own_replay, quiet)

        scored, slots = replay.scored, replay.scored_slots
        recorded = replay.recorded(network.by_name)
        macro = as_listed = recorded.during(scored)
        if network.by_name is not network:
            as_listed = replay.recorded(network).during(scored)
        wish = self.wished_minutes
        if not self.controller.has_minimum_times:
            wish = 0
            as_listed = replace(as_listed, settings=macro.settings.without_minimum_times())
        decided = decisions.simulation.asleep[:, own_replay.positions_of(as_listed)]
        before, asleep = decided[max(slots.start - 1, 0)], decided[slots]
        ours = with_today(audit_outcome(as_listed, asleep), macro)
        tables = dict(zip(self.controller.contender.tables, decisions.tables(ours), strict=True))
        ours = replace(ours, tables=tables | {OVERLOADS: overload_rows(ours)})
        if decisions.expected_load is not None:
            ours = replace(ours, forecast=decisions.expected_load[slots])
        if not scored.slots:
            totals = Totals.of(ours, SolveQuality(0, "heuristic", 0, 0, 0), len(network.tenants))
            return ours, replace(totals, new_macros=(macro.name,))

        under_way = before[[as_listed.cell_names.index(name) for name in macro.cell_names]]
        hindsight, quality = PlanJob("optimal", self.options.gap).plan(macro, threads, under_way)
        shortfall = hindsight.achieved + quality.shortfall - ours.achieved
        quality = replace(
            quality, shortfall=shortfall, stop_reason="heuristic", seconds=watch.seconds
        )
        lead = replay.lead_slots
        last_seen = recorded.during(scored.part(-1 - lead, scored.slots - 1 - lead))
        schedules = baseline_schedules(last_seen, macro, quiet)
        if self.controller.contender != FORECAST:
            forecast = ForecastController().run(replay, quiet)
            schedules[FORECAST.key] = forecast.simulation.asleep[slots]
        for rival, simulation in zip(self.controller.rivals, decisions.rivals, strict=True):
            schedules[rival.key] = simulation.asleep[slots]
        held = replay.first_slot - slots.start
        totals = Totals.of(ours, quality, len(network.tenants))
        scores = totals.scores | {HINDSIGHT.key: hindsight.score}
        return ours, replace(
            totals,
            scores=scores | {name: audit_outcome(macro, x).score for name, x in schedules.items()},
            early_wakeups=int(early_wakeups(as_listed, asleep, before, wish).sum()),
            longest_sleep_hours=longest_sleep_hours(ours),
            estimated_cell_loads=int((asleep & np.isnan(as_listed.cell_load)).sum()),
            overridden_wishes=decisions.overridden_wishes,
            distrusted_slots=decisions.distrusted_slots,
            distrusted_cells=_distrusted_cells(own_replay, decisions),
            gone_cells=gone_cells(recorded) if tables else (),
            new_macros=(macro.name,) if held > 0 and not asleep[:held].any() else (),
            cautious_macros=(macro.name,) if decisions.is_cautious else (),
        )

    def summarise(self, outcome: Outcome) -> BacktestSummary:
        """Set the controller beside the forecast, today, hindsight and the baselines."""
        own, options = self.controller.contender, self.options
        others = *outcome.today, *self.controller.rivals, HINDSIGHT
        return outcome.summary(
            BacktestSummary,
            list(dict.fromkeys([own, FORECAST, *others, *baselines(outcome.network.settings)])),
            [*outcome.load_warnings(), *self._warnings(outcome)],
            self.controller.none_found,
            controller=own.label,
            risk=float(options.risk),
            warmup_days=float(options.warmup_days),
            lead_minutes=float(options.lead_minutes),
        )

    def _warnings(self, outcome: Outcome) -> Iterator[Note]:
        totals, controller, risk = outcome.totals, self.controller, self.options.risk
        own, label = totals.scores[OWN], controller.contender.label
        if slots := totals.estimated_cell_loads:
            yield LOAD_ESTIMATED(slots=slots, share=slots / own.asleep_slots)
        if totals.distrusted_cells:
            yield LOAD_COLLAPSED(cells=totals.distrusted_cells, slots=totals.distrusted_slots)
        if totals.gone_cells:
            yield CELLS_GONE(cells=totals.gone_cells, days=GONE_DAYS)
        if totals.new_macros:
            yield NEW_MACROS(macros=totals.new_macros)
        if macros := totals.cautious_macros:
            days, pooled = self.options.warmup_days, controller.pooled_macros
            remedy = how_to_get_evidence(risk, days, pooled, outcome.network.timeline)
            yield CAUTIOUS(label=label, macros=macros, risk=risk, remedy=remedy)
        objective, expected = outcome.scope.objective, risk * outcome.scope.macro_slots
        timer = totals.scores.get(TIMER.key, own)
        if timer.overloaded_slots <= max(expected, own.overloaded_slots) and (
            0 < own.achieved(objective) < _NEAR_TIMER * timer.achieved(objective)
        ):
            yield TIMER_IS_BETTER(share=timer.achieved(objective) / own.achieved(objective) - 1)
        if own.overloaded_slots > expected + 3 * expected**0.5 + 1:
            yield TOO_MANY_OVERLOADS(slots=int(own.overloaded_slots), risk=risk)


def _distrusted_cells(replay: Replay, decisions: Decisions) -> tuple[str, ...]:
    """Name the cells that looked down. If the recording does not show which, name the macro."""
    if not decisions.distrusted_slots:
        return ()
    names = [replay.usual.name, *replay.usual.cell_names]
    was_down = decisions.simulation.is_down[len(replay.history) - 1 :].any(axis=0)
    return tuple(compress(names, np.asarray(was_down))) or (names[0],)
