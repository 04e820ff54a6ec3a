"""The figures of a whole run."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple, Self

from cellease.phrases import amount, counted, percent
from cellease.results import summary_text
from cellease.results.score import FIGURE_OF
from cellease.results.verdict import Contender, verdict_on_today

FORMAT_VERSION = 2


def public_key(contender: str, figure: str) -> str:
    """Return the key of `summary.json` that holds a figure of a contender's score."""
    if (contender, figure) == ("today", "energy_saved_kwh"):
        return "as_operated_saved_kwh"
    return {"own": "", "today": "as_operated_"}.get(contender, f"{contender}_") + figure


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
    as_operated_overload_share: float | None
    restored_cell_loads: int  # that are estimates of the demand behind recorded sleep
    restored_rb_hours: float
    co2_saved_kg: float | None  # None without [carbon], as are the next two
    all_awake_co2_kg: float | None
    as_operated_co2_saved_kg: float | None
    assumed_saving_kwh: float | None  # of `energy_saved_kwh`; None if the list has no saving_source
    throughput_before_mbps: float | None  # modelled; None without `throughput_mbps`
    throughput_after_mbps: float | None
    as_operated_throughput_mbps: float | None
    largest_throughput_losses: tuple[dict[str, Any], ...] = ()  # of some sectors, against today
    tenants: tuple[dict[str, Any], ...]  # with bids: what each asked for, received and paid
    warnings: tuple[str, ...]
    settings: dict[str, Any]

    @classmethod
    def of(cls, keys: Mapping[str, Any]) -> Self:
        """Make a summary of those `keys` that it has."""
        return cls(**{key: x for key, x in keys.items() if key in cls.__dataclass_fields__})

    def as_record(self) -> dict[str, Any]:
        """Return the fields as JSON values."""
        return {key: list(x) if isinstance(x, tuple) else x for key, x in asdict(self).items()}

    def __str__(self) -> str:
        return summary_text.plan_text(self)

    def contender(self, key: str, name: str) -> Contender:
        """Return the row of one contender. One that has no key for overloads has none."""
        score = getattr(self, public_key(key, FIGURE_OF[self.objective]))
        return Contender(name, score, getattr(self, public_key(key, "overload_share"), 0.0))

    @property
    def today(self) -> Contender | None:
        """The row of the recorded sleep; None if none is recorded."""
        return None if self.as_operated_saved_kwh is None else self.contender("today", "Today")

    def verdict(self) -> str | None:
        """Say what to do if nothing is gained over the recorded sleep; else return None."""
        plan = self.contender("own", "this plan")
        return self.today and verdict_on_today(self.today, [plan], None, self.objective_unit)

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

    def restored_traffic(self) -> str | None:
        """Say how much of the traffic is an estimate of the demand behind recorded sleep."""
        if not self.restored_cell_loads:
            return None
        share = percent(self.restored_rb_hours / self.offered_rb_hours)
        loads = counted(self.restored_cell_loads, "load")
        return f"{loads} of sleeping cells, {share}% of all traffic"

    @property
    def throughput_change(self) -> float | None:
        """The share by which users' throughput differs from today's, if it is modelled."""
        today = self.as_operated_throughput_mbps or self.throughput_before_mbps
        return today and (self.throughput_after_mbps or 0.0) / today - 1

    def users_throughput(self) -> str | None:
        """Set users' throughput against today's, and that with all awake, if it is modelled."""
        if self.throughput_change is None:
            return None
        others = f"{self.throughput_before_mbps:.1f} with all awake"
        if (today := self.as_operated_throughput_mbps) is not None:
            others = f"{today:.1f} today, and {others}"
        return f"{self.throughput_change:+.1%} against {others}; modelled"

    @property
    def limit(self) -> str:
        """The load up to which offload may go, in words."""
        policy = self.settings["policy"]
        floor = policy.get("min_throughput_mbps")
        return f"{policy['macro_limit']:.0%}" + (f", or {floor:g} Mbps a user" if floor else "")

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
    def has_minimum_times(self) -> bool:
        """Whether a minimum time is longer than a slot. A shorter one holds by itself."""
        policy = self.settings["policy"]
        longest: float = max(policy["min_sleep_minutes"], policy["min_awake_minutes"])
        return longest > self.slot_minutes

    @property
    def has_loose_bound(self) -> bool:
        """Whether the search under minimum times left a gap that is mostly the bound's."""
        is_searched = self.stop_reason == "work_limit" and self.has_minimum_times
        return is_searched and self.gap > summary_text.USUAL_SHORTFALL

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
            "minimum times": self.has_minimum_times,
            "switch_cost": policy["switch_cost"],
            "keep_awake": policy["keep_awake"],
        }
        named = ", ".join(name for name, is_set in rules.items() if is_set)
        return f"{named} and any protected cells" if named else "the protected cells"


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

    def contenders(self) -> list[Contender]:
        """Return each way of deciding, with the backtest's own first."""
        names = {"own": "This forecast"}
        if self.controller != "forecast":
            names = {"own": self.controller.capitalize(), "forecast": "Forecast"}
        if self.today:
            names["today"] = "Today"
        names |= {"hindsight": "Hindsight", "last_optimum": "Last optimum"}
        return [self.contender(*pair) for pair in (names | {"threshold": "Load threshold"}).items()]

    def verdict(self) -> str | None:
        """Say what to do if nothing is gained over the recorded sleep; else return None."""
        own = self.controller if self.controller.startswith("your") else f"the {self.controller}"
        rivals = [self.contender("own", own), self.contender("forecast", "the forecast")]
        return self.today and verdict_on_today(self.today, rivals, self.risk, self.objective_unit)

    def cost_of_firmness(self) -> str:
        """Set a timer's score against that of the forecast, which decides slot by slot."""
        own, forecast = (self.contender(key, "").score for key in ("own", "forecast"))
        share = f" ({1 - own / forecast:.0%})" if forecast > max(own, 0) else ""
        difference = f"{amount(abs(forecast - own))} {self.objective_unit}{share}"
        side = "less" if own <= forecast else "more"
        return f"{difference} {side} than the forecast, which decides slot by slot"

    def of_hindsight(self, score: float) -> str:
        """Write a score in the objective's unit as a share of hindsight's."""
        best = self.contender("hindsight", "").score
        return f"{score / best:.1%}" if best > 0 else "-"

    def __str__(self) -> str:
        return summary_text.backtest_text(self)


@dataclass(frozen=True, kw_only=True)
class NextSummary(Summary):
    """A summary of one slot that is still to come. Its figures are those of the forecast."""

    risk: float
    warmup_days: float
    lead_minutes: float
    state_id: str | None

    def __str__(self) -> str:
        return summary_text.next_text(self)
