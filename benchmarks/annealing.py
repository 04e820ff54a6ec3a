"""The paper's annealing on a day of Milan traffic: its gap and time, beside the optimal solver."""

from collections.abc import Iterator

import cellease
from benchmarks.measure import Table
from benchmarks.milan import draw_network, scenario_of
from cellease.paper.published import run_times
from cellease.paper.setting import IMPLIED_PRICE


def run() -> Iterator[Table]:
    """Plan one day at each size that the paper times, at its implied price, on one thread."""
    rows = []
    for cells, _, theirs in run_times().filter(solver="annealing").iter_rows():
        scenario = scenario_of(draw_network(cells).days(4, 5), spectrum_price=IMPLIED_PRICE)
        ours, best = cellease.compare(scenario, ["annealing", "optimal"], jobs=1).to_dicts()
        rows.append(
            {
                "Cells": cells,
                "Below the optimum": f"{ours['gap']:.4%}",
                "Annealing, s": ours["solve_seconds"],
                "Optimal, s": best["solve_seconds"],
                "The paper's annealing, s": theirs,
            }
        )
    yield Table("A day of 144 slots", rows)
