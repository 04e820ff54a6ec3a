"""The made-up networks: one of the paper's kind, and one of sectors that already sleep a little."""

from datetime import datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from cellease.arrays import Flags, Floats
from cellease.inputs.demo.generated import generated_load
from cellease.model.cells import cell_types
from cellease.model.throughput import free_share
from cellease.model.timeline import Timeline

_BERLIN = Timeline(start=1_740_956_400, slot_seconds=900, slots=14 * 96, zone="Europe/Berlin")
_LONDON = Timeline(start=1_740_960_000, slot_seconds=900, slots=14 * 96, zone="Europe/London")
"""Both are the two weeks from Monday 3 March 2025."""
_WITH_TRIAL = Timeline(_BERLIN.start, _BERLIN.slot_seconds, 21 * 96, _BERLIN.zone)
TRIAL_START = datetime.fromtimestamp(_BERLIN.end, ZoneInfo(_BERLIN.zone))

_MACROS = {  # The kind of area, the peak load, and the number of small cells of each type.
    "centre": ("mixed", 0.72, {"rrh": 2, "micro": 4, "pico": 3, "femto": 1}),
    "business": ("office", 0.66, {"rrh": 2, "micro": 3, "pico": 2, "femto": 1}),
    "suburb": ("homes", 0.58, {"rrh": 1, "micro": 3, "pico": 1, "femto": 1}),
}

_IDLE_FACTOR, _LOAD_FACTOR, _SLEEP_FACTOR = 1.15, 0.85, 1.25  # Against the built-in types.
_SPREAD, _NOISE = 0.05, 0.02  # Between radios, and between readings.


class _Carrier(NamedTuple):
    band: str
    type: str
    resource_blocks: int
    peak_load: float  # in the busiest sector
    throughput_mbps: float  # in the average sector
    takes_offload: float | None
    protected: str | None = None
    radio: str | None = None


_CARRIERS = (  # The first is the macro.
    _Carrier("L800", "lte-2t", 50, 0.62, 32, None),
    _Carrier("L700", "lte-2t", 50, 0.50, 30, 1, protected="yes"),
    _Carrier("L1800", "lte-4t", 100, 0.66, 70, 1, radio="mid-band"),
    _Carrier("L2100", "lte-4t", 100, 0.58, 64, 1, radio="mid-band"),
    _Carrier("N3500", "nr-32t", 546, 0.42, 340, 0.5),
)
_SITES = {  # The kind of area, how busy it is, and the bands that a timer puts to sleep today.
    "station": ("mixed", 1.0, ()),
    "offices": ("office", 0.85, ("L1800", "L2100", "N3500")),
    "village": ("homes", 0.7, ("L1800", "L2100")),
    "market": ("mixed", 0.95, ()),
    "campus": ("office", 0.8, ("L1800", "L2100", "N3500")),
    "farms": ("homes", 0.65, ("L1800", "L2100")),
}
_SECTORS = 3
_TIMER_HOURS = 2, 3, 4
_BLOCKS = np.array([carrier.resource_blocks for carrier in _CARRIERS], np.float64)
_PILOT = {  # The thresholds and the pilot sectors that the commands of the engineer's guide give.
    (0.16, 0.28, 0.55): ("station-1", "station-2", "station-3", "offices-2", "offices-3"),
    (0.08, 0.24, 0.64): ("farms-1", "farms-2", "farms-3", "offices-1"),
}
_GROWTH, _DAILY_NOISE = 1.05, 0.03  # Of all sites' traffic in the trial, against the week before.


def sectors_network() -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the cells and the traffic, blank in sleep, of two weeks and then a trial's week."""
    random, later_random = np.random.default_rng(0), np.random.default_rng(3)
    hours = np.arange(_BERLIN.slots, dtype=np.float64) * _BERLIN.slot_hours
    rows, traffic = [], {}
    for site, (area, level, timed_bands) in _SITES.items():
        for number in range(1, _SECTORS + 1):
            sector = f"{site}-{number}"
            rhythm = level * random.uniform(0.75, 1) * generated_load(area, hours, random)
            own = np.column_stack([generated_load(area, hours, random) for _ in _CARRIERS])
            loads = np.sqrt(rhythm[:, None] * level * own) * [x.peak_load for x in _CARRIERS]
            growth = _GROWTH * later_random.lognormal(0, _DAILY_NOISE, 7).repeat(96)
            later = loads[-len(growth) :] * growth[:, None]
            recorded = _under_timer(np.vstack([loads, later]), timed_bands)
            for thresholds in (x for x, sectors in _PILOT.items() if sector in sectors):
                recorded[_BERLIN.slots :] = _under_thresholds(later, *thresholds)
            for carrier, load in zip(_CARRIERS, recorded.T, strict=True):
                rows.append(_cell_row(site, number, carrier))
                traffic[f"{sector}-{carrier.band}"] = load
    table = pl.DataFrame(traffic, nan_to_null=True).select(_WITH_TRIAL.times, pl.all().round(3))
    quality = random.uniform(0.7, 1.3, len(rows) // len(_CARRIERS)).repeat(len(_CARRIERS))
    cells = pl.DataFrame(rows).with_columns((pl.col("throughput_mbps") * quality).round(1))
    return cells, table


def with_throughput(cells: pl.DataFrame, traffic: pl.DataFrame) -> pl.DataFrame:
    """Make the wide `traffic` long, and add throughput, volume and a drop rate, with noise."""
    rows = traffic.unpivot(index="time", variable_name="cell", value_name="load")
    rows = rows.join(cells.select("cell", "throughput_mbps"), on="cell", maintain_order="left")
    loads, mbps = rows["load"].to_numpy(), rows["throughput_mbps"].to_numpy()
    noise = np.random.default_rng(2).lognormal(0, [[0.15], [0.08], [0.3]], (3, rows.height))
    measured = {
        "DL user throughput (Mbps)": (mbps * free_share(loads) * noise[0]).round(1),
        "DL volume (GB)": (mbps * loads * noise[1] * _BERLIN.slot_seconds / 8000).round(3),
        "Drop rate (%)": ((0.2 + 0.5 * loads**2) * noise[2]).round(2),
    }
    return rows.drop("throughput_mbps").hstack(pl.DataFrame(measured, nan_to_null=True))


def _cell_row(site: str, number: int, carrier: _Carrier) -> dict[str, str | float | None]:
    sector, (north, east) = f"{site}-{number}", divmod(list(_SITES).index(site), 3)
    name, macro = f"{sector}-{carrier.band}", f"{sector}-{_CARRIERS[0].band}"
    return {
        "cell": name,
        "type": carrier.type,
        "macro": None if name == macro else macro,
        "resource_blocks": carrier.resource_blocks,
        "protected": carrier.protected,
        "takes_offload": carrier.takes_offload,
        "throughput_mbps": float(carrier.throughput_mbps),
        "shared_radio": carrier.radio and f"{sector}-{carrier.radio}",
        "dn": f"ManagedElement={site},GNBDUFunction=1,NRCellDU={name}",
        "band": carrier.band,
        "site": site,
        "latitude": round(52 + 0.006 * north, 3),  # The places are invented.
        "longitude": round(10 + 0.01 * east + 0.005 * north, 3),
        "azimuth": (number - 1) * 360 // _SECTORS,
    }


def _under_timer(loads: Floats, timed_bands: tuple[str, ...]) -> Floats:
    """Put these bands to sleep at night."""
    is_night = np.isin(np.arange(len(loads)) * _BERLIN.slot_hours // 1 % 24, _TIMER_HOURS)
    return _offloaded(loads, np.outer(is_night, [x.band in timed_bands for x in _CARRIERS]))


def _under_thresholds(loads: Floats, own: float, macro: float, wake: float) -> Floats:
    """Follow a 3GPP node's rule. This shares no code with the replay that predicts the trial."""
    may_sleep = np.array([bool(x.takes_offload) and not x.protected for x in _CARRIERS])
    recorded, asleep = np.empty_like(loads), np.zeros_like(may_sleep)
    for slot, demand in enumerate(loads):
        recorded[slot] = seen = _offloaded(demand, asleep)
        is_due = may_sleep & (seen < own) & (seen[0] < macro)
        asleep = (asleep | is_due) & (seen[0] <= wake)
    return recorded


def _offloaded(loads: Floats, asleep: Flags) -> Floats:
    """Blank the sleeping carriers, and spread their traffic over the blocks that stay awake."""
    added = (loads * asleep) @ _BLOCKS / (~asleep @ _BLOCKS)
    return np.where(asleep, np.nan, np.minimum(loads + added[..., None], 1))


def hetnet_network() -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the cell list and the traffic of three macros, with small cells of four types."""
    random = np.random.default_rng(0)
    hours = np.arange(_LONDON.slots, dtype=np.float64) * _LONDON.slot_hours
    rows: list[tuple[str, str, str | None]] = []
    loads = {}
    for macro, (area, peak, counts) in _MACROS.items():
        rows.append((macro, "macro", None))
        loads[macro] = peak * generated_load(area, hours, random)
        for kind, count in counts.items():
            for number in range(1, count + 1):
                name, near = f"{macro}-{kind}-{number}", str(random.choice([area, area, "shops"]))
                rows.append((name, kind, macro))
                loads[name] = random.uniform(0.35, 0.85) * generated_load(near, hours, random)
    traffic = pl.DataFrame(loads).select(_LONDON.times, pl.all().round(3))
    node = pl.coalesce("macro", "cell")
    dn = pl.format("ManagedElement={},GNBDUFunction=1,NRCellDU={}", node, "cell")
    return pl.DataFrame(rows, ["cell", "type", "macro"], orient="row").with_columns(dn=dn), traffic


def generated_readings(cells: pl.DataFrame, traffic: pl.DataFrame) -> pl.DataFrame:
    """Return each radio's energy by the hour. A blank in the wide `traffic` is sleep."""
    random, types, power = np.random.default_rng(1), cell_types({}), {}
    radios = cells.group_by(pl.coalesce("shared_radio", "cell").alias("radio"), maintain_order=True)
    for radio, names, type in radios.agg("cell", pl.first("type")).iter_rows():
        figures = {name: value or 0.0 for name, value in types[type].items()}
        idle, load, sleep = random.normal(1, _SPREAD, 3)
        is_asleep = pl.all_horizontal(pl.col(names).is_null())
        load_w = load * _LOAD_FACTOR * figures["slope"] * figures["tx_w"]
        sleep_w = sleep * _SLEEP_FACTOR * figures["sleep_w"]
        awake_w = idle * _IDLE_FACTOR * figures["idle_w"] + load_w * pl.sum_horizontal(names)
        power[radio] = pl.when(is_asleep).then(sleep_w).otherwise(awake_w)
    watts = traffic.select(pl.col("time").dt.truncate("1h"), **power)
    hourly = watts.group_by("time", maintain_order=True).mean()
    rows = hourly.unpivot(index="time", variable_name="radio", value_name="energy_wh")
    noise = pl.Series(random.normal(1, _NOISE, rows.height))
    return rows.with_columns((pl.col("energy_wh") * noise).round(1))
