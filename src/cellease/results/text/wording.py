"""The phrases about a run that the terminal, a notebook and a page share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from cellease.phrases import amount, counted, percent, quantity
from cellease.results.scoreboard import FORECAST, Row, Scoreboard
from cellease.results.summary import BacktestSummary, Summary
from cellease.results.text.verdict import verdict_on_today


class Column(NamedTuple):
    """One figure of the table that is shown."""

    heading: str
    write: Callable[[Row], str]
    unit: str = ""


@dataclass(frozen=True)
class Wording:
    """Puts the figures of one summary in words."""

    summary: Summary

    @property
    def scoreboard(self) -> Scoreboard:
        """The rows of the run."""
        return self.summary._scoreboard

    @property
    def columns(self) -> list[Column]:
        """The columns in which the rows are shown."""
        return [
            Column(self.objective_label, lambda row: amount(row.achieved), self.objective_unit),
            Column("Of hindsight", self.scoreboard.of_hindsight),
            Column("Overloaded slots", lambda row: f"{row.overload_share:.2%}"),
        ]

    @property
    def revenue_label(self) -> str:
        """What to call `revenue`, which without leasing is only a lower bill."""
        return "Revenue" if self.summary.has_leasing else "Money saved"

    @property
    def objective_label(self) -> str:
        """What to call the figure that the run aims at."""
        labels = {"energy": "Energy saved", "carbon": "CO2 saved"}
        return labels.get(self.summary.objective, self.revenue_label)

    @property
    def objective_unit(self) -> str:
        """The unit of the run's objective."""
        return {"energy": "kWh", "carbon": "kg"}.get(self.summary.objective, self.summary.currency)

    def money(self, value: float) -> str:
        """Write an amount in the run's currency."""
        return f"{amount(value)} {self.summary.currency}"

    @property
    def verdict(self) -> str | None:
        """What to do if nothing is gained over the recorded sleep; else None."""
        summary, board = self.summary, self.scoreboard
        if not summary.today:
            return None
        risk = summary.risk if isinstance(summary, BacktestSummary) else None
        forecast = board.row(FORECAST)
        return verdict_on_today(summary.today, board.own, forecast, risk, self.objective_unit)

    @property
    def baseline(self) -> str:
        """What the answer is measured against."""
        return "today's sleep" if self.summary.today else "all cells awake"

    @property
    def year_interval(self) -> str:
        """How far the year's kWh may be off, and what that leaves out."""
        low, high = self.summary.annual_gain_kwh_low, self.summary.annual_gain_kwh_high
        if self.summary.annual_gain_kwh is None:
            return "there is no year, since the loads cover less than one whole day"
        if low is None or high is None:
            return "the 95% interval is unknown, since the run has too few days"
        span = f"95% interval {quantity(low)} to {quantity(high)}"
        return f"{span}, which knows no seasons, and no error in the power figures"

    @property
    def limit(self) -> str:
        """The load up to which offload may go."""
        policy = self.summary.settings["policy"]
        floor = policy.get("min_throughput_mbps")
        return f"{policy['macro_limit']:.0%}" + (f", or {floor:g} Mbps a user" if floor else "")

    @property
    def rules(self) -> str:
        """The rules that `rules_cost` is the cost of."""
        policy = self.summary.settings["policy"]
        rules = {
            "minimum times": self.summary.has_minimum_times,
            "switch_cost": policy["switch_cost"],
            "keep_awake": policy["keep_awake"],
        }
        named = ", ".join(name for name, is_set in rules.items() if is_set)
        return f"{named} and any protected cells" if named else "the protected cells"

    @property
    def rules_share(self) -> str:
        """The share of the possible gain that the rules cost."""
        return f"{percent(self.summary.rules_cost / self.summary.free_optimum)}%"

    @property
    def restored_traffic(self) -> str | None:
        """How much of the traffic is an estimate of the demand behind recorded sleep."""
        summary = self.summary
        if not summary.restored_cell_loads:
            return None
        share = percent(summary.restored_rb_hours / summary.offered_rb_hours)
        loads = counted(summary.restored_cell_loads, "load")
        return f"{loads} of sleeping cells, {share}% of all traffic"

    @property
    def assumed_saving(self) -> str | None:
        """How much of the saving rests on assumed power figures, if the cell list tells."""
        kwh, saved = self.summary.assumed_saving_kwh, self.summary.energy_saved_kwh
        if kwh is None:
            return None
        if 0 <= kwh <= saved * (1 + 1e-9) and saved:
            return f"{amount(kwh)} kWh ({kwh / saved:.1%} of the saving)"
        return f"{amount(kwh)} kWh"  # Cells can save less than nothing, and then a share misleads.

    @property
    def cost_of_firmness(self) -> str:
        """A timer's score against that of the forecast, which decides slot by slot."""
        board = self.scoreboard
        own, forecast = board.own.achieved, (board.row(FORECAST) or board.own).achieved
        share = f" ({1 - own / forecast:.0%})" if forecast > max(own, 0) else ""
        difference = f"{amount(abs(forecast - own))} {self.objective_unit}{share}"
        side = "less" if own <= forecast else "more"
        return f"{difference} {side} than the forecast, which decides slot by slot"
