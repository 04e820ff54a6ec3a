"""The figures of a slot that is still to come."""

from dataclasses import dataclass

from cellease.phrases import amount
from cellease.results.summary import Summary


@dataclass(frozen=True, kw_only=True)
class NextSummary(Summary):
    """A summary of one slot that is still to come. Its figures are those of the forecast."""

    risk: float
    warmup_days: float
    lead_minutes: float
    state_id: str | None

    def __str__(self) -> str:
        """Say what sleeps in the coming slot, and what that is expected to save."""
        asleep = round(self.asleep_share * self.small_cells)
        lines = [("Asleep", f"{asleep:,} of {self.small_cells:,}; {self.switches:,} to switch")]
        if self.peak_macro_load is not None:
            saving = f"{amount(self.energy_saved_kwh)} kWh"
            if self.co2_saved_kg is not None:
                saving += f" and {amount(self.co2_saved_kg)} kg of CO2"
            money_label = "Expected revenue" if self.has_leasing else "Expected cost cut"
            lines += [
                (money_label, self.money(self.revenue)),
                ("Expected saving", saving),
                ("Peak macro load", f"{self.peak_macro_load:.1%} expected (limit {self.limit})"),
                *self._throughput(),
                ("Counters used", f"up to {self.lead_minutes:g} minutes before the slot"),
            ]
        return self._laid_out(lines)
