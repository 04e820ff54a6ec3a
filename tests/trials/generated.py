"""Generated trials, whose true effects are known because the unchanged network is made too."""

from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np
import polars as pl

import cellease
from cellease.tables.writer import write_table

START = datetime(2025, 3, 3, tzinfo=UTC)  # a Monday
KPI = "Drops <b>%</b>"
IDLE_W, SLEEP_W, LOAD_W = 200.0, 100.0, 150.0
TYPE = {"resource_blocks": 100, "idle_w": IDLE_W, "slope": 1, "tx_w": LOAD_W, "sleep_w": SLEEP_W}
KEYS = {"electricity": {"price": 0.2}, "types": {"radio": TYPE}}
COLUMNS = {
    "load_column": "load",
    "asleep_column": "asleep",
    "throughput_column": "Mbps",
    "volume_column": "GB",
}


class Generated(NamedTuple):
    cells: pl.DataFrame
    traffic: pl.DataFrame
    meters: pl.DataFrame
    groups: pl.DataFrame
    sheet: pl.DataFrame  # lets every small cell sleep from 00:00 to 06:00
    day: str  # of the change
    truth: dict[str, float]

    def scenario(self, traffic=None, columns=COLUMNS, has_meters=True, **keys):
        traffic = {"file": self.traffic if traffic is None else traffic, **columns}
        meters = {"meters": {"file": self.meters}} if has_meters else {}
        return cellease.Scenario(self.cells, traffic, **KEYS, **meters, **keys)

    def save(self, folder, ending="csv"):
        for name in ("cells", "traffic", "meters", "groups", "sheet"):
            write_table(getattr(self, name), folder / f"{name}.{ending}")
        lines = [f'cells = "cells.{ending}"', f'meters.file = "meters.{ending}"']
        lines += [f'traffic.file = "traffic.{ending}"', "electricity.price = 0.2"]
        lines += [f'traffic.{key} = "{value}"' for key, value in COLUMNS.items()]
        lines += [f"types.radio.{key} = {value}" for key, value in TYPE.items()]
        (folder / "scenario.toml").write_text("\n".join(lines))

    def verify(self, **options):
        return cellease.verify(self.scenario(), self.groups, self.day, **options)


def generate(seed=0, sites=12, before=7, after=7, noise=1.0, loss=0.2, troubles=(), sectors=2):
    """Today each small cell sleeps from 02:00 to 04:00. Every other site then sleeps for six hours.

    Those sites lose a share `loss` of their throughput, a quarter of that of their volume, and
    drop 0.5 more. `loss` may be given by site.
    `troubles` may hold "trend", "holiday", "gaps" and "failure".
    """
    random, days = np.random.default_rng(seed), before + after
    day, hour = np.divmod(np.arange(24 * days), 24)
    shape, is_pilot = (sites, sectors, 2, 24 * days), np.arange(sites) % 2 == 0
    loss = np.reshape(loss, (-1, 1, 1, 1))
    is_changed = is_pilot[:, None, None, None] & (day >= before)

    def varied(sigma):
        """Return noise by slot, and errors of a site that last for days."""
        lasting = random.normal(size=(sites, days))
        for n in range(1, days):
            lasting[:, n] = 0.7 * lasting[:, n - 1] + 0.51**0.5 * lasting[:, n]
        both = lasting[:, None, None, day] + 3 * random.normal(size=shape)
        return np.exp(noise * sigma * both)

    common = 1 + 0.015 * day * ("trend" in troubles)
    common *= np.where((day == before + 2) & ("holiday" in troubles), 0.6, 1)
    weekend = np.where(day % 7 >= 5, random.uniform(0.6, 1.1, (sites, 1, 1, 1)), 1)
    demand = random.uniform(0.1, 0.25, (sites, 1, 1, 1)) * weekend * common * varied(0.04)
    demand = np.minimum(demand * (1 - 0.7 * np.cos((hour - 3) * np.pi / 12)), 0.95)
    mbps = random.uniform(30, 60, (sites, 1, 1, 1)) / common**0.5 * varied(0.03)
    drops, meter = 0.6 + 0.4 * common * varied(0.1), varied(0.003)[:, 0, 0]

    def network(changed):
        sleeps = np.where(changed, hour < 6, (hour >= 2) & (hour < 4)) & np.ones(shape, bool)
        sleeps[:, :, 0] = False
        loads = np.where(sleeps, 0, demand)
        loads[:, :, 0] += (demand * sleeps).sum(axis=2)
        kwh = np.where(sleeps, SLEEP_W, IDLE_W + LOAD_W * loads).sum(axis=(1, 2)) / 1000 * meter
        return kwh, {
            "load": loads,
            "asleep": 1.0 * sleeps,
            "Mbps": np.where(sleeps, np.nan, mbps * (1 - loss * changed)),
            "GB": np.where(sleeps, np.nan, 20 * loads * (1 - loss / 4 * changed)),
            KPI: np.where(sleeps, np.nan, drops + 0.5 * changed),
        }

    (kwh, series), (unchanged_kwh, unchanged) = network(is_changed), network(is_changed & False)

    def totals(kwh, series):
        own = {name: x[is_pilot][..., day >= before] for name, x in series.items()}
        volume = np.nansum(own["GB"], axis=2)
        by_slot = volume / np.nansum(own["GB"] / own["Mbps"], axis=2)
        by_day = [x.reshape(-1, sectors, after, 24).sum((1, 3)) for x in (volume * by_slot, volume)]
        return {
            "metered_kwh": kwh[is_pilot][:, day >= before].sum() / after,
            "volume": volume.sum() / after,
            "throughput": (by_day[0] / by_day[1]).mean(),
        }

    new, old = totals(kwh, series), totals(unchanged_kwh, unchanged)
    truth = {name: new[name] - old[name] for name in new}
    truth |= {"asleep_share": 4 / 24, KPI: 0.5}
    truth["modelled_kwh"] = -4 * (IDLE_W - SLEEP_W) / 1000 * sectors * is_pilot.sum()

    is_there = np.ones(shape, bool)
    if "gaps" in troubles:  # Single rows, and a pilot site's busy hours on three days.
        is_there &= random.random(shape) > 0.03
        is_there[2, ..., (day >= days - 3) & (hour >= 12) & (hour < 20)] = False
    if "failure" in troubles:  # Its counters show zeros, and its meter next to nothing.
        is_down = day >= before + after // 2
        kwh[0, is_down] = 0.05
        for values in series.values():
            values[0, ..., is_down] = 0
    site_names = [f"s{n}" for n in range(sites)]
    macros = [(site, f"{site}-{n}") for site in site_names for n in range(sectors)]
    rows = [x for site, m in macros for x in ((m, None, site, site), (f"{m}-c", m, site, site))]
    cells = pl.DataFrame(rows, ["cell", "macro", "site", "meter"], orient="row")
    times = pl.Series([START + timedelta(hours=n) for n in range(24 * days)])

    def long(key, names, columns):
        name, slot = np.divmod(np.arange(len(names) * len(times)), len(times))
        table = {"time": times[slot], key: pl.Series(names)[name]}
        return pl.DataFrame(table | {n: x.ravel() for n, x in columns.items()}, nan_to_null=True)

    groups = [(m, "control" if int(site[1:]) % 2 else "pilot") for site, m in macros]
    rule = {"order": 1, "sleep_below_load": 1.0, "sleep_below_macro_load": 0.7}
    rule |= {"wake_above_macro_load": 0.9, "sleep_after_minutes": 0, "from": "00:00", "to": "06:00"}
    return Generated(
        cells.with_columns(type=pl.lit("radio"), throughput_mbps=60.0),
        long("cell", cells["cell"], series).filter(is_there.ravel()),
        long("meter", site_names, {"kWh": kwh}),
        pl.DataFrame(groups, ["macro", "group"], orient="row"),
        pl.DataFrame([{"cell": f"{m}-c", "macro": m, **rule} for _, m in macros]),
        str((START + timedelta(days=before)).date()),
        truth,
    )
