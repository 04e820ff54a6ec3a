"""Other people's solvers, given the arrays of `cellease.solve`. Each returns a value a slot."""

import highspy
import numpy as np

from cellease.arrays import Floats
from cellease.solvers.knapsack.knapsacks import TOLERANCE

_WHOLE = 1e12  # OR-Tools takes whole numbers: the largest value and a load of 1 become this.


def solve_with_ortools(values: Floats, weights: Floats, capacity: Floats) -> Floats:
    """Solve exactly with the branch and bound that OR-Tools has for up to 64 items."""
    from ortools.algorithms.python import knapsack_solver  # It has no build for Python 3.15.

    kind = knapsack_solver.SolverType.KNAPSACK_64ITEMS_SOLVER
    solver = knapsack_solver.KnapsackSolver(kind, "slot")
    unit = values.max() / _WHOLE
    slots = zip(
        _whole(np.maximum(values, 0) / unit),
        _whole(weights * _WHOLE),
        _whole((capacity + TOLERANCE) * _WHOLE),
        strict=True,
    )
    best = []
    for slot_values, slot_weights, room in slots:
        solver.init(slot_values, [slot_weights], [room])
        best.append(solver.solve())
    return np.array(best) * unit


def solve_with_highs(values: Floats, weights: Floats, capacity: Floats, gap: float) -> Floats:
    """Solve each slot as an integer programme, on one thread, to the relative `gap`."""
    highs = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "mip_rel_gap": float(gap), "mip_abs_gap": 0.0}
    for name, setting in options.items():
        highs.setOptionValue(name, setting)
    cells = values.shape[1]
    columns = np.arange(cells, dtype=np.int32)
    best = []
    for slot_values, slot_weights, room in zip(values, weights, capacity, strict=True):
        highs.clearModel()
        highs.addVars(cells, np.zeros(cells), np.ones(cells))
        highs.changeColsIntegrality(cells, columns, np.full(cells, highspy.HighsVarType.kInteger))
        # Its tolerances are absolute, so the numbers are scaled up to stand clear of them.
        highs.changeColsCost(cells, columns, slot_values * (-1e3 / values.max()))
        highs.addRow(-np.inf, (room + TOLERANCE) * 1e3, cells, columns, slot_weights * 1e3)
        highs.run()
        best.append(slot_values @ np.round(highs.getSolution().col_value))
    return np.array(best)


def _whole(array: Floats) -> list:
    return np.rint(array).astype(np.int64).tolist()


def plan_with_highs(
    values: Floats,
    weights: Floats,
    capacity: Floats,
    rules: tuple[int, int, float],
    seconds: float = 60.0,
) -> tuple[float, float]:
    """Plan across time with HiGHS, and return its best value and its bound.

    `rules` are the minimum slots asleep and awake, and the cost of a switch. The program is the
    tight one from unit commitment: a variable for each start and stop, summed over each window.
    """
    min_sleep, min_awake, switch_cost = rules
    slots, cells = values.shape
    variables = np.arange(3 * values.size).reshape(3, slots, cells)
    asleep, may_sleep = variables[0], np.isfinite(weights)
    highs = _exact_highs()
    highs.setOptionValue("time_limit", seconds)
    count = 3 * values.size
    highs.addVars(count, np.zeros(count), np.append(may_sleep, np.ones(2 * values.size)))
    costs = np.append(-values, np.full(2 * values.size, switch_cost))
    scale = 1 / max(np.abs(costs).max(), 1e-300)
    highs.changeColsCost(count, np.arange(count), costs * scale)
    highs.changeColsIntegrality(values.size, asleep.ravel(), np.ones(values.size, np.uint8))
    for slot in range(slots):
        finite = np.where(may_sleep[slot], weights[slot], 0.0)
        _add_row(highs, -np.inf, capacity[slot] + 1e-9, list(asleep[slot]), list(finite))
        for cell in range(cells):
            _add_minimum_times(highs, variables[:, : slot + 1, cell], min_sleep, min_awake)
    highs.run()
    info = highs.getInfo()
    return max(0.0, -info.objective_function_value / scale), -info.mip_dual_bound / scale


def plan_sets_with_highs(table: Floats, min_sleep: int, min_awake: int) -> float:
    """Return the best value across time, given every set's worth in every slot: (slots, sets).

    Each slot chooses one of its allowed sets. That says which cells sleep, and the minimum times
    are then those of `plan_with_highs`.
    """
    slots, cells = len(table), table.shape[1].bit_length() - 1
    variables = np.arange(3 * slots * cells).reshape(3, slots, cells)
    set_slots, members = np.nonzero(np.isfinite(table))
    chosen, worth = variables.size + np.arange(len(members)), table[set_slots, members]
    highs, count = _exact_highs(), variables.size + len(members)
    highs.addVars(count, np.zeros(count), np.ones(count))
    highs.changeColsCost(len(chosen), chosen, -worth / worth.max())
    highs.changeColsIntegrality(len(chosen), chosen, np.ones(len(chosen), np.uint8))
    for slot in range(slots):
        own = set_slots == slot
        _add_row(highs, 1, 1, list(chosen[own]), [1] * own.sum())
        for cell in range(cells):
            sets = chosen[own & (members >> cell & 1 == 1)]
            _add_row(highs, 0, 0, [variables[0, slot, cell], *sets], [-1] + [1] * len(sets))
            _add_minimum_times(highs, variables[:, : slot + 1, cell], min_sleep, min_awake)
    highs.run()
    return float(worth @ np.round(highs.getSolution().col_value)[chosen])


def _exact_highs() -> highspy.Highs:
    highs = highspy.Highs()
    for option, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0}.items():
        highs.setOptionValue(option, value)
    return highs


def _add_minimum_times(
    highs: highspy.Highs, variables: np.ndarray, min_sleep: int, min_awake: int
) -> None:
    """Add one cell's rows for the last slot of its `variables`: asleep, starts and stops."""
    asleep, starts, stops = variables
    now, before = asleep[-1], asleep[-2:-1]
    _add_row(highs, 0, 0, [now, starts[-1], stops[-1], *before], [1, -1, 1] + [-1] * len(before))
    started, stopped = starts[-min_sleep:], stops[-min_awake:]
    _add_row(highs, -np.inf, 0, [now, *started], [-1] + [1] * len(started))
    _add_row(highs, -np.inf, 1, [now, *stopped], [1] * (1 + len(stopped)))


def _add_row(highs: highspy.Highs, low: float, high: float, columns: list, factors: list) -> None:
    highs.addRow(low, high, len(columns), np.array(columns), np.array(factors, float))
