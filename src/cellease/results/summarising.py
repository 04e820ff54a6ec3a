"""Turn the totals of a run into its summary."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import polars as pl

from cellease.model.network import Network
from cellease.model.timeline import Timeline, iso
from cellease.notes import Note, NoteKind
from cellease.results.result_tables import TENANT_TOTALS, largest_losses
from cellease.results.scoreboard import OWN, TODAY, Contender, Scope, Scoreboard
from cellease.results.summary import Summary
from cellease.results.totals import Totals
from cellease.results.year import network_year
from cellease.version import __version__

Kind = TypeVar("Kind", bound=Summary)

OVER_LIMIT = NoteKind(
    "a macro is over its limit on its own in {slots:counted slot}; its small cells stay awake then"
)
MACRO_LOAD_MISSING = NoteKind(
    "a macro's load is missing in {slots:counted slot}; its small cells stay awake then"
)
CELL_LOAD_MISSING = NoteKind(
    "a small cell's load is missing in {slots:counted slot}; that cell stays awake if that is "
    "known in time"
)

NO_LOADS = NoteKind("the loads are missing")
NO_ROOM = NoteKind("no macro has room under {limits} for the traffic of any of its small cells")
NO_GAIN = NoteKind("no sleep would gain anything at these {rates} and power figures")
NO_GAIN_UNDER_RULES = NoteKind("the rules of the policy allow no sleep that would gain anything")
NO_SLEEP_FOUND = NoteKind("this way of deciding finds no sleep, although the best plan has some")


@dataclass(frozen=True)
class Outcome:
    """What a job gave for all macros of a network, in the slots of `timeline`."""

    network: Network
    timeline: Timeline
    totals: Totals
    macros: pl.DataFrame  # the `macro_totals`

    @property
    def today(self) -> list[Contender]:
        """Today as a contender, if the traffic records sleep."""
        return [TODAY] if self.network.settings.traffic.records_sleep else []

    @property
    def scope(self) -> Scope:
        """What the scores were made on."""
        settings = self.network.settings
        return Scope(
            settings.policy.objective,
            macro_slots=max(self.totals.macro_slots, 1),
            cell_slots=max(self.totals.cell_slots, 1),
            modelled_traffic=self.totals.modelled_traffic,
            has_carbon=settings.carbon is not None,
        )

    def load_warnings(self) -> list[Note]:
        """Count the slots in which the loads kept cells awake."""
        counts = {
            OVER_LIMIT: self.totals.over_limit_slots,
            MACRO_LOAD_MISSING: self.totals.missing_macro_loads,
            CELL_LOAD_MISSING: self.totals.missing_cell_loads,
        }
        return [kind(slots=slots) for kind, slots in counts.items() if slots]

    def summary(
        self,
        kind: type[Kind],
        contenders: Sequence[Contender],
        warnings: Sequence[Note],
        none_found: Note | None = None,
        **keys: Any,
    ) -> Kind:
        """Make the summary.

        Args:
            kind: The summary's class.
            contenders: The rows of its scoreboard, with the run's own first.
            warnings: The job's own, which follow the network's.
            none_found: Why the job may have put nothing to sleep where the best plan does.
            **keys: The job's own keys.
        """
        by_day = np.asarray(self.totals.by_day)
        year, of_year = network_year(self.macros, by_day, self.timeline, self.scope.has_carbon)
        return kind.of(
            vars(self.totals) | self._what_was_planned() | self._figures() | year | keys,
            Scoreboard.of(contenders, self.totals.scores, self.scope),
            (*self.network.warnings, *warnings, *of_year),
            self._why_nothing_sleeps(none_found or NO_SLEEP_FOUND()),
        )

    def _what_was_planned(self) -> dict[str, Any]:
        network, timeline = self.network, self.timeline
        return {
            "solver": "optimal",
            "seed": 0,
            "evaluations": None,
            "objective": network.settings.policy.objective,
            "currency": network.currency,
            "macros": network.cells.macro_count,
            "small_cells": network.cells.table.height - network.cells.macro_count,
            "slots": timeline.slots,
            "slot_minutes": timeline.slot_seconds / 60,
            "recorded_slot_minutes": network.parts * timeline.slot_seconds / 60,
            "start": iso(timeline.start, timeline.zone),
            "end": iso(timeline.end, timeline.zone),
            "version": __version__,
            "settings": network.settings.as_record(),
        }

    def _figures(self) -> dict[str, Any]:
        """Return those that are not on the scoreboard, and are no plain totals."""
        network, totals, policy = self.network, self.totals, self.network.settings.policy
        minimum_times = policy.min_sleep_minutes or policy.min_awake_minutes
        has_rules = network.keep_awake_rules or policy.switch_cost or minimum_times
        upper_bound = totals.scores[OWN].achieved(policy.objective) + totals.shortfall
        shortfall = max(totals.shortfall, 0.0)  # By overloading, a backtest can beat its bound.
        tenants = zip(network.tenants, np.atleast_2d(totals.by_tenant).T.tolist(), strict=False)
        has_sources, traffic = network.cells.has_saving_sources, totals.modelled_traffic
        return {
            "rules_cost": max(0.0, totals.free_optimum - totals.best_found) if has_rules else 0.0,
            "upper_bound": upper_bound,
            "gap": shortfall / upper_bound if upper_bound > 1e-12 * shortfall else 0.0,
            "tenant_spend": totals.lease_revenue,
            "mean_lease_price": _mean(totals.lease_revenue, totals.leased_rb_hours),
            "throughput_before_mbps": _mean(totals.all_awake_weighted_mbps, traffic),
            "largest_throughput_losses": largest_losses(self.macros),
            "all_awake_co2_kg": totals.all_awake_co2_kg if network.settings.carbon else None,
            "assumed_saving_kwh": totals.assumed_saving_kwh if has_sources else None,
            "peak_macro_load": totals.peak_macro_load if totals.peak_macro_load >= 0 else None,
            "deepest_overload": totals.deepest_overload or None,
            "tenants": tuple(
                {"tenant": name, **dict(zip(TENANT_TOTALS, figures, strict=True))}
                for name, figures in tenants
            ),
        }

    def _why_nothing_sleeps(self, none_found: Note) -> Note | None:
        totals, scope, policy = self.totals, self.scope, self.network.settings.policy
        if totals.scores[OWN].asleep_slots:
            return None
        no_macro_load = totals.missing_macro_loads == scope.macro_slots
        if no_macro_load or totals.missing_cell_loads == scope.cell_slots:
            return NO_LOADS()
        if not totals.macros_with_room:
            floor = " and min_throughput_mbps" if policy.min_throughput_mbps else ""
            return NO_ROOM(limits=f"its limit{floor}")
        if totals.free_optimum <= 0:
            return NO_GAIN(rates="carbon intensities" if policy.objective == "carbon" else "prices")
        return NO_GAIN_UNDER_RULES() if totals.best_found <= 0 else none_found


def _mean(total: float, weight: float) -> float | None:
    return total / weight if weight else None
