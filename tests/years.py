"""Generated years whose gain is known, and the pieces of them that exports hold."""

from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl

import cellease

START = datetime(2025, 1, 6, tzinfo=UTC)  # A Monday.
WATTS = 86.15  # An lte-4t saves this under an lte-4t, while both loads add up to 0.8 or less.
CUTS = "a week", "a week with gaps", "part days", "different weeks", "four weeks"


def generated_year(seed, macros=3):
    """Return (hours, macros, 2) loads. Weekends are quiet, and macros share their busy days."""
    random, hour = np.random.default_rng(seed), np.arange(365 * 24)
    rhythm = 0.42 - 0.25 * np.cos(2 * np.pi * (hour % 24 - 4) / 24)
    rhythm *= np.where(hour // 24 % 7 >= 5, 0.8, 1.0)
    days = random.lognormal(0, 0.08, (365, 1)) * random.lognormal(0, 0.08, (365, macros))
    levels = random.uniform(0.9, 1.3, macros) * days.repeat(24, axis=0)
    noise = random.lognormal(0, 0.1, (len(hour), macros, 2))
    return np.minimum((rhythm[:, None] * levels)[:, :, None] * noise, 1.0)


def true_gain(loads):
    return (loads.sum(axis=2) <= 0.8).sum() * WATTS / 1000


def cut(loads, kind, random):
    """Return the hours of an export, and its loads."""
    first = 24 * random.integers(300) + (random.integers(24) if kind == "part days" else 0)
    length = {
        "part days": 24 * 7 + random.integers(1, 72),
        "four weeks": 672,
        "different weeks": 672,
    }
    hours = np.arange(first, first + length.get(kind, 168))
    loads = loads[hours].copy()
    if kind == "a week with gaps":
        working = np.flatnonzero(hours[::24] // 24 % 7 < 5)
        loads[np.isin(np.arange(168) // 24, random.choice(working, 2, replace=False))] = np.nan
        loads[random.random(loads.shape) < 0.05] = np.nan
    if kind == "different weeks":
        for macro in range(loads.shape[1]):
            loads[np.arange(672) // 168 != random.integers(4), macro] = np.nan
    return hours, loads


def scenario_in(hours, loads, **keys):
    names = [f"{kind}{macro}" for macro in range(loads.shape[1]) for kind in "mc"]
    macros = [None if name[0] == "m" else f"m{name[1:]}" for name in names]
    traffic = pl.DataFrame(loads.reshape(len(hours), -1), names, orient="row").fill_nan(None)
    times = pl.Series("time", [START + timedelta(hours=float(hour)) for hour in hours])
    return cellease.Scenario(
        pl.DataFrame({"cell": names, "type": "lte-4t", "macro": macros}),
        traffic.insert_column(0, times),
        **{"electricity": {"price": 0.2}, "policy": {"macro_limit": 0.8}} | keys,
    )


def year_errors(kind, draws):
    """Return the mean error, how often the interval holds, and the error of plain scaling."""
    rows = []
    for seed in range(draws):
        loads = generated_year(seed)
        hours, known = cut(loads, kind, np.random.default_rng(seed))
        summary, truth = cellease.plan(scenario_in(hours, known), jobs=1).summary, true_gain(loads)
        holds = summary.annual_gain_kwh_low <= truth <= summary.annual_gain_kwh_high
        plain = summary.energy_saved_kwh * 8760 / summary.slots
        rows.append((summary.annual_gain_kwh / truth - 1, holds, plain / truth - 1))
    return np.mean(rows, axis=0)
