"""Plans under minimum times of an hour, beside HiGHS given a hundred times as long."""

from collections.abc import Iterator

import cellease
from benchmarks.measure import Table
from benchmarks.milan import (
    HOUR_EACH_WAY,
    Network,
    draw_network,
    knapsacks,
    network_12,
    scenario_of,
)
from benchmarks.peers import plan_with_highs


def run() -> Iterator[Table]:
    """Plan single days beside HiGHS, then longer and longer spans."""
    cases = [(price, cells) for price in (0.78, 0.0002) for cells in (12, 64, 256)]
    yield Table("One day, beside HiGHS", [_beside_highs(*case) for case in cases])
    month = network_12({"policy": HOUR_EACH_WAY})
    spans = {
        f"{cells} cells": [_scenario(draw_network(cells).days(0, days)) for days in (2, 8, 30)]
        for cells in (64, 256)
    }
    rows = [
        _span(name, scenario)
        for name, scenarios in {"network-12": [month], **spans}.items()
        for scenario in scenarios
    ]
    yield Table("Longer spans", rows)


def _scenario(network: Network, price: float = 0.78) -> cellease.Scenario:
    return scenario_of(network, price, policy=HOUR_EACH_WAY)


def _beside_highs(price: float, cells: int) -> dict[str, str | float]:
    day = draw_network(cells).days(4, 5)
    ours = cellease.plan(_scenario(day, price), jobs=1).summary
    theirs, _ = plan_with_highs(*knapsacks(day, price), (6, 6, 0.0), 100 * ours.solve_seconds)
    assert theirs <= ours.upper_bound * (1 + 1e-6), "HiGHS beat the bound"
    return {
        "Spectrum price": str(price),
        "Cells": cells,
        "cellease, s": ours.solve_seconds,
        "cellease, of the free optimum": f"{ours.revenue / ours.free_optimum:.1%}",
        "HiGHS in 100 times as long": f"{theirs / ours.free_optimum:.1%}",
        "Proven gap": f"{ours.gap:.1%}",
    }


def _span(name: str, scenario: cellease.Scenario) -> dict[str, str | float]:
    summary = cellease.plan(scenario, jobs=1).summary
    days = summary.slots // 144
    return {
        "Network": name,
        "Days": days,
        "Seconds a day": summary.solve_seconds / days,
        "Of the free optimum": f"{summary.revenue / summary.free_optimum:.2%}",
    }
