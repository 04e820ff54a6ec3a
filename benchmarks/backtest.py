"""Planning ahead on Milan traffic: the forecast, tuned thresholds and a LightGBM forecaster."""

import warnings
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec

import numpy as np

import cellease
from benchmarks.measure import Table
from benchmarks.milan import DEMAND_SHARE, HOUR_EACH_WAY, draw_network, scenario_of
from benchmarks.quantile_controller import QuantilePolicy
from benchmarks.release import Release, release_of

DRAWS = range(200, 212)  # No constant was chosen on these.
MORE_DRAWS = range(200, 280)
RISK = 0.01
WARMUP_DAYS = 14
POLICIES = {
    "Energy alone, a limit of 0.8 and minimum times of 60 minutes": {
        "objective": "energy",
        "macro_limit": 0.8,
        **HOUR_EACH_WAY,
    },
    "The paper's stated price, a limit of 1 and no minimum times": {"objective": "revenue"},
}


def run() -> Iterator[Table]:
    """Give each way of deciding's share of hindsight, and in brackets its overloaded slots."""
    warnings.simplefilter("ignore", cellease.InputWarning)  # The table shows the overloads.
    has_lightgbm = find_spec("lightgbm") is not None
    if not has_lightgbm:
        print("\nLightGBM is left out: install cellease with its benchmark extra.")
    with release_of(1) as release:
        yield from _tables(release, has_lightgbm)
        yield Table("The paper's stated price, over more draws", [_beside_release(release)])


def _beside_release(release: Release) -> dict[str, str]:
    """Twelve draws cannot tell two forecasts apart where they are as close as here."""
    scores = np.zeros((2, 3))
    for seed in MORE_DRAWS:
        scenario = scenario_of(draw_network(12, seed))
        ours = cellease.backtest(scenario, RISK, WARMUP_DAYS).summary.to_dict()
        old = release.summary("backtest", scenario, risk=RISK, warmup_days=WARMUP_DAYS)
        scores += [[s["revenue"], s["hindsight_revenue"], s["overload_share"]] for s in (ours, old)]
    shown = [f"{got / best:.1%} ({over / len(MORE_DRAWS):.2%})" for got, best, over in scores]
    return {"Draws": str(len(MORE_DRAWS)), "Forecast": shown[0], "First release": shown[1]}


def _tables(release: Release, has_lightgbm: bool) -> Iterator[Table]:
    for title, policy in POLICIES.items():
        is_energy = policy["objective"] == "energy"
        rival = partial(QuantilePolicy, lease_share=DEMAND_SHARE, counts_money=not is_energy)
        draws = {}
        for seed in DRAWS:
            scenario = scenario_of(draw_network(12, seed), policy=policy)
            summaries = [cellease.tune(scenario, RISK, WARMUP_DAYS).summary]
            if has_lightgbm:
                result = cellease.backtest(scenario, RISK, WARMUP_DAYS, controller=rival)
                summaries.append(result.summary)
            draws[f"draw {seed}"] = {name: x for s in summaries for name, *x in s.contenders()}
            old = release.summary("backtest", scenario, risk=RISK, warmup_days=WARMUP_DAYS)
            score = old["energy_saved_kwh" if is_energy else "revenue"]
            draws[f"draw {seed}"]["First release"] = [score, old["overload_share"]]
        rows = [{"Network": name, **_pooled([scores])} for name, scores in draws.items()]
        rows.append({"Network": "pooled", **_pooled(list(draws.values()))})
        yield Table(f"{title}: share of hindsight (overloaded slots) at a risk of {RISK:.0%}", rows)


def _pooled(draws: list[dict[str, list[float]]]) -> dict[str, str]:
    """Pool draws that each hold every contender's score and share of overloaded slots."""
    means = {name: np.mean([draw[name] for draw in draws], axis=0) for name in draws[0]}
    headings = {name: name for name in ("Forecast", "First release", "Tuned thresholds")}
    if "Your controller" in means:
        headings["Your controller"] = "LightGBM"
    return {
        heading: f"{means[name][0] / means['Hindsight'][0]:.1%} ({means[name][1]:.2%})"
        for name, heading in headings.items()
    }
