"""A made-up network of the paper's kind: three macros, each with small cells of four types."""

import numpy as np
import polars as pl

from cellease.inputs.demo.generated import generated_load
from cellease.model.timeline import Timeline

_TIMELINE = Timeline(start=1_740_960_000, slot_seconds=900, slots=14 * 96, zone="Europe/London")
"""Two weeks from Monday 3 March 2025."""

_SITES = {  # The macro's kind of area and peak load, and how many small cells of each type it has.
    "centre": ("mixed", 0.72, {"rrh": 2, "micro": 4, "pico": 3, "femto": 1}),
    "business": ("office", 0.66, {"rrh": 2, "micro": 3, "pico": 2, "femto": 1}),
    "suburb": ("homes", 0.58, {"rrh": 1, "micro": 3, "pico": 1, "femto": 1}),
}


def hetnet_network() -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the cell list and the traffic."""
    random = np.random.default_rng(0)
    hours = np.arange(_TIMELINE.slots, dtype=np.float64) * _TIMELINE.slot_hours
    rows: list[tuple[str, str, str | None]] = []
    loads = {}
    for macro, (area, peak, counts) in _SITES.items():
        rows.append((macro, "macro", None))
        loads[macro] = peak * generated_load(area, hours, random)
        for kind, count in counts.items():
            for number in range(1, count + 1):
                name, near = f"{macro}-{kind}-{number}", str(random.choice([area, area, "shops"]))
                rows.append((name, kind, macro))
                loads[name] = random.uniform(0.35, 0.85) * generated_load(near, hours, random)
    traffic = pl.DataFrame(loads).select(_TIMELINE.times, pl.all().round(3))
    dn = pl.format(
        "ManagedElement={},GNBDUFunction=1,NRCellDU={}", pl.coalesce("macro", "cell"), "cell"
    )
    return pl.DataFrame(rows, ["cell", "type", "macro"], orient="row").with_columns(dn=dn), traffic
