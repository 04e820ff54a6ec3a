"""The keys of `[solver]`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from cellease.settings.value_types import LARGEST_NUMBER, Amount, Count, Positive, Section

MAX_ANNEALING_ROUNDS = 1_000_000


class Annealing(Section):
    """The `[solver.annealing]` table. The defaults are the paper's, but for the shake."""

    start_temperature: Positive = 1.0
    """In money per slot."""
    end_temperature: Positive = 0.01
    """The last temperature."""
    temperature_step: Positive = 0.01
    """The temperature falls in equal steps."""
    rounds_per_cell: Count = 10
    """Rounds of flip one, flip two and swap, at each temperature."""
    shake_probability: Annotated[Amount, Field(le=1)] = 0.25
    """Each temperature starts from the best set, with cells flipped at this rate."""

    @property
    def steps(self) -> int:
        """The number of temperatures."""
        span = self.start_temperature - self.end_temperature
        return int(min(span / self.temperature_step * (1 + 1e-12), LARGEST_NUMBER)) + 1

    @model_validator(mode="after")
    def _ends(self) -> Self:
        if self.end_temperature > self.start_temperature:
            raise ValueError("end_temperature must not be above start_temperature")
        if self.steps * self.rounds_per_cell > MAX_ANNEALING_ROUNDS:
            raise ValueError(
                f"temperatures times rounds_per_cell may be {MAX_ANNEALING_ROUNDS:,} at most"
            )
        return self


class Threshold(Section):
    """The `[solver.threshold]` table."""

    load: Annotated[Amount, Field(le=1)] = 0.2
    """Cells under this load sleep."""


class SolverSettings(Section):
    """The `[solver]` table: each solver's own settings."""

    annealing: Annealing = Field(default_factory=Annealing)
    threshold: Threshold = Field(default_factory=Threshold)
