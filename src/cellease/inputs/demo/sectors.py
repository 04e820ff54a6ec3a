"""A made-up network of sites with three sectors of five carriers, which already sleeps a little."""

from typing import NamedTuple

import numpy as np
import polars as pl

from cellease.arrays import Floats
from cellease.inputs.demo.generated import generated_load
from cellease.model.timeline import Timeline

_TIMELINE = Timeline(start=1_740_956_400, slot_seconds=900, slots=14 * 96, zone="Europe/Berlin")
"""Two weeks from Monday 3 March 2025."""


class _Carrier(NamedTuple):
    band: str
    type: str
    resource_blocks: int  # as its type has in the scenario
    peak_load: float  # in the busiest sector
    takes_offload: float | None
    protected: str | None = None
    radio: str | None = None


_CARRIERS = (  # The first is the macro.
    _Carrier("L800", "lte-2t", 50, 0.62, None),
    _Carrier("L700", "lte-2t", 50, 0.50, 1, protected="yes"),
    _Carrier("L1800", "lte-4t", 100, 0.66, 1, radio="mid-band"),
    _Carrier("L2100", "lte-4t", 100, 0.58, 1, radio="mid-band"),
    _Carrier("N3500", "nr-32t", 546, 0.42, 0.5),
)
_SITES = {  # The kind of area, how busy it is, and the bands that a timer puts to sleep today.
    "station": ("mixed", 1.0, ()),
    "offices": ("office", 0.85, ("L1800", "L2100", "N3500")),
    "village": ("homes", 0.7, ("L1800", "L2100")),
}
_SECTORS = 3
_TIMER_HOURS = 2, 5


def sectors_network() -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the cell list and the traffic, which is blank where a cell sleeps today."""
    random = np.random.default_rng(0)
    hours = np.arange(_TIMELINE.slots, dtype=np.float64) * _TIMELINE.slot_hours
    rows, traffic = [], {}
    for site, (area, level, timed_bands) in _SITES.items():
        for number in range(1, _SECTORS + 1):
            sector = f"{site}-{number}"
            rhythm = level * random.uniform(0.75, 1) * generated_load(area, hours, random)
            own = np.column_stack([generated_load(area, hours, random) for _ in _CARRIERS])
            loads = np.sqrt(rhythm[:, None] * level * own) * [x.peak_load for x in _CARRIERS]
            recorded = _under_timer(loads, hours, timed_bands)
            for carrier, load in zip(_CARRIERS, recorded.T, strict=True):
                rows.append(_cell_row(site, sector, carrier))
                traffic[f"{sector}-{carrier.band}"] = load
    table = pl.DataFrame(traffic, nan_to_null=True).select(_TIMELINE.times, pl.all().round(3))
    return pl.DataFrame(rows), table


def _cell_row(site: str, sector: str, carrier: _Carrier) -> dict[str, str | float | None]:
    name, macro = f"{sector}-{carrier.band}", f"{sector}-{_CARRIERS[0].band}"
    return {
        "cell": name,
        "type": carrier.type,
        "macro": None if name == macro else macro,
        "protected": carrier.protected,
        "takes_offload": carrier.takes_offload,
        "shared_radio": carrier.radio and f"{sector}-{carrier.radio}",
        "dn": f"ManagedElement={site},GNBDUFunction=1,NRCellDU={name}",
    }


def _under_timer(loads: Floats, hours: Floats, timed_bands: tuple[str, ...]) -> Floats:
    """Blank these bands at night, and spread their traffic over the blocks that stay awake."""
    is_night = (hours % 24 >= _TIMER_HOURS[0]) & (hours % 24 < _TIMER_HOURS[1])
    asleep = np.outer(is_night, [carrier.band in timed_bands for carrier in _CARRIERS])
    blocks = np.array([carrier.resource_blocks for carrier in _CARRIERS], np.float64)
    added = (loads * asleep) @ blocks / (~asleep @ blocks)
    return np.where(asleep, np.nan, loads + added[:, None])
