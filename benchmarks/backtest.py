"""Planning ahead on Milan traffic: the share of hindsight's revenue, and the overloads."""

from collections.abc import Iterator

import numpy as np

import cellease
from benchmarks.measure import Table, cpu_seconds
from benchmarks.milan import draw_network, network_12, scenario_of

DRAWS = range(1, 13)  # Draw 0 is network-12 itself.
RISKS = (0.01, 0.05)
MINIMUM_MINUTES = (0, 60)


def run() -> Iterator[Table]:
    """Backtest network-12 and every draw, after two weeks of warm-up."""
    for minutes in MINIMUM_MINUTES:
        policy = {"min_sleep_minutes": minutes, "min_awake_minutes": minutes}
        fixed = network_12({"policy": policy})
        drawn = {f"draw {s}": scenario_of(draw_network(12, s), policy=policy) for s in DRAWS}
        cellease.backtest(fixed, warmup_days=29)
        summaries, rows = {risk: [] for risk in RISKS}, []
        for name, scenario in {"network-12": fixed, **drawn}.items():
            row = {"Network": name}
            for risk in RISKS:
                seconds, result = cpu_seconds(
                    lambda s=scenario, r=risk: cellease.backtest(s, r, 14)
                )
                summaries[risk].append(result.summary)
                row |= _figures([result.summary], risk)
            rows.append({**row, "Seconds": seconds})
        pooled = {k: v for risk in RISKS for k, v in _figures(summaries[risk][1:], risk).items()}
        rows.append({"Network": "draws pooled", **pooled, "Seconds": ""})
        yield Table(f"Minimum times of {minutes} minutes", rows)


def _figures(summaries: list, risk: float) -> dict[str, str]:
    share = sum(s.revenue for s in summaries) / sum(s.hindsight_revenue for s in summaries)
    overload = np.mean([s.overload_share for s in summaries])
    return {
        f"Of hindsight, risk {risk}": f"{share:.1%}",
        f"Overloaded, risk {risk}": f"{overload:.2%}",
    }
