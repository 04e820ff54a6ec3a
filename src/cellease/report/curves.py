"""The loads, sleep and throughput of sectors over time, as arrays."""

from typing import NamedTuple

import numpy as np
import polars as pl

from cellease.arrays import Flags, Floats, Integers
from cellease.model.throughput import LEAST_FREE_SHARE
from cellease.results.run import Run


class Curves(NamedTuple):
    """Figures of sectors or of carriers: each is (cells, steps), with NaN where it is unknown."""

    cells: pl.DataFrame
    figures: dict[str, Floats]

    def means(self, steps: Integers, *names: str) -> "Curves":
        """Average these figures, or all, over the slots that share a step. Peaks stay peaks.

        The slots are added in a fixed order, so that equal runs give equal pages.
        """
        order = np.argsort(steps, kind="stable")
        starts, means = np.unique(steps[order], return_index=True)[1], {}
        for name in names or self.figures:
            values = self.figures[name].take(order, axis=1)
            if name.startswith("peak"):
                means[name] = np.fmax.reduceat(values, starts, axis=1)
            else:
                counts = np.add.reduceat(is_known := ~np.isnan(values), starts, 1, np.int32)
                sums = np.add.reduceat(np.where(is_known, values, 0), starts, axis=1)
                means[name] = sums / np.where(counts, counts, np.nan)
        return Curves(self.cells, means)

    def totals(self) -> "Curves":
        """Return each carrier's mean and peak loads, and its load asleep and awake, as one step."""
        load, is_asleep, totals = self.figures["load"], self.figures["asleep"] > 0, {}
        for name in (name for name in self.figures if name.startswith("load")):
            totals[name] = _mean(self.figures[name], np.True_)
            totals[f"peak_{name}"] = np.fmax.reduce(self.figures[name], axis=1, keepdims=True)
        totals |= {"load_asleep": _mean(load, is_asleep), "load_awake": _mean(load, ~is_asleep)}
        return Curves(self.cells, totals)

    def rows(self) -> pl.DataFrame:
        """Return a row for each `cell` and `step`."""
        columns = {name: values.ravel() for name, values in self.figures.items()}
        cells, steps = np.indices(next(iter(self.figures.values())).shape).reshape(2, -1)
        rows = pl.DataFrame(columns, nan_to_null=True)
        return rows.with_columns(self.cells["cell"].gather(cells), step=steps)


def _mean(loads: Floats, counted: Flags | np.bool_) -> Floats:
    """Average each row's known loads in the `counted` slots."""
    counts = np.count_nonzero(~np.isnan(loads) & counted, axis=1, keepdims=True)
    sums = (np.fmax(loads, 0.0) * counted).sum(axis=1, keepdims=True)
    return np.asarray(sums / np.where(counts, counts, np.nan))


def carriers_of(run: Run, macros: list[str]) -> pl.DataFrame:
    """Return these macros in the order of the run, each followed by its small cells."""
    own, small = (x.filter(pl.col("macro").is_in(macros)) for x in (run.macros, run.cells))
    own = own.select("macro", "throughput_mbps", "limit", cell="macro")
    rows = pl.concat([own, small], how="diagonal_relaxed")
    return rows.sort(pl.col("macro").cast(pl.Enum(own["macro"])), maintain_order=True)


def curves_of(run: Run, macros: list[str]) -> tuple[Curves, Curves]:
    """Return the slots of some macros of one part: of the sectors, and of their `carriers_of`.

    The long tables are in order of macro, time and cell, so their values need only a new shape.
    """
    cells, slots = carriers_of(run, macros), run.timeline.slots
    is_macro = cells["cell"] == cells["macro"]
    firsts = np.flatnonzero(is_macro.to_numpy())
    table = run.rows_of(macros, "slots").select("^(load|throughput)_.*$").collect()
    own = {x.name: x.to_numpy().reshape(-1, slots) for x in table}
    small = run.rows_of(macros, "schedule").select("asleep", "^load.*$").collect()

    def by_carrier(name: str, of_macros: Floats) -> Floats:
        blocks = np.split(small[name].to_numpy(), slots * np.cumsum(np.diff(firsts) - 1))
        pairs = zip(of_macros, blocks, strict=True)
        return np.vstack([x for row, block in pairs for x in (row, block.reshape(slots, -1).T)])

    before, after = own.pop("load_before"), own.pop("load_after")
    sectors = {"before": before, "after": after, "peak": after}
    sectors |= {name.removeprefix("throughput_"): values for name, values in own.items()}
    load, load_after = by_carrier("load", before), by_carrier("load_after", after)
    asleep = by_carrier("asleep", np.zeros_like(before))
    known_after = np.where(np.isnan(load), np.nan, load_after)
    carriers = {"asleep": asleep, "load": load, "load_after": known_after}
    if run.summary.restored_cell_loads:  # A macro was lowered by all that its small cells gained.
        recorded = carriers["load_recorded"] = by_carrier("load_recorded", before)
        gained = (load - np.nan_to_num(recorded)) * cells.select("offload_factor").to_numpy()
        sectors["recorded"] = before + np.add.reduceat(np.nan_to_num(gained), firsts)
        recorded[firsts] = sectors["recorded"]
    if run.summary.throughput_after_mbps is not None:  # A sleeping cell has no users.
        most = cells.select("throughput_mbps").to_numpy()
        full = [most * np.maximum(1 - x, LEAST_FREE_SHARE) for x in (load, load_after)]
        carriers |= {"before_mbps": full[0], "after_mbps": np.where(asleep, np.nan, full[1])}
    return Curves(cells.filter(is_macro), sectors), Curves(cells, carriers)
