"""Score a schedule that was made elsewhere, beside the optimum. Nothing is repaired."""

from dataclasses import dataclass, replace

import numpy as np

from cellease.market.clearing import recorded_macro
from cellease.model.network import Network
from cellease.model.timeline import Timeline
from cellease.model.traffic import SCHEDULED
from cellease.notes import NoteKind
from cellease.planning.audit import audit_given, with_today
from cellease.planning.plan_job import PlanJob
from cellease.results.macro_result import MacroResult
from cellease.results.scoreboard import OWN, Contender
from cellease.results.summarising import Outcome
from cellease.results.summary import Summary
from cellease.results.totals import Totals
from cellease.solvers.threads import ThreadPool

OVERLOADS = NoteKind(
    "the schedule takes a macro over its limit in {count:counted slot}, where only contracts pay"
)
SLEEPS_WHEN_KEPT_AWAKE = NoteKind(
    "the schedule has a cell asleep that is protected or kept awake, {count:counted time}"
)
SLEEPS_WITHOUT_LOAD = NoteKind(
    "the schedule has a cell asleep whose load, or whose macro's, is missing, "
    "{count:counted time}; such a slot earns nothing under that macro"
)
SHORT_SLEEPS = NoteKind("the schedule has {count:counted sleep} shorter than min_sleep_minutes")
SHORT_AWAKE_TIMES = NoteKind(
    "the schedule has {count:counted time} awake shorter than min_awake_minutes"
)
IN_WINDOW = NoteKind("the schedule has a cell awake in a contract's window, {count:counted time}")
# In the order in which `audit_given` counts them.
_BROKEN = SLEEPS_WHEN_KEPT_AWAKE, SLEEPS_WITHOUT_LOAD, SHORT_SLEEPS, SHORT_AWAKE_TIMES, IN_WINDOW

_SCHEDULE = Contender("schedule", "schedule", article="this ")


@dataclass(frozen=True)
class ScheduleJob:
    """The job of scoring the series `SCHEDULED`."""

    optimum: PlanJob

    is_built_in = True
    work_a_macro = PlanJob.work_a_macro

    def timeline(self, network: Network) -> Timeline:
        """Return the slots that are scored."""
        return network.timeline

    def run(self, network: Network, row: int, threads: ThreadPool) -> tuple[MacroResult, Totals]:
        """Score one macro."""
        macro = recorded_macro(network, row).in_its_period()
        scheduled = network.recorded(row)[SCHEDULED][network.timeline.slots_of(macro.timeline), 1:]
        given, broken = audit_given(macro, scheduled > 0)
        given = with_today(given, macro)
        best, quality = self.optimum.plan(macro, threads)
        shortfall = best.achieved + quality.shortfall - given.achieved
        quality = replace(quality, shortfall=shortfall, stop_reason="heuristic", seconds=0.0)
        totals = Totals.of(given, quality, len(network.tenants))
        return given, replace(totals, best_found=quality.best_found, broken_rules=broken)

    def summarise(self, outcome: Outcome) -> Summary:
        """Set the schedule beside today, and say which rules it breaks."""
        totals = outcome.totals
        counts = {OVERLOADS: int(totals.scores[OWN].overloaded_slots)}
        counts |= zip(_BROKEN, np.asarray(totals.broken_rules).tolist(), strict=True)
        warnings = [kind(count=count) for kind, count in counts.items() if count]
        contenders = [_SCHEDULE, *outcome.today]
        return outcome.summary(Summary, contenders, warnings, solver=_SCHEDULE.label)
