"""One macro's sleep problem, as every solver sees it."""

from dataclasses import dataclass

from cellease.arrays import Floats
from cellease.model.contracts import rest_before
from cellease.model.macro import Macro
from cellease.model.sleep_value import SleepValues
from cellease.model.timeline import Timeline
from cellease.settings.policy import Policy
from cellease.solvers.horizon.rules import Rules
from cellease.solvers.knapsack.knapsacks import Knapsacks


@dataclass(frozen=True)
class Problem(Knapsacks):
    """A knapsack a slot, the traffic behind it, and the rules that tie the slots together."""

    load: Floats  # (slots, cells); NaN where it is missing
    demand: Floats  # (slots, cells): what tenants want, as a share of the cell's blocks
    rules: Rules


def make_problem(macro: Macro) -> Problem:
    """Work out values and weights. A cell that must stay awake has no value and infinite weight."""
    rules = rules_of(macro.policy, macro.timeline)
    knapsacks = SleepValues.of(macro).around(macro.keep_asleep).knapsacks()
    knapsacks.weights[rest_before(macro.keep_asleep, rules.min_awake_slots)] = float("inf")
    demand = macro.demand_rb.copy() / macro.cells.resource_blocks  # Solvers go slot by slot.
    return Problem(**vars(knapsacks), load=macro.cell_load.copy(), demand=demand, rules=rules)


def rules_of(policy: Policy, timeline: Timeline) -> Rules:
    """Put the policy's rules across time in slots."""
    sleep, awake = map(timeline.slots_in, (policy.min_sleep_minutes, policy.min_awake_minutes))
    return Rules(max(1, sleep), max(1, awake), float(policy.switch_cost))
