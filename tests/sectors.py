"""Generated sectors, and the sector model written out again, plainly, to check plans against."""

import itertools
from typing import NamedTuple

import numpy as np
import polars as pl

import cellease
from tests.networks import times


class Carrier(NamedTuple):
    resource_blocks: float
    idle_w: float
    tx_w: float
    sleep_w: float
    takes_offload: float
    shared_radio: str
    throughput_mbps: float | None = None


def random_sector(seed, cells, slots, gaps=0.0):
    """Return the carriers, with the macro first, and their loads: (slots, 1 + cells)."""
    random = np.random.default_rng(seed)
    radios = {
        f"r{n}": (random.uniform(150, 250), random.uniform(60, 140)) for n in range(cells + 1)
    }
    carriers = []
    for number in range(cells + 1):
        radio = f"r{random.integers(number + 1) if random.random() < 0.5 else number}"
        idle_w, sleep_w = radios[radio]
        blocks, takes = random.choice([50.0, 100.0]), random.choice([0, 0.5, 1, 1])
        carriers.append(Carrier(blocks, idle_w, random.uniform(50, 400), sleep_w, takes, radio))
    loads = random.uniform(0, 0.9, (slots, cells + 1)) * random.uniform(0.3, 1.1, (slots, 1))
    is_gap = random.random(loads.shape) < gaps
    is_gap[[0, -1], 0] = False  # A macro's first and last loads mark its period.
    return carriers, np.where(is_gap, np.nan, loads.round(3))


def sector_scenario(carriers, loads, minutes=60, price=1.0, policy=None, **keys):
    names = ["m", *(f"c{n}" for n in range(len(carriers) - 1))]
    macros = pl.Series([None] + ["m"] * (len(names) - 1))
    cells = pl.DataFrame(carriers, orient="row", schema=Carrier._fields, strict=False)
    cells = cells.with_columns(cell=pl.Series(names), type=pl.lit("lte-2t"), macro=macros)
    traffic = pl.DataFrame(
        {"time": times(len(loads), minutes), **dict(zip(names, loads.T, strict=True))}
    )
    policy = {"macro_limit": 0.8, **(policy or {})}
    traffic = {"file": traffic, "slot_minutes": minutes}
    return cellease.Scenario(cells, traffic, electricity={"price": price}, policy=policy, **keys)


def outcome(carriers, loads, asleep, limit=0.8, count_macro_power=True, floor=0):
    """Return whether a set may sleep, the watts that it saves, and the loads after."""
    asleep = [False, *asleep]
    factors = [c.resource_blocks / carriers[0].resource_blocks for c in carriers]
    takes = [1, *(c.takes_offload for c in carriers[1:])]
    limits = [min(limit, 1 - floor / c.throughput_mbps) if floor else limit for c in carriers]
    room = [
        0 if off or np.isnan(load) else share * max(own - load, 0)
        for off, load, share, own in zip(asleep, loads, takes, limits, strict=True)
    ]
    moved = sum(f * load for f, load, off in zip(factors, loads, asleep, strict=True) if off)
    spare = sum(f * own for f, own in zip(factors, room, strict=True))
    allowed = not any(asleep) or (loads[0] <= limits[0] + 1e-9 and moved <= spare + 1e-9)
    used = min(moved / spare, 1) if spare else 0
    after = [0 if off else x + used * own for off, x, own in zip(asleep, loads, room, strict=True)]
    after[0] += moved - used * spare

    def power(sleeping, loads):
        radios = {c.shared_radio: c.sleep_w for c in carriers}
        radios |= {
            c.shared_radio: c.idle_w for c, off in zip(carriers, sleeping, strict=True) if not off
        }
        return sum(radios.values()) + np.nansum(np.multiply(loads, [c.tx_w for c in carriers]))

    paid = after if count_macro_power else np.where(asleep, 0, loads)
    return allowed, power([False] * len(loads), loads) - power(asleep, paid), after


def best_by_brute_force(
    carriers, loads, sleep=1, awake=1, cost=0.0, price=1.0, leases=0.0, before=None, **model
):
    """Follow every schedule of hourly slots, merging those whose cells are equally free.

    `leases` is what each cell's spectrum earns in each slot that it sleeps.
    """
    cells = len(carriers) - 1
    best = {tuple((was, 0) for was in before or [False] * cells): 0.0}
    for row, pay in zip(loads, np.broadcast_to(leases, (len(loads), cells)), strict=True):
        sets = {
            s: outcome(carriers, row, s, **model)
            for s in itertools.product([False, True], repeat=cells)
        }
        following = {}
        for (state, earned), (asleep, (allowed, watts, _)) in itertools.product(
            best.items(), sets.items()
        ):
            pairs = list(zip(state, asleep, strict=True))
            if allowed and not any(was != now and held for (was, held), now in pairs):
                after = tuple(
                    (now, max(held - 1, 0) if was == now else (sleep if now else awake) - 1)
                    for (was, held), now in pairs
                )
                switches = sum(was != now for (was, _), now in pairs)
                total = earned + price * watts / 1000 + pay @ asleep - cost * switches
                following[after] = max(following.get(after, -np.inf), total)
        best = following
    return max(best.values())


def hourly_sectors(seed, sectors, days):
    """Frames of sectors of four carriers that share load. The last carrier is protected."""
    random, hours, rows, loads = np.random.default_rng(seed), np.arange(24 * days), [], {}
    for sector in range(sectors):
        wave = 0.55 + 0.45 * np.cos((hours - random.uniform(14, 21)) * np.pi / 12)
        shared = wave * random.uniform(0.3, 0.95) * random.lognormal(0, 0.15, len(hours))
        for carrier, level in enumerate([1.0, *random.uniform(0.4, 0.9, 3)]):
            name, macro = (
                (f"s{sector}-{carrier}", f"s{sector}") if carrier else (f"s{sector}", None)
            )
            rows.append((name, "lte-4t", macro, 1, carrier == 3))
            loads[name] = np.minimum(
                shared * level * random.lognormal(0, 0.15, len(hours)), 1
            ).round(3)
    cells = pl.DataFrame(
        rows, ["cell", "type", "macro", "takes_offload", "protected"], orient="row"
    )
    return {"cells": cells, "traffic": pl.DataFrame({"time": times(len(hours)), **loads})}
