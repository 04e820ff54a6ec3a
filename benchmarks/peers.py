"""Other people's solvers, given the arrays of `cellease.solve`. Each returns a value a slot."""

import highspy
import numpy as np
from ortools.algorithms.python import knapsack_solver

from cellease.solvers.compiled import Floats
from cellease.solvers.problem import TOLERANCE

_WHOLE = 1e12  # OR-Tools takes whole numbers: the largest value and a load of 1 become this.


def solve_with_ortools(values: Floats, weights: Floats, capacity: Floats) -> Floats:
    """Solve exactly with the branch and bound that OR-Tools has for up to 64 items."""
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
