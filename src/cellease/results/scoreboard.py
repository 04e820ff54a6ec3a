"""What each way of deciding achieved: a plan, a controller, today, hindsight and the baselines.

They are rows of one shape. A summary's flat keys and the table that is shown are views of the rows.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cellease.notes import Note, NoteKind

OWN = "own"
"""Among a run's scores, the key of the run's own."""


class Contender(NamedTuple):
    """A way of deciding, as it declares itself."""

    key: str  # starts its keys in `summary.json`
    label: str
    about: Note | None = None  # what a reader must know to judge its row
    tables: tuple[str, ...] = ()  # that it adds to a result
    article: str = "the "  # stands before the label in a sentence


PLAN = Contender("plan", "plan", article="this ")
FORECAST = Contender("forecast", "forecast")
TODAY = Contender("today", "today", NoteKind("today is the recorded sleep")())
HINDSIGHT = Contender(
    "hindsight", "hindsight", NoteKind("hindsight knows the traffic beforehand")()
)
TIMER = Contender(
    "timer", "plain timer", NoteKind("the plain timer is the best fixed hours, with no wake-up")()
)


class Score(NamedTuple):
    """The sums over some macros. Savings are against all cells awake."""

    revenue: float = 0.0
    energy_saved_kwh: float = 0.0
    co2_saved_kg: float = 0.0
    switching_cost: float = 0.0  # which `revenue` is less
    overloaded_slots: float = 0.0  # of macros
    asleep_slots: float = 0.0  # of small cells
    weighted_mbps: float = 0.0  # the sum of users' throughput times their traffic
    contract_revenue: float = 0.0  # of today alone: a part of `revenue`

    def plus(self, other: "Score") -> "Score":
        """Add the score of other macros."""
        return Score._make(ours + theirs for ours, theirs in zip(self, other, strict=True))

    def achieved(self, objective: str) -> float:
        """Return the figure that an objective aims at."""
        others = {"energy": self.energy_saved_kwh, "carbon": self.co2_saved_kg}
        return float(others.get(objective, self.revenue))


class Scope(NamedTuple):
    """What all scores of a run were made on."""

    objective: str
    macro_slots: int
    cell_slots: int
    modelled_traffic: float  # of the sectors whose throughput is known
    has_carbon: bool


class Row(NamedTuple):
    """One contender's figures for a whole run. A figure that is not known is None."""

    contender: Contender
    achieved: float  # in the objective's unit
    revenue: float
    energy_saved_kwh: float
    co2_saved_kg: float | None
    switching_cost: float
    overload_share: float
    asleep_share: float
    throughput_mbps: float | None

    @classmethod
    def of(cls, contender: Contender, score: Score, scope: Scope) -> "Row":
        """Turn sums into figures."""
        traffic = scope.modelled_traffic
        return cls(
            contender,
            achieved=score.achieved(scope.objective),
            revenue=score.revenue,
            energy_saved_kwh=score.energy_saved_kwh,
            co2_saved_kg=score.co2_saved_kg if scope.has_carbon else None,
            switching_cost=score.switching_cost,
            overload_share=score.overloaded_slots / scope.macro_slots,
            asleep_share=score.asleep_slots / scope.cell_slots,
            throughput_mbps=score.weighted_mbps / traffic if traffic else None,
        )


_FIGURES = Row._fields[2:]
_PREFIXES = {OWN: "", TODAY.key: "as_operated_"}
_RELEASED_KEYS = {
    "as_operated_energy_saved_kwh": "as_operated_saved_kwh",
    "throughput_mbps": "throughput_after_mbps",
}


@dataclass(frozen=True)
class Scoreboard:
    """The rows of a run, with the run's own first."""

    rows: tuple[Row, ...]
    scope: Scope

    @classmethod
    def of(
        cls, contenders: Sequence[Contender], scores: Mapping[str, Score], scope: Scope
    ) -> "Scoreboard":
        """Make a row for each contender. The first has the score `OWN`."""
        own, *others = contenders
        rows = (Row.of(other, scores.get(other.key, Score()), scope) for other in others)
        return cls((Row.of(own, scores[OWN], scope), *rows), scope)

    @property
    def own(self) -> Row:
        """The row of the plan, or of the controller that was asked for."""
        return self.rows[0]

    def row(self, contender: Contender) -> Row | None:
        """Return a contender's row, if it took part."""
        return next((row for row in self.rows if row.contender == contender), None)

    def flat_keys(self) -> dict[str, float | None]:
        """Return every figure under its key in `summary.json`. Today's keys are always there."""
        rows = {TODAY.key: None, OWN: self.own} | {row.contender.key: row for row in self.rows}
        keys = {
            _PREFIXES.get(name, f"{name}_") + figure: row and row._asdict()[figure]
            for name, row in rows.items()
            for figure in _FIGURES
        }
        return {_RELEASED_KEYS.get(key, key): value for key, value in keys.items()}

    def name(self, row: Row) -> str:
        """Return what a table calls a row."""
        is_own_forecast = row is self.own and row.contender == FORECAST
        return "This forecast" if is_own_forecast else row.contender.label.capitalize()

    def of_hindsight(self, row: Row) -> str:
        """Write what a row achieves as a share of what hindsight does."""
        best = self.row(HINDSIGHT)
        return f"{row.achieved / best.achieved:.1%}" if best and best.achieved > 0 else "-"
