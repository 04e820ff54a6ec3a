"""Replay recorded traffic as a live network would have met it, and score what was decided."""

from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from cellease.arrays import Flags
from cellease.control.control_options import ControlOptions
from cellease.control.evidence import how_to_get_evidence
from cellease.control.forecast.forecast_controller import ForecastController
from cellease.control.forecast.warmup import FEWEST_SLOTS
from cellease.control.replay import Controller, Decisions, Replay
from cellease.errors import InputError
from cellease.model.macro import Macro
from cellease.model.network import Network
from cellease.model.timeline import Timeline
from cellease.phrases import counted, listed
from cellease.planning.audit import audit_outcome, early_wakeups, score_today
from cellease.planning.heuristics import below_threshold
from cellease.planning.plan_job import PlanJob
from cellease.planning.problem import make_problem
from cellease.results.backtest_summary import BacktestSummary
from cellease.results.macro_result import MacroResult
from cellease.results.totals import Totals, summarise
from cellease.solvers.compiled import stopwatch
from cellease.solvers.horizon.minimum_times import obey_minimum_times
from cellease.solvers.knapsack.optimal import solve_optimal
from cellease.solvers.threads import ThreadPool


@dataclass(frozen=True)
class BacktestJob:
    """The job of deciding each slot after the warm-up from earlier slots alone."""

    options: ControlOptions
    controller: Controller = field(default_factory=ForecastController)

    work_a_macro = 8000

    @property
    def is_built_in(self) -> bool:
        """Whether the controller is one of ours."""
        return self.controller.is_built_in

    def timeline(self, network: Network) -> Timeline:
        """Return the slots that are scored."""
        whole, options = network.timeline, self.options
        first = options.warmup_slots(whole)
        if first >= whole.slots:
            days = whole.slots * whole.slot_hours / 24
            raise InputError(
                f"the traffic spans {days:.3g} days, which leaves nothing to score after a warm-up "
                f"of {options.warmup_days:g}; shorten it with --warmup-days"
            )
        if first - options.lead_slots(whole) < FEWEST_SLOTS:
            raise InputError(
                f"the warm-up must hold at least {FEWEST_SLOTS} slots besides the lead time; "
                "lengthen it with --warmup-days"
            )
        return whole.part(first, whole.slots)

    def run(self, network: Network, row: int, threads: ThreadPool) -> tuple[MacroResult, Totals]:
        """Backtest one macro, and score the other contenders on the same loads."""
        scored, quiet = self.timeline(network), threads.without_progress()
        first = self.options.warmup_slots(network.timeline)
        with stopwatch() as watch:
            replay = own_replay = Replay.of(network.by_name, row, self.options)
            if not self.controller.is_built_in and network.by_name is not network:
                own_replay = Replay.of(network, row, self.options)  # Its cells are as listed.
            decisions = self.controller.run(own_replay, quiet)

        recorded = replay.recorded(network.by_name)
        macro = as_listed = recorded.during(scored)
        if network.by_name is not network:
            as_listed = replay.recorded(network).during(scored)
        decided = decisions.simulation.asleep[first - 1 :, own_replay.positions_of(as_listed)]
        before, asleep = decided[0], decided[1:]
        ours = audit_outcome(as_listed, asleep)
        ours = replace(ours, today=score_today(macro), settings=decisions.settings(ours))
        if decisions.expected_load is not None:
            ours = replace(ours, forecast=decisions.expected_load[first:])

        hindsight, quality = PlanJob("optimal", self.options.gap).plan(macro, threads)
        shortfall = hindsight.achieved + quality.shortfall - ours.achieved
        quality = replace(
            quality, shortfall=shortfall, stop_reason="heuristic", seconds=watch.seconds
        )
        lead = replay.lead_slots
        last_seen = recorded.during(scored.part(-1 - lead, scored.slots - 1 - lead))
        schedules = _baselines(last_seen, macro, quiet)
        if not isinstance(self.controller, ForecastController):
            schedules["forecast"] = (
                ForecastController().run(replay, quiet).simulation.asleep[first:]
            )
        is_held_back = replay.first_slot > first and not asleep[: replay.first_slot - first].any()
        totals = Totals.of(ours, quality, len(network.tenants))
        scores = totals.scores | {"forecast": ours.score, "hindsight": hindsight.score}
        return ours, replace(
            totals,
            scores=scores | {name: audit_outcome(macro, x).score for name, x in schedules.items()},
            early_wakeups=int(early_wakeups(as_listed, asleep, before).sum()),
            estimated_cell_loads=int((asleep & np.isnan(as_listed.cell_load)).sum()),
            overridden_wishes=decisions.overridden_wishes,
            distrusted_slots=decisions.distrusted_slots,
            distrusted_cells=_distrusted_cells(own_replay, decisions),
            new_macros=(macro.name,) if is_held_back else (),
            cautious_macros=(macro.name,) if decisions.is_cautious else (),
        )

    def summarise(self, totals: Totals, network: Network) -> BacktestSummary:
        """Add to a plan's summary how the forecast, hindsight and the baselines fared."""
        keys = summarise(totals, network, self.timeline(network), "optimal", 0)
        risk, overloaded = self.options.risk, totals.scores["own"].overloaded_slots
        warnings = [*keys["warnings"], *_warnings(totals)]
        if totals.cautious_macros:
            warnings.append(self._caution(totals.cautious_macros, network))
        expected = risk * keys["macros"] * keys["slots"]
        if overloaded > expected + 3 * expected**0.5 + 1:
            overloads = counted(int(overloaded), "slot")
            warnings.append(
                f"a macro is overloaded in {overloads}, more than a risk of {risk:g} explains"
            )
        return BacktestSummary.of(
            keys
            | {
                "warnings": tuple(warnings),
                "controller": self.controller.name,
                "risk": float(risk),
                "warmup_days": float(self.options.warmup_days),
                "lead_minutes": float(self.options.lead_minutes),
                "early_wakeups": totals.early_wakeups,
                "estimated_cell_loads": totals.estimated_cell_loads,
                "overridden_wishes": totals.overridden_wishes,
            }
        )

    def _caution(self, macros: tuple[str, ...], network: Network) -> str:
        """Name the macros whose settings rest on too little evidence, and say how to get more."""
        options, pooled = self.options, getattr(self.controller, "pooled_macros", 1)
        remedy = how_to_get_evidence(options.risk, options.warmup_days, pooled, network.timeline)
        return (
            f"the {self.controller.name} are cautious for {counted(len(macros), 'macro')} "
            f"({listed(macros)}): the warm-up holds too few loads to show that a risk of "
            f"{options.risk:g} is met; {remedy}"
        )


def _distrusted_cells(replay: Replay, decisions: Decisions) -> tuple[str, ...]:
    """Name the cells that looked down. If the recording does not show which, name the macro."""
    if not decisions.distrusted_slots:
        return ()
    names = [replay.usual.name, *replay.usual.cell_names]
    was_down = decisions.simulation.is_down[len(replay.history) - 1 :].any(axis=0)
    return tuple(compress(names, np.asarray(was_down))) or (names[0],)


def _warnings(totals: Totals) -> list[str]:
    warnings = []
    if totals.estimated_cell_loads:
        slots = counted(totals.estimated_cell_loads, "slot")
        share = totals.estimated_cell_loads / totals.scores["own"].asleep_slots
        warnings.append(
            f"the load of a sleeping cell is estimated in {slots} "
            f"({share:.1%} of all sleep), where the "
            "recording has a gap; it counts towards the macro's load, and earns nothing"
        )
    if totals.distrusted_cells:
        warnings.append(
            f"the load of {listed(totals.distrusted_cells)} has collapsed against its forecast, so "
            "it may be off the air; all cells under the same macro are kept awake in "
            f"{counted(totals.distrusted_slots, 'slot')}"
        )
    if totals.new_macros:
        warnings.append(
            f"the cells under {listed(totals.new_macros)} are kept awake past the warm-up: the "
            "macro has less history than --warmup-days asks for"
        )
    return warnings


def _baselines(last_seen: Macro, macro: Macro, threads: ThreadPool) -> dict[str, Flags]:
    """Apply to each slot the optimum, and the load threshold, of the newest slot known."""
    problem = make_problem(replace(last_seen, keep_awake=macro.keep_awake, estimated_load=None))
    wishes = {
        "last_optimum": solve_optimal(problem, None, threads).asleep,
        "threshold": below_threshold(problem, macro.settings.solver.threshold.load, threads),
    }
    return {
        name: obey_minimum_times(problem, problem.rules, wanted, foresight=False)
        for name, wanted in wishes.items()
    }
