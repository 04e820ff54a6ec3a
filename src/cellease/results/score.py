"""What one way of deciding achieved: a plan, a controller, hindsight, or today's own sleep."""

from typing import NamedTuple

FIGURE_OF = {"revenue": "revenue", "energy": "energy_saved_kwh", "carbon": "co2_saved_kg"}
"""The figure that each objective aims at."""


class Score(NamedTuple):
    """The figures by which ways of deciding are compared. Savings are against all cells awake."""

    revenue: float = 0.0
    energy_saved_kwh: float = 0.0
    co2_saved_kg: float = 0.0
    switching_cost: float = 0.0  # which `revenue` is less
    overloaded_slots: float = 0.0  # of macros
    asleep_slots: float = 0.0  # of small cells
    weighted_mbps: float = 0.0  # the sum of users' throughput times their traffic

    def plus(self, other: "Score") -> "Score":
        """Add the score of other macros."""
        return Score._make(ours + theirs for ours, theirs in zip(self, other, strict=True))

    def achieved(self, objective: str) -> float:
        """Return the figure that an objective aims at."""
        return float(getattr(self, FIGURE_OF[objective]))
