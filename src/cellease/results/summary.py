"""The figures of a whole run, and how they are put in words."""

import textwrap
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple, Self

from cellease.phrases import amount, counted, percent, quantity
from cellease.results.score import FIGURE_OF
from cellease.results.verdict import Contender, verdict_on_today

FORMAT_VERSION = 2

Lines = list[tuple[str, str]]
"""Lines for the terminal, each a label and its text."""

_LABEL_WIDTH = 19
_NAMED_LOSSES = 3
_LOOSE_GAP = 0.003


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
    def today_mbps(self) -> float | None:
        """Users' throughput under the recorded sleep, or with all awake if none is recorded."""
        return self.as_operated_throughput_mbps or self.throughput_before_mbps

    @property
    def throughput_change(self) -> float | None:
        """The share by which users' throughput differs from today's, if it is modelled."""
        today = self.today_mbps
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
        """Whether the search under minimum times left a gap that a longer search may narrow."""
        is_searched = self.stop_reason == "work_limit" and self.has_minimum_times
        return is_searched and self.gap > _LOOSE_GAP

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

    def __str__(self) -> str:
        """Say what a plan saves, and how close to the best it is."""
        return self._laid_out([*self._lead(), *self._details(has_overloads=False), *self._gap()])

    def _laid_out(self, lines: Lines) -> str:
        scope = (
            f"{counted(self.macros, 'macro')}, {counted(self.small_cells, 'small cell')}, "
            f"{counted(self.slots, 'slot')} of {self.slot_minutes:g} minutes from {self.start}"
        )
        rows = (f"{label:<{_LABEL_WIDTH}}{text}".rstrip() for label, text in lines)
        if verdict := self.verdict():
            scope += f"\n\n{textwrap.fill(verdict, 100)}"
        return "\n".join([scope, "", *rows])

    def _lead(self) -> Lines:
        """Return the few lines that a reader acts on: the gain, and what it costs users."""
        lines = self._against_today() or self._against_all_awake()
        if self.no_sleep_reason:
            lines.append(("Nothing sleeps", self.no_sleep_reason))
        return [*lines, *self._throughput()]

    def _details(self, has_overloads: bool) -> Lines:
        lines = [("", ""), *(self._against_all_awake() if self.today else [])]
        if restored := self.restored_traffic():
            lines.append(("Demand restored", restored))
        if self.rules_cost:
            lines += [("Cost of the rules", self._cost_of_rules()), ("  which are", self.rules())]
        traffic = (
            f"{self.offered_rb_hours:,.0f} RB-hours offered, {self.offloaded_rb_hours:,.0f} "
            f"offloaded, {self.unserved_rb_hours:,.0f} unserved"
        )
        return [
            *lines,
            *self._largest_losses(),
            ("Time asleep", f"{self.asleep_share:.1%} of small cells' time"),
            ("Switches", f"{self.switches:,} ({self.switches_a_cell_day:.1f} a cell a day)"),
            ("Traffic", traffic),
            ("Peak macro load", self._peak(has_overloads)),
        ]

    def _against_all_awake(self) -> Lines:
        saved = f"{amount(self.energy_saved_kwh)} kWh"
        if self.all_awake_kwh:
            saved += f" ({self.energy_saved_kwh / self.all_awake_kwh:.1%} of all cells awake)"
        if self.energy_saved_kwh < 0:
            saved += "; the plan uses more energy, not less"
        lines = [*self._money(), ("Energy saved", saved)]
        if assumed := self.assumed_saving():
            lines.append(("  of which assumed", assumed))
        if self.co2_saved_kg is not None:
            lines.append(("CO2 saved", f"{amount(self.co2_saved_kg)} kg"))
        return lines

    def _throughput(self) -> Lines:
        if not (against := self.users_throughput()):
            return []
        return [("Users' throughput", f"{self.throughput_after_mbps:.1f} Mbps, {against}")]

    def _largest_losses(self) -> Lines:
        lines = []
        for place, row in enumerate(self.largest_throughput_losses[:_NAMED_LOSSES]):
            loss = f"{row['macro']}: {row['today_mbps']:.1f} to {row['after_mbps']:.1f} Mbps"
            if row["lowest_mbps"] is not None:
                loss += f", and {row['lowest_mbps']:.1f} in its worst slot of sleep"
            lines.append(("" if place else "Users losing most", loss))
        return lines

    def _against_today(self) -> Lines:
        if (gain := self.gain_over_today()) is None:
            return []
        today = amount(self.as_operated_saved_kwh or 0.0)
        kwh, money = (quantity(figure * self.runs_a_year) for figure in gain)
        lines = [
            ("Gain over today", f"{amount(gain.kwh)} kWh and {self.money(gain.revenue)}"),
            ("  in a year", f"{kwh} kWh and {money} {self.currency}, extrapolated"),
            ("  saved today", f"{today} kWh, with {self.as_operated_asleep_share:.1%} asleep"),
            ("  overloaded today", f"{self.as_operated_overload_share:.2%} of slots"),
        ]
        if (kg := self.co2_gain_kg()) is not None:
            a_year = quantity(kg * self.runs_a_year)
            lines.append(("CO2 gain", f"{amount(kg)} kg; {a_year} kg in a year, extrapolated"))
        return lines

    def _money(self) -> Lines:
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
        return lines

    def _leased(self) -> str:
        if self.mean_lease_price is None:
            return "nothing leased"
        return (
            f"{self.money(self.lease_revenue)}: tenants get {quantity(self.leased_rb_hours)} "
            f"of the {quantity(self.demand_rb_hours)} RB-hours wanted, "
            f"at {self.mean_lease_price:.3g} each"
        )

    def _cost_of_rules(self) -> str:
        share = percent(self.rules_cost / self.free_optimum)
        free = f"the {amount(self.free_optimum)} possible without them"
        return f"{amount(self.rules_cost)} {self.objective_unit}, {share}% of {free}"

    def _peak(self, has_overloads: bool) -> str:
        peak, limit = self.peak_macro_load, self.settings["policy"]["macro_limit"]
        if peak is None:
            return f"unknown (limit {self.limit})"
        if peak > limit and self.over_limit_slots and not has_overloads:
            return f"{peak:.1%}, all its own traffic (offload stops at {self.limit})"
        return f"{peak:.1%} (limit {self.limit})"

    def _gap(self) -> Lines:
        gap = f"proven to be at most {percent(self.gap)}% below the best possible"
        if self.stop_reason == "proven":
            gap = "0, proven best"
        return [("Gap", f"{gap} ({self.solver}, {self.solve_seconds:.2g} s)")]
