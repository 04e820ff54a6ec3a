"""The rules that tie slots together, and what a plan is worth under them."""

from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags
from cellease.solvers.compiled import kernel
from cellease.solvers.knapsack.knapsacks import Knapsacks, Solution, StopReason


class Rules(NamedTuple):
    """Cells start awake and free to switch. Only the horizon's end cuts a minimum time."""

    min_sleep_slots: int = 1
    min_awake_slots: int = 1
    switch_cost: float = 0.0

    @property
    def has_minimum_times(self) -> bool:
        """Whether a switch forbids another in the next slot."""
        return max(self.min_sleep_slots, self.min_awake_slots) > 1

    def within(self, slots: int) -> "Rules":
        """Return the same rules for a horizon of so many slots, which no minimum time passes."""
        sleep, awake = min(self.min_sleep_slots, slots), min(self.min_awake_slots, slots)
        return Rules(sleep, awake, self.switch_cost)

    def switching_cost(self, asleep: Flags) -> float:
        """Return what a schedule's switches cost."""
        if not self.switch_cost:
            return 0.0
        return self.switch_cost * np.count_nonzero(np.diff(asleep, axis=0, prepend=False))


@kernel
def free_from(rules: Rules, slot: int, asleep: bool) -> int:
    """Return the first slot in which a cell that switches in `slot` may switch again.

    `asleep` is the state that the cell switches to.
    """
    return slot + (rules.min_sleep_slots if asleep else rules.min_awake_slots)


class Plan(NamedTuple):
    """A feasible schedule, and how far it may be from the best."""

    asleep: Flags  # (slots, cells)
    value: float
    upper_bound: float
    stop_reason: StopReason

    @classmethod
    def of_slots(cls, solution: Solution) -> "Plan":
        """Add up slots that were solved one by one."""
        value, shortfall = solution.value.sum(), (solution.upper_bound - solution.value).sum()
        return cls(solution.asleep, float(value), float(value + shortfall), solution.stop_reason)


def plan_value(knapsacks: Knapsacks, rules: Rules, asleep: Flags) -> float:
    """Return the value of the sleeping cells, less the cost of switching."""
    return float(knapsacks.values.sum(where=asleep) - rules.switching_cost(asleep))
