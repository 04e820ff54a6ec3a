"""Choose the sites of a trial, and say what it can show."""

from functools import partial

import numpy as np
import polars as pl
from scipy.special import stdtrit

from cellease.arrays import Flags
from cellease.errors import InputError
from cellease.inputs.pilot_table import GROUPS
from cellease.notes import NoteKind
from cellease.trials.differences import SCALING, Design, difference
from cellease.trials.measures import Measures
from cellease.trials.prediction import predict
from cellease.trials.site_days import mean, ratio
from cellease.trials.verify_job import THROUGHPUT_LOSS, Findings, predicted

TOO_SMALL = NoteKind("too few pilot sites to show {names:listed}; the network allows {most}")
PROFILES_LEFT_OUT = NoteKind("no pilot site has the profiles {profiles:listed}")


def draw(past: Measures, rows: pl.DataFrame, sites: int | None, days: int, seed: int) -> Findings:
    """Find the fewest sites that show the saving, and a loss of throughput, in 4 trials of 5."""
    rows = rows.join(past.macros, on="macro", maintain_order="left")
    energy = mean(past.tables["modelled_kwh"], axis=1)
    among = partial(np.isin, range(len(energy)))
    can = among(rows["number"]) & np.isfinite(energy)
    if (sites or 1) > (most := int(can.sum()) // 2):
        raise InputError(f"{2 * (sites or 1)} sites need loads and thresholds; {can.sum()} have")
    sample = can & (can.cumsum() % max(most // 50, 1) == 0)  # A hundred show what a site saves.
    saved, usual = mean(predict(past, rows, sample)["modelled_kwh"], axis=1), mean(energy, sample)
    saving = float(mean(saved) / usual)
    spread = mean((saved - saving * energy) ** 2) / usual**2
    design, counts = Design(can, can, past.is_off, past.before, past.before), np.arange(1, most + 1)
    t = stdtrit(counts - 1, 0.975) + stdtrit(counts - 1, 0.8)
    # The noise is that of a trial between the history's halves. It may last, so it never shrinks.
    smallest, shorter = {}, max((1 + len(past.before) / days) / 4, 1)
    for name, values in past.tables.items():
        x = difference(name, values, design.halved())
        noise = ratio(x.error, x.expected if name in SCALING else 1) ** 2 * np.sum(x.shares > 0)
        smallest[name] = t * np.sqrt(shorter * noise / counts)
    room = saving**2 - t**2 * spread / counts  # The whole network's saving must show too.
    wanted = {"modelled_kwh": room, "metered_kwh": room, "throughput": THROUGHPUT_LOSS**2}
    shows = {name: smallest[name] ** 2 <= x for name, x in wanted.items() if name in smallest}
    sites = int(sites or min(counts[np.all(list(shows.values()), axis=0)], default=most))

    by_profile = rows.drop_nulls("profile").group_by("profile").agg("number").sort("profile")
    profiles = {name: among(numbers) for name, numbers in by_profile.rows()}
    pairs = _pairs(past, can, list(profiles.values()), sites, seed)
    changes, measures, notes = predict(past, rows, chosen := among(pairs[::2])), [], []
    for name, values in past.tables.items():
        x = difference(name, values, design._replace(pilot=chosen))
        row = {"measure": name, "unit": past.units[name], "observed": x.observed}
        row["smallest_effect"] = smallest[name][sites - 1] * x.observed ** (name in SCALING)
        measures.append(row | {"predicted": predicted(name, changes, x, design)})
    if hidden := [name for name, x in shows.items() if not x[sites - 1]]:
        notes.append(TOO_SMALL(names=hidden, most=most))
    if absent := [name for name, x in profiles.items() if not x[chosen].any()]:
        notes.append(PROFILES_LEFT_OUT(profiles=absent))
    groups = {"number": pairs, "pair": np.arange(2 * sites) // 2 + 1, "group": GROUPS * sites}
    table = past.macros.join(pl.DataFrame(groups), on="number", maintain_order="right_left")
    rows = rows.filter(chosen[rows["number"]]).drop("place", "site", "number")
    rows = rows.select(x for x in rows if x.name == "order" or x.is_not_null().any())
    measures = pl.DataFrame(measures).fill_nan(None).to_dicts()
    keys = {"pilot_sites": sites, "control_sites": sites, "days": days, "measures": measures}
    return Findings(keys, notes, {"pilot": table.drop("number"), "thresholds": rows})


def _pairs(past: Measures, can: Flags, profiles: list[Flags], count: int, seed: int) -> list[int]:
    """Return a pilot site and its control in turn: from quiet to busy, and rare profiles first."""
    random, free, pairs = np.random.default_rng(seed), can.copy(), list[int]()
    load, asleep = mean(past.loads, axis=1), np.nan_to_num(mean(past.tables["asleep_share"], 1, 1))
    has = np.array([*sorted(profiles, key=np.count_nonzero), can])
    for level in random.permutation(np.quantile(load[can], (np.arange(count) + 0.5) / count)):
        wanted = next((x for x in has if free[x].any() and not x[pairs[::2]].any()), can)
        first = int(np.where(free & wanted, np.abs(load - level), np.inf).argmin())
        free[first] = False
        distance = np.abs(load - load[first]) + np.abs(asleep - asleep[first])
        distance += (has != has[:, [first]]).sum(axis=0) + 2 * len(has) * ~wanted
        free[second := int(np.where(free, distance, np.inf).argmin())] = False
        pairs += random.permutation([first, second]).tolist()
    return pairs
