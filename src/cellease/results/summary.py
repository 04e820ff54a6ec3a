"""The figures of a whole run."""

from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from cellease.phrases import amount, counted, percent, quantity

FORMAT_VERSION = 2

_SCORES = {"revenue": "revenue", "energy": "energy_saved_kwh", "carbon": "co2_saved_kg"}


class Gain(NamedTuple):
    """How much more a plan saves and earns than today's operation. Either may be negative."""

    kwh: float
    revenue: float


@dataclass(frozen=True, kw_only=True)
class Summary:
    """What `summary.json` holds. Money is in `currency`; `upper_bound` in the objective's unit."""

    format_version: int = FORMAT_VERSION
    solver: str
    objective: str
    stop_reason: str
    currency: str
    revenue: float
    energy_revenue: float
    lease_revenue: float
    switching_cost: float
    upper_bound: float
    gap: float
    energy_saved_kwh: float
    leased_rb_hours: float
    switches: int
    solve_seconds: float
    free_optimum: float
    rules_cost: float
    all_awake_kwh: float
    tenant_spend: float
    demand_rb_hours: float
    mean_lease_price: float | None
    offered_rb_hours: float
    offloaded_rb_hours: float
    unserved_rb_hours: float
    asleep_share: float
    peak_macro_load: float | None
    over_limit_slots: int
    missing_macro_loads: int
    missing_cell_loads: int
    macros: int
    small_cells: int
    slots: int
    slot_minutes: float
    start: str
    end: str
    seed: int
    version: str
    no_sleep_reason: str | None  # why nothing sleeps, if nothing does
    as_operated_saved_kwh: float | None  # by the recorded sleep; None if none is recorded
    as_operated_revenue: float | None
    as_operated_asleep_share: float | None
    co2_saved_kg: float | None  # None without [carbon], as are the next two
    all_awake_co2_kg: float | None
    as_operated_co2_saved_kg: float | None
    assumed_saving_kwh: float | None  # of `energy_saved_kwh`; None if the list has no saving_source
    tenants: tuple[dict[str, Any], ...]  # with bids: what each asked for, received and paid
    warnings: tuple[str, ...]
    settings: dict[str, Any]

    def as_record(self) -> dict[str, Any]:
        """Return the fields as JSON values."""
        return {**asdict(self), "tenants": list(self.tenants), "warnings": list(self.warnings)}

    def __str__(self) -> str:
        return "\n".join([self._scope(), "", *(f"{a:<19}{b}" for a, b in self._lines())])

    def _scope(self) -> str:
        return (
            f"{counted(self.macros, 'macro')}, {counted(self.small_cells, 'small cell')}, "
            f"{counted(self.slots, 'slot')} of {self.slot_minutes:g} minutes from {self.start}"
        )

    def _lines(self) -> list[tuple[str, str]]:
        saved = f"{amount(self.energy_saved_kwh)} kWh"
        if self.all_awake_kwh:
            saved += f" ({self.energy_saved_kwh / self.all_awake_kwh:.1%} of all cells awake)"
        if self.energy_saved_kwh < 0:
            saved += "; the plan uses more energy, not less"
        traffic = (
            f"{self.offered_rb_hours:,.0f} RB-hours offered, {self.offloaded_rb_hours:,.0f} "
            f"offloaded, {self.unserved_rb_hours:,.0f} unserved"
        )
        lines = self._against_today()
        if self.no_sleep_reason:
            lines.append(("Nothing sleeps", self.no_sleep_reason))
        lines += [*self._money_lines(), ("Energy saved", saved)]
        if assumed := self.assumed_saving():
            lines.append(("  of which assumed", assumed))
        if self.co2_saved_kg is not None:
            lines.append(("CO2 saved", f"{amount(self.co2_saved_kg)} kg"))
        return [
            *lines,
            ("Time asleep", f"{self.asleep_share:.1%} of small cells' time"),
            ("Switches", f"{self.switches:,} ({self.switches_a_cell_day:.1f} a cell a day)"),
            ("Traffic", traffic),
            ("Peak macro load", self._peak()),
            ("Gap", f"{self.quality()} ({self.solver}, {self.solve_seconds:.2g} s)"),
        ]

    def _against_today(self) -> list[tuple[str, str]]:
        if (gain := self.gain_over_today()) is None:
            return []
        today = amount(self.as_operated_saved_kwh or 0.0)
        kwh, money = (quantity(figure * self.runs_a_year) for figure in gain)
        lines = [
            ("Gain over today", f"{amount(gain.kwh)} kWh and {self.money(gain.revenue)}"),
            ("  in a year", f"{kwh} kWh and {money} {self.currency}, extrapolated"),
            ("  saved today", f"{today} kWh, with {self.as_operated_asleep_share:.1%} asleep"),
        ]
        if (kg := self.co2_gain_kg()) is not None:
            a_year = quantity(kg * self.runs_a_year)
            lines.append(("CO2 gain", f"{amount(kg)} kg; {a_year} kg in a year, extrapolated"))
        return lines

    def _money_lines(self) -> list[tuple[str, str]]:
        total = self.money(self.revenue)
        if self.gain_over_today() is not None:
            total += " against all cells awake"
        lines = [(self.revenue_label, total)]
        if self.has_leasing or self.switching_cost:
            lines.append(("  from energy", self.money(self.energy_revenue)))
        if self.has_leasing:
            lines.append(("  from leasing", self._leased()))
        if self.switching_cost:
            lines.append(("  less switching", self.money(self.switching_cost)))
        if self.rules_cost:
            lines += [("Cost of the rules", self.cost_of_rules()), ("  which are", self.rules())]
        return lines

    def _leased(self) -> str:
        if self.mean_lease_price is None:
            return "nothing leased"
        return (
            f"{self.money(self.lease_revenue)}: tenants get {quantity(self.leased_rb_hours)} "
            f"of the {quantity(self.demand_rb_hours)} RB-hours wanted, "
            f"at {self.mean_lease_price:.3g} each"
        )

    def _peak(self) -> str:
        peak, limit = self.peak_macro_load, self.settings["policy"]["macro_limit"]
        if peak is None:
            return f"unknown (limit {limit:.0%})"
        if peak > limit and self.over_limit_slots and not self._overloads():
            return f"{peak:.1%}, all its own traffic (offload stops at {limit:.0%})"
        return f"{peak:.1%} (limit {limit:.0%})"

    def _overloads(self) -> bool:
        """Whether offload takes a macro over its limit, which no plan of known traffic does."""
        return False

    def gain_over_today(self) -> Gain | None:
        """Return what the plan gains beyond the recorded sleep; None if none is recorded."""
        if self.as_operated_saved_kwh is None or self.as_operated_revenue is None:
            return None
        kwh = self.energy_saved_kwh - self.as_operated_saved_kwh
        return Gain(kwh, self.revenue - self.as_operated_revenue)

    def co2_gain_kg(self) -> float | None:
        """Return the CO2 saved beyond the recorded sleep; None without that or `[carbon]`."""
        if self.co2_saved_kg is None or self.as_operated_co2_saved_kg is None:
            return None
        return self.co2_saved_kg - self.as_operated_co2_saved_kg

    def assumed_saving(self) -> str | None:
        """Say how much of the saving rests on assumed power figures, if the cell list tells."""
        if (kwh := self.assumed_saving_kwh) is None:
            return None
        if 0 <= kwh <= self.energy_saved_kwh * (1 + 1e-9) and self.energy_saved_kwh:
            return f"{amount(kwh)} kWh ({kwh / self.energy_saved_kwh:.1%} of the saving)"
        return f"{amount(kwh)} kWh"  # Cells can save less than nothing, and then a share misleads.

    @property
    def switches_a_cell_day(self) -> float:
        """How often a small cell changes state in a day, on average."""
        return self.switches / (self.small_cells * self.days)

    @property
    def days(self) -> float:
        """The length of the run."""
        return self.slots * self.slot_minutes / 1440

    @property
    def runs_a_year(self) -> float:
        """The factor that extrapolates the run's figures to 365 days."""
        return 365 / self.days

    @property
    def has_leasing(self) -> bool:
        """Whether the scenario offers spectrum to tenants."""
        return "spectrum" in self.settings or self.leased_rb_hours > 0

    @property
    def revenue_label(self) -> str:
        """What to call `revenue`, which without leasing is only a lower bill."""
        return "Revenue" if self.has_leasing else "Money saved"

    @property
    def objective_unit(self) -> str:
        """The unit of the run's objective."""
        return {"energy": "kWh", "carbon": "kg"}.get(self.objective, self.currency)

    @property
    def objective_label(self) -> str:
        """What to call the figure that the run aims at."""
        labels = {"energy": "Energy saved", "carbon": "CO2 saved"}
        return labels.get(self.objective, self.revenue_label)

    def money(self, value: float) -> str:
        """Write an amount in the run's currency."""
        return f"{amount(value)} {self.currency}"

    def rules(self) -> str:
        """Name the rules that `rules_cost` is the cost of."""
        policy = self.settings["policy"]
        rules = {
            "minimum times": policy["min_sleep_minutes"] or policy["min_awake_minutes"],
            "switch_cost": policy["switch_cost"],
            "keep_awake": policy["keep_awake"],
        }
        named = ", ".join(name for name, is_set in rules.items() if is_set)
        return f"{named} and any protected cells" if named else "the protected cells"

    def cost_of_rules(self) -> str:
        """Say how much is lost to the rules, such as minimum times and protected cells."""
        share = percent(self.rules_cost / self.free_optimum if self.rules_cost else 0.0)
        free = f"the {amount(self.free_optimum)} possible without them"
        return f"{amount(self.rules_cost)} {self.objective_unit}, {share}% of {free}"

    def quality(self) -> str:
        """Say how close to the best possible the run is known to be."""
        if self.stop_reason == "proven":
            return "0, proven best"
        capped = ", stopped at the work limit" if self.stop_reason == "work_limit" else ""
        return f"at most {percent(self.gap)}% below the best possible{capped}"


@dataclass(frozen=True, kw_only=True)
class BacktestSummary(Summary):
    """A summary of decisions that were taken before their traffic was known."""

    risk: float
    warmup_days: float
    lead_minutes: float
    overload_share: float
    early_wakeups: int
    hindsight_revenue: float
    hindsight_energy_saved_kwh: float
    last_optimum_revenue: float
    last_optimum_energy_saved_kwh: float
    last_optimum_overload_share: float
    threshold_revenue: float
    threshold_energy_saved_kwh: float
    threshold_overload_share: float
    estimated_cell_loads: int
    controller: str
    overridden_wishes: int
    forecast_revenue: float
    forecast_energy_saved_kwh: float
    forecast_overload_share: float
    hindsight_co2_saved_kg: float | None
    last_optimum_co2_saved_kg: float | None
    threshold_co2_saved_kg: float | None
    forecast_co2_saved_kg: float | None

    def contenders(self) -> list[tuple[str, float, float]]:
        """Return each way of deciding, its score in the objective's unit, and its overloads."""
        own = [("This forecast", self._score(""), self.overload_share)]
        if self.controller != "forecast":
            own = [
                (
                    self.controller[:1].upper() + self.controller[1:],
                    self._score(""),
                    self.overload_share,
                ),
                ("Forecast", self._score("forecast_"), self.forecast_overload_share),
            ]
        return [
            *own,
            ("Hindsight", self._score("hindsight_"), 0.0),
            ("Last optimum", self._score("last_optimum_"), self.last_optimum_overload_share),
            ("Load threshold", self._score("threshold_"), self.threshold_overload_share),
        ]

    def of_hindsight(self, score: float) -> str:
        """Write a score in the objective's unit as a share of hindsight's."""
        best = self._score("hindsight_")
        return f"{score / best:.1%}" if best > 0 else "-"

    def _overloads(self) -> bool:
        return self.overload_share > 0

    def _score(self, prefix: str) -> float:
        return float(getattr(self, prefix + _SCORES[self.objective]))

    def _lines(self) -> list[tuple[str, str]]:
        table = [
            (
                f"  {name}",
                f"{amount(score)} {self.objective_unit}".rjust(16)
                + f"{self.of_hindsight(score):>14}{overload:>18.2%}",
            )
            for name, score, overload in self.contenders()
        ]
        overridden = []
        if self.overridden_wishes:
            overridden = [("Wishes overridden", f"{self.overridden_wishes:,}, which broke a rule")]
        return [
            *super()._lines()[:-1],
            (
                "Overloaded",
                f"{self.overload_share:.2%} of slots, at a risk of {percent(self.risk)}%",
            ),
            ("Early wake-ups", f"{self.early_wakeups:,}"),
            *overridden,
            (
                "\nDecided by".ljust(20),
                f"{self.objective:>16}{'of hindsight':>14}{'overloaded slots':>18}",
            ),
            *table,
        ]


@dataclass(frozen=True, kw_only=True)
class NextSummary(Summary):
    """A summary of one slot that is still to come. Its figures are those of the forecast."""

    risk: float
    warmup_days: float
    lead_minutes: float
    state_id: str | None

    def _lines(self) -> list[tuple[str, str]]:
        asleep = round(self.asleep_share * self.small_cells)
        lines = [("Asleep", f"{asleep:,} of {self.small_cells:,}; {self.switches:,} to switch")]
        if self.peak_macro_load is not None:
            limit = self.settings["policy"]["macro_limit"]
            saving = f"{amount(self.energy_saved_kwh)} kWh"
            if self.co2_saved_kg is not None:
                saving += f" and {amount(self.co2_saved_kg)} kg of CO2"
            lines += [
                (
                    "Expected revenue" if self.has_leasing else "Expected cost cut",
                    self.money(self.revenue),
                ),
                ("Expected saving", saving),
                ("Peak macro load", f"{self.peak_macro_load:.1%} expected (limit {limit:.0%})"),
                ("Counters used", f"up to {self.lead_minutes:g} minutes before the slot"),
            ]
        return lines
