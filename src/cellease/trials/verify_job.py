"""Measure what a trial did, check that it was a sound trial, and answer its questions."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from cellease.arrays import Floats
from cellease.errors import InputError
from cellease.inputs.pilot_table import GROUPS
from cellease.notes import Note, NoteKind
from cellease.results.year import hours_of
from cellease.trials.differences import Design, Difference, difference
from cellease.trials.measures import Measures
from cellease.trials.site_days import mean, ratio

NO_SLEEP_RECORDED = NoteKind("the traffic records no sleep, so only meters can show a saving")
UNCHANGED = NoteKind("the pilot sites {sites:listed} slept as before on the first day or longer")
CONTROLS_CHANGED = NoteKind("the sleep of the control sites {sites:listed} changed too")
DAYS_LACKING = NoteKind("whole days are missing at {sites:listed}; their other days count")
MOVED_APART = NoteKind("the groups moved apart in {names:listed} even before the change")

THROUGHPUT_LOSS = 0.1  # The share whose loss a trial must be able to show.
_SAME_SLEEP, _OTHER_SLEEP = 0.01, 0.05  # Changes of the share asleep.
_NEED_SLEEP = "asleep_share", "modelled_kwh", "overload_share"
_YEAR = "annual_gain_kwh", "annual_gain_kwh_low", "annual_gain_kwh_high"
_NEAR = 0.05  # An effect this near to the predicted one is as predicted.


class Findings(NamedTuple):
    """What `pilot` or `verify` found."""

    keys: dict[str, Any]  # of the summary
    notes: list[Note]
    tables: dict[str, pl.DataFrame]


def predicted(name: str, changes: dict[str, Floats], found: Difference, design: Design) -> float:
    """Add up the sites' predicted changes, for the kinds of day that came after the change."""
    if np.isnan(changes.get(name, np.nan)).all():
        return np.nan
    alike = design.is_off[:, None] == design.is_off
    as_after = alike @ (design.after + 1e-9) / np.maximum((alike & design.before).sum(axis=1), 1)
    change = float(found.shares @ np.nan_to_num(mean(changes[name], as_after, axis=1)))
    return change * (found.expected if name == "throughput" else 1)


def measure(past: Measures, design: Design, changes: dict[str, Floats]) -> Findings:
    """Estimate each effect. In the year, all sites save the share that the pilot sites saved."""
    tables, rows, lines = past.tables, dict[str, dict[str, Any]](), []
    if not past.network.settings.traffic.records_sleep:
        tables = {name: x for name, x in tables.items() if name not in _NEED_SLEEP}
    if not tables:
        raise InputError("the scenario has no recorded sleep, meters, throughput, volume or KPI")
    day = np.arange(len(past.before)) - past.before.sum()
    for name, values in tables.items():
        x = difference(name, values, design)
        effect, reach = round(x.observed - x.expected, 8), round(x.reach, 8)
        row = {"measure": name, "unit": past.units[name], "observed": x.observed}
        row |= {"expected": x.expected, "effect": effect}
        row |= {"low": effect - reach, "high": effect + reach}
        rows[name] = row | {"predicted": predicted(name, changes, x, design)}
        for group, sites in zip(GROUPS, (design.pilot, design.control), strict=True):
            line = {"measure": name, "unit": row["unit"], "group": group, "day": day}
            lines.append(pl.DataFrame(line | {"value": mean(values[sites]).round(10)}))
    has_meters = np.isfinite(rows.get("metered_kwh", {}).get("effect", np.nan))
    energy, year = "metered_kwh" if has_meters else "modelled_kwh", np.full(3, np.nan)
    if energy in tables:
        alike = 2 * design.before + design.is_off
        weights = hours_of(past.network.timeline).days_a_year[alike % 2] / np.bincount(alike)[alike]
        x = difference(energy, tables[energy], design._replace(after=weights * design.after))
        used = np.nan_to_num(mean(past.tables["modelled_kwh"], weights * design.before, axis=1))
        year = x.expected - x.observed + x.general_reach * np.array([0, -1, 1])
        year *= 365 * ratio(used.sum(), used @ x.shares)
    keys: dict[str, Any] = {f"{x}_sites": int(getattr(design, x).sum()) for x in GROUPS}
    keys |= {"days": int(design.after.sum())} | _answer("saving", rows.get(energy), design)
    keys |= {"saving_measure": energy, **_answer("users", rows.get("throughput"), design)}
    keys |= zip(_YEAR, pl.Series(year, nan_to_null=True), strict=True)
    effects, days = pl.DataFrame(list(rows.values())).fill_nan(None), pl.concat(lines)
    keys["measures"], notes = effects.to_dicts(), list(_checks(past, tables, design, changes))
    return Findings(keys, notes, {"effects": effects, "days": days.fill_nan(None)})


def _answer(question: str, row: dict[str, Any] | None, design: Design) -> dict[str, Any]:
    """Two rival values are told apart once the interval is shorter than their distance."""
    if row is None or np.isnan(row["effect"]):
        return {question: "not measured", f"{question}_days_needed": None}
    low, high, said = row["low"], row["high"], float(np.nan_to_num(row["predicted"]))
    if question == "users":
        distance = THROUGHPUT_LOSS * row["expected"]
        tests = {"lost more than predicted": high < said - _NEAR * distance}
        tests |= {"no large loss beyond the predicted": low > said - distance}
    else:
        distance = abs(said or row["effect"])
        tests = {"less than predicted": said < 0 and low > said * (1 - _NEAR)}
        tests |= {"more than predicted": said < 0 and high < said * (1 + _NEAR)}
        tests |= {"as predicted" if said < 0 else "measured": high < -1e-9, "none": low >= -1e-9}
    before, after, needed = design.before.sum(), design.after.sum(), None
    room = (1 / before + 1 / after) * ratio(distance, high - low) ** 2 - 1 / before
    if not any(tests.values()) and room > 1 / 365:
        needed = max(1, int(1 / room - after) + 1)
    verdict = next((x for x in tests if tests[x]), "too early to tell")
    return {question: verdict, f"{question}_days_needed": needed}


def _checks(
    past: Measures, tables: dict[str, Floats], design: Design, changes: dict[str, Floats]
) -> Iterator[Note]:
    """Check that only the pilot sites changed, and that both groups moved together before."""
    checks = {DAYS_LACKING: (design.pilot | design.control) & np.isnan(past.loads[:, 1:-1]).any(1)}
    if (asleep := tables.get("asleep_share")) is not None:
        usual = mean(asleep, design.before, 1)
        change = np.abs(mean(asleep, design.after, 1) - usual)
        at_first = np.abs(asleep[:, design.before.sum()] - usual)
        is_due = np.abs(mean(changes.get("asleep_share", asleep + 1), axis=1)) > 2 * _SAME_SLEEP
        checks[UNCHANGED] = design.pilot & is_due & (np.fmin(change, at_first) < _SAME_SLEEP)
        checks[CONTROLS_CHANGED] = design.control & (change > _OTHER_SLEEP)
    else:
        yield NO_SLEEP_RECORDED()
    yield from (kind(sites=list(past.sites.filter(x))) for kind, x in checks.items() if x.any())
    # Several measures are tested, so the interval is widened. A tiny difference does no harm.
    before = {name: difference(name, values, design.halved()) for name, values in tables.items()}
    bounds = {n: max(1.5 * x.general_reach, abs(x.expected) / 100, 1e-8) for n, x in before.items()}
    if apart := [name for name, x in before.items() if abs(x.observed - x.expected) > bounds[name]]:
        yield MOVED_APART(names=apart)
