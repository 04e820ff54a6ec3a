"""Replay recorded traffic as a live network would have met it, and score what was decided."""

from dataclasses import asdict, dataclass, field, replace

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.control.forecast.in_backtest import ForecastController
from cellease.control.forecast.warmup import FEWEST_SLOTS
from cellease.control.options import ControlOptions
from cellease.control.replay import Controller, Replay
from cellease.errors import InputError
from cellease.market.clearing import make_macro
from cellease.model.macro import Macro
from cellease.model.network import Network
from cellease.model.timeline import Timeline
from cellease.phrases import counted, listed
from cellease.planning.audit import audit_outcome, early_wakeups
from cellease.planning.heuristics import below_threshold
from cellease.planning.job import PlanJob
from cellease.planning.problem import make_problem
from cellease.results.macro_result import MacroResult
from cellease.results.summary import BacktestSummary
from cellease.results.totals import Score, Totals, summarise
from cellease.solvers.compiled import stopwatch
from cellease.solvers.horizon.minimum_times import obey_minimum_times
from cellease.solvers.knapsack.optimal import solve_optimal
from cellease.solvers.threads import ThreadPool


@dataclass(frozen=True)
class BacktestJob:
    """The job of deciding each slot after the warm-up from earlier slots alone."""

    options: ControlOptions
    controller: Controller = field(default_factory=ForecastController)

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

    def run(
        self, network: Network, row: int, loads: Floats, threads: ThreadPool
    ) -> tuple[MacroResult, Totals]:
        """Backtest one macro. Any other controller is set beside the forecast."""
        scored, quiet = self.timeline(network), threads.without_progress()
        first = self.options.warmup_slots(network.timeline)
        with stopwatch() as watch:
            replay = Replay.of(network, row, loads, self.options)
            decisions = self.controller.run(replay, quiet)
        recorded = make_macro(network, row, loads, replay.calibration.statistics)
        macro, estimate = recorded.during(scored), decisions.simulation.loads[first:, 1:]

        def audited(asleep: Flags) -> MacroResult:
            return audit_outcome(macro, asleep, estimated_load=estimate)

        ours = forecast = audited(decisions.simulation.asleep[first:])
        if not isinstance(self.controller, ForecastController):
            forecast = audited(ForecastController().run(replay, quiet).simulation.asleep[first:])
        if decisions.expected_load is not None:
            ours = replace(ours, forecast=decisions.expected_load[first:])
        ours = replace(ours, thresholds=decisions.thresholds)
        hindsight, quality = PlanJob("optimal", self.options.gap).plan(macro, threads)
        shortfall = hindsight.achieved + quality.shortfall - ours.achieved
        quality = replace(
            quality, shortfall=shortfall, stop_reason="heuristic", seconds=watch.seconds
        )
        lead = replay.lead_slots
        last_seen = recorded.during(scored.part(-1 - lead, scored.slots - 1 - lead))
        baselines = map(audited, _baselines(last_seen, macro, quiet))
        return ours, replace(
            Totals.of(ours, quality, len(network.tenants)),
            scores=np.array([_score(x) for x in (ours, forecast, hindsight, *baselines)]),
            estimated_cell_loads=int((ours.asleep & np.isnan(macro.cell_load)).sum()),
            overridden_wishes=decisions.overridden_wishes,
            distrusted_slots=decisions.distrusted_slots,
            distrusted_macros=(macro.name,) if decisions.distrusted_slots else (),
            new_macros=(macro.name,) if replay.first_slot > first else (),
        )

    def summarise(self, totals: Totals, network: Network) -> BacktestSummary:
        """Add to a plan's summary how the forecast, hindsight and the baselines fared."""
        summary = summarise(totals, network, self.timeline(network), "optimal", 0)
        ours, forecast, hindsight, repeat, threshold = (
            Score(*row) for row in np.asarray(totals.scores).tolist()
        )
        slots, risk = summary.macros * summary.slots, self.options.risk
        warnings = (*summary.warnings, *_warnings(totals))
        if ours.overloaded > risk * slots + 3 * (risk * slots) ** 0.5 + 1:
            overloads = counted(int(ours.overloaded), "slot")
            warnings += (
                f"a macro is overloaded in {overloads}, more than a risk of {risk:g} explains",
            )

        def co2_saved_kg(score: Score) -> float | None:
            return score.co2_saved_kg if network.settings.carbon else None

        return BacktestSummary(
            **{**asdict(summary), "warnings": warnings},
            controller=self.controller.name,
            overridden_wishes=totals.overridden_wishes,
            forecast_revenue=forecast.revenue,
            forecast_energy_saved_kwh=forecast.energy_saved_kwh,
            forecast_overload_share=forecast.overloaded / slots,
            risk=float(risk),
            warmup_days=float(self.options.warmup_days),
            lead_minutes=float(self.options.lead_minutes),
            overload_share=ours.overloaded / slots,
            early_wakeups=int(ours.early_wakeups),
            hindsight_revenue=hindsight.revenue,
            hindsight_energy_saved_kwh=hindsight.energy_saved_kwh,
            estimated_cell_loads=totals.estimated_cell_loads,
            last_optimum_energy_saved_kwh=repeat.energy_saved_kwh,
            threshold_energy_saved_kwh=threshold.energy_saved_kwh,
            last_optimum_revenue=repeat.revenue,
            last_optimum_overload_share=repeat.overloaded / slots,
            threshold_revenue=threshold.revenue,
            threshold_overload_share=threshold.overloaded / slots,
            hindsight_co2_saved_kg=co2_saved_kg(hindsight),
            last_optimum_co2_saved_kg=co2_saved_kg(repeat),
            threshold_co2_saved_kg=co2_saved_kg(threshold),
            forecast_co2_saved_kg=co2_saved_kg(forecast),
        )


def _warnings(totals: Totals) -> list[str]:
    warnings = []
    if totals.estimated_cell_loads:
        slots = counted(totals.estimated_cell_loads, "slot")
        warnings.append(
            f"the load of a sleeping cell is estimated in {slots} "
            f"({totals.estimated_cell_loads / totals.asleep_slots:.1%} of all sleep), where the "
            "recording has a gap; it counts towards the macro's load, and earns nothing"
        )
    if totals.distrusted_macros:
        warnings.append(
            f"the cells under {listed(totals.distrusted_macros)} are kept awake in "
            f"{counted(totals.distrusted_slots, 'slot')}: the macro's load has collapsed against "
            "its forecast, so it may be off the air"
        )
    if totals.new_macros:
        warnings.append(
            f"the cells under {listed(totals.new_macros)} are kept awake past the warm-up: the "
            "macro has less history than --warmup-days asks for"
        )
    return warnings


def _baselines(last_seen: Macro, macro: Macro, threads: ThreadPool) -> list[Flags]:
    """Apply to each slot the optimum, and the load threshold, of the newest slot known."""
    problem = make_problem(replace(last_seen, keep_awake=macro.keep_awake))
    threshold = macro.settings.solver.threshold.load
    wishes = (
        solve_optimal(problem, None, threads).asleep,
        below_threshold(problem, threshold, threads),
    )
    return [
        obey_minimum_times(problem, problem.rules, wanted, foresight=False) for wanted in wishes
    ]


def _score(macro_result: MacroResult) -> Score:
    early = int(early_wakeups(macro_result.macro, macro_result.asleep).sum())
    return Score(
        macro_result.revenue.sum(),
        macro_result.energy_saved_kwh.sum(),
        macro_result.co2_saved_kg.sum(),
        macro_result.slots_with("overloaded"),
        early,
    )
