"""The figures of a whole run, under the keys of `summary.json`."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple, Self

from cellease.notes import Note, sentences
from cellease.results.scoreboard import TODAY, Row, Scoreboard

FORMAT_VERSION = 2

_LOOSE_GAP = 0.003


class Gain(NamedTuple):
    """How much more a plan saves and earns than today's operation. Either may be negative."""

    kwh: float
    revenue: float


class _MadeFrom:
    """The data behind a summary. These are no fields, so the fields are just the public keys."""

    _scoreboard: Scoreboard
    _notes: tuple[Note, ...]
    _no_sleep_reason: Note | None


@dataclass(frozen=True, kw_only=True)
class Summary(_MadeFrom):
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
    deepest_overload: float | None  # the highest load of an overloaded macro
    over_limit_slots: int
    missing_macro_loads: int
    missing_cell_loads: int
    macros: int
    small_cells: int
    slots: int
    slot_minutes: float
    recorded_slot_minutes: float  # longer than `slot_minutes` if slots were split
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
    annual_energy_saved_kwh: float | None  # None under one whole day, as are the next five
    annual_gain_kwh: float | None  # against today
    annual_gain_kwh_low: float | None
    annual_gain_kwh_high: float | None
    annual_gain_revenue: float | None
    annual_gain_co2_kg: float | None
    evaluations: int | None  # the sets that a method of the paper valued; None for other solvers
    largest_throughput_losses: tuple[dict[str, Any], ...]  # of some sectors, against today
    tenants: tuple[dict[str, Any], ...]  # with bids: what each asked for, received and paid
    warnings: tuple[str, ...]
    settings: dict[str, Any]

    @classmethod
    def of(
        cls,
        keys: Mapping[str, Any],
        scoreboard: Scoreboard,
        notes: tuple[Note, ...],
        no_sleep_reason: Note | None,
    ) -> Self:
        """Take those of the scoreboard's figures and of the other `keys` that are fields."""
        given = {**scoreboard.flat_keys(), **keys}
        summary = cls(
            **{key: x for key, x in given.items() if key in cls.__dataclass_fields__},
            warnings=tuple(sentences(notes)),
            no_sleep_reason=str(no_sleep_reason) if no_sleep_reason else None,
        )
        vars(summary).update(_scoreboard=scoreboard, _notes=notes, _no_sleep_reason=no_sleep_reason)
        return summary

    def to_dict(self) -> dict[str, Any]:
        """Return what `summary.json` holds, but for its list of `files`."""
        return {key: list(x) if isinstance(x, tuple) else x for key, x in asdict(self).items()}

    as_record = to_dict  # Its name in release 0.3.

    def gain_over_today(self) -> Gain | None:
        """Return what the plan gains beyond the recorded sleep; None if none is recorded."""
        if not (today := self.today):
            return None
        return Gain(self.energy_saved_kwh - today.energy_saved_kwh, self.revenue - today.revenue)

    def co2_gain_kg(self) -> float | None:
        """Return the CO2 saved beyond the recorded sleep; None without that or `[carbon]`."""
        if self.co2_saved_kg is None or self.as_operated_co2_saved_kg is None:
            return None
        return self.co2_saved_kg - self.as_operated_co2_saved_kg

    @property
    def today(self) -> Row | None:
        """The row of the recorded sleep; None if none is recorded."""
        return self._scoreboard.row(TODAY)

    @property
    def today_mbps(self) -> float | None:
        """Users' throughput under the recorded sleep, or with all awake if none is recorded."""
        return self.as_operated_throughput_mbps or self.throughput_before_mbps

    @property
    def throughput_change(self) -> float | None:
        """The share by which users' throughput differs from today's, if it is modelled."""
        today = self.today_mbps
        return today and (self.throughput_after_mbps or 0.0) / today - 1

    @property
    def switches_a_cell_day(self) -> float:
        """How often a small cell changes state in a day, on average."""
        return self.switches * 1440 / (self._scoreboard.scope.cell_slots * self.slot_minutes)

    @property
    def days(self) -> float:
        """For how long a macro is scored, on average."""
        return self._scoreboard.scope.macro_slots / self.macros * self.slot_minutes / 1440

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

    def __str__(self) -> str:
        from cellease.results.text.summary_lines import summary_text

        return summary_text(self)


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
    longest_sleep_hours: float
    timer_revenue: float | None = None  # of `tune`, as are the next two
    timer_energy_saved_kwh: float | None = None
    timer_overload_share: float | None = None

    def contenders(self) -> list[tuple[str, float, float]]:
        """Return each way of deciding, its score in the objective's unit, and its overloads."""
        board = self._scoreboard
        return [(board.name(row), row.achieved, row.overload_share) for row in board.rows]


@dataclass(frozen=True, kw_only=True)
class LiveSummary(Summary):
    """A summary of one slot that is still to come. Its figures are those of the forecast."""

    risk: float
    warmup_days: float
    lead_minutes: float
    state_id: str | None
