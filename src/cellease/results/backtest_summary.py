"""The figures of a backtest, beside those of the other ways of deciding."""

from dataclasses import dataclass

from cellease.phrases import amount, percent, quantity
from cellease.results.summary import Lines, Summary
from cellease.results.verdict import Contender, verdict_on_today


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
        """Say what a backtest saves and overloads, beside the other ways of deciding."""
        overloaded = f"{self.overload_share:.2%} of slots, at a risk of {percent(self.risk)}%"
        lines = [*self._lead(), ("Overloaded", overloaded)]
        if self.controller.endswith("offers"):
            lines.append(("Firm hours earn", self.cost_of_firmness()))
        lines += [("Days scored", self._days_scored()), ("", ""), *self._comparison()]
        lines += self._details(has_overloads=self.overload_share > 0)
        lines.append(("Early wake-ups", f"{self.early_wakeups:,}"))
        if overridden := self.overridden_wishes:
            lines.append(("Overridden", f"{overridden:,} decisions, which broke a rule"))
        return self._laid_out(lines)

    def _days_scored(self) -> str:
        days = f"{quantity(self.days)}, after a warm-up of {self.warmup_days:g}"
        if self.days < 7:
            days += "; that is less than a week, so the figures are rough"
        return days

    def _comparison(self) -> Lines:
        def columns(score: str, share: str, overloaded: str) -> str:
            return f"{score:>16}{share:>14}{overloaded:>18}"

        lines = [("Decided by", columns(self.objective_label, "Of hindsight", "Overloaded slots"))]
        for name, score, overloaded in self.contenders():
            written = f"{amount(score)} {self.objective_unit}"
            lines.append(
                (f"  {name}", columns(written, self.of_hindsight(score), f"{overloaded:.2%}"))
            )
        return lines
