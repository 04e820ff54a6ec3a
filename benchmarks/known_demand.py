"""Generated networks whose demand is known, and what their counters show under today's sleep.

The arithmetic of offload is written out here again, so that it does not share the product's.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

import cellease
from benchmarks.milan import HOUR_EACH_WAY, START, read_activity
from cellease.model.cells import BUILT_IN_TYPES
from cellease.model.timeline import Timeline

LIMIT = 0.8
LAYOUTS = {  # Each cell's type, the share of its spare that it offers, and its highest peak load.
    "three carriers": (("lte-2t", 1, 0.8), ("lte-4t", 1, 0.8), ("lte-4t", 1, 0.8)),
    "five carriers": (
        *(("lte-2t", 1, 0.8), ("lte-4t", 1, 0.7), ("lte-4t", 0.5, 0.7)),
        *(("lte-8t", 0, 0.6), ("nr-32t", 0.5, 0.3)),
    ),
    "small cells": (("macro", 1, 0.7), *[("rrh", 0, 0.6), ("micro", 0, 0.7)] * 3),
}


class Demand(NamedTuple):
    """Some macros of one layout, with their true loads."""

    layout: str
    loads: np.ndarray  # (slots, macros, cells), with each macro first
    timeline: Timeline

    @property
    def factors(self) -> np.ndarray:
        """Each cell's offload factor."""
        blocks = np.array([BUILT_IN_TYPES[kind][0] for kind, _, _ in LAYOUTS[self.layout]], float)
        return blocks / blocks[0]

    def scenario(self, loads=None, asleep=None, policy=None, **traffic) -> cellease.Scenario:
        """Make a scenario of the true loads, or of other `loads` and a column of time `asleep`."""
        macros = self.loads.shape[1]
        rows = [
            (f"s{macro}c{cell}", kind, f"s{macro}c0", takes if cell else None)
            for macro in range(macros)
            for cell, (kind, takes, _) in enumerate(LAYOUTS[self.layout])
        ]
        cells = pl.DataFrame(rows, ["cell", "type", "macro", "takes_offload"], orient="row")
        table = self.timeline.times.to_frame().join(
            cells.select("cell"), how="cross", maintain_order="left_right"
        )
        loads = self.loads if loads is None else loads
        table = table.with_columns(load=pl.Series(loads.ravel(), nan_to_null=True))
        if asleep is not None:
            table = table.with_columns(asleep=asleep.ravel().astype(float))
            traffic["asleep_column"] = "asleep"
        return cellease.Scenario(
            cells,
            {"file": table, **traffic},
            timezone=self.timeline.zone,
            electricity={"price": 0.2},
            policy={"macro_limit": LIMIT, **HOUR_EACH_WAY, **(policy or {})},
        )

    def under(self, asleep: np.ndarray, slot: int | slice = slice(None), takers=True) -> np.ndarray:
        """Return the loads once the traffic has moved. They may pass 1.

        Cells that sleep for a part of a slot all sleep in the same part. Without `takers`, all
        the traffic lands on the macro, as it nearly does in some real networks.
        """
        loads, takes = self.loads[slot], np.array([x[1] for x in LAYOUTS[self.layout]])
        room = (asleep == 0) * takes * np.maximum(LIMIT - loads, 0) * takers
        moved, spare = ((asleep > 0) * loads) @ self.factors, room @ self.factors
        after = (asleep == 0) * loads + room * np.minimum(moved / (spare + 1e-300), 1)[..., None]
        after[..., 0] += (loads - after) @ self.factors
        return loads + asleep.max(axis=-1, keepdims=True) * (after - loads)

    def today(self, asleep: np.ndarray) -> tuple[float, float]:
        """Return the kWh that this sleep truly saves, and the share of slots that it overloads."""
        figures = np.array([BUILT_IN_TYPES[kind] for kind, _, _ in LAYOUTS[self.layout]], float)
        _, idle_w, slope, tx_w, sleep_w = figures.T
        after = self.under(asleep)
        watts = (self.loads - after) @ (slope * tx_w) + asleep[..., 1:] @ (idle_w - sleep_w)[1:]
        overloaded = (after[..., 0] > LIMIT + 1e-9) & asleep.any(axis=-1)
        return watts.sum() * self.timeline.slot_hours / 1000, overloaded.mean()


def draw_demand(layout: str, seed: int, macros: int, days: int, minutes: int = 30) -> Demand:
    """Give each cell a square of Milan, from a random day on, scaled to a random peak."""
    random, activity = np.random.default_rng(seed), read_activity()[1]
    slotted = activity.reshape(-1, minutes // 10, activity.shape[1]).mean(axis=1)
    slotted /= slotted.max(axis=0)
    peaks, slots = np.array([x[2] for x in LAYOUTS[layout]]), days * 1440 // minutes
    squares = np.array([random.permutation(slotted.shape[1])[: len(peaks)] for _ in range(macros)])
    first = random.integers(30 - days + 1) * 1440 // minutes
    loads = slotted[first : first + slots, squares] * peaks * random.uniform(0.6, 1, squares.shape)
    timeline = Timeline(START + 60 * minutes * first, 60 * minutes, slots, "Europe/Rome")
    return Demand(layout, loads, timeline)


def timer(demand: Demand, first_hour: float = 0, last_hour: float = 7) -> np.ndarray:
    """Return the share of each slot that each cell sleeps. All small cells do, in these hours."""
    starts, hours = demand.timeline.times_of_day / 3600, demand.timeline.slot_hours
    overlap = np.minimum(starts + hours, last_hour) - np.maximum(starts, first_hour)
    asleep = np.zeros(demand.loads.shape)
    asleep[..., 1:] = np.clip(overlap / hours, 0, 1)[:, None, None]
    return asleep


def thresholds(demand: Demand, sleep_below: float = 0.3, wake_above: float = 0.5) -> np.ndarray:
    """Put one cell a slot to sleep while the macro's last counter is low, and wake one if high."""
    asleep, cells = np.zeros(demand.loads.shape), np.arange(demand.loads.shape[2])
    sleeping = np.zeros(demand.loads.shape[1], int)
    for slot in range(1, len(asleep)):
        macro_load = demand.under(asleep[slot - 1], slot - 1)[:, 0]
        sleeping += (macro_load < sleep_below).astype(int) - (macro_load > wake_above)
        sleeping = sleeping.clip(0, len(cells) - 1)
        asleep[slot] = cells >= len(cells) - sleeping[:, None]
    return asleep


def counters(demand: Demand, asleep, gaps: float = 0.0, takers: bool = True) -> np.ndarray:
    """Return what an export shows: loads that stop at 1, of which the share `gaps` is missing."""
    loads = np.minimum(demand.under(asleep, takers=takers), 1.0)
    return np.where(np.random.default_rng(0).random(loads.shape) < gaps, np.nan, loads)
