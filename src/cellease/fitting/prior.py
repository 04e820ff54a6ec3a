"""What is believed of each cell's figures before any reading."""

from typing import NamedTuple

import numpy as np
import polars as pl

from cellease.arrays import Flags, Floats, Integers
from cellease.fitting.observations import FIGURES_A_CELL, IDLE, Observations

USUAL_SLEEP_SHARE = 0.6
"""Of idle power, for a type that states none. The built-in LTE radios have 0.57 to 0.60."""

_USUAL_IDLE_SHARE = 0.8  # Of a radio's mean power.


class Prior(NamedTuple):
    """Each array has a row a cell."""

    stated: Floats  # (cells, 3): from the cell list and the types, or else guessed
    is_stated: Flags  # (cells, 2): whether its idle power and its sleep power are no guess
    scale: Floats  # (cells,): the watts against which its type's figures are near or far
    groups: Integers  # (cells, 3): the number of each figure among those of all types
    cell_count: int  # any further rows hold confounders
    held_groups: tuple[int, ...] = ()  # the figures of these groups stay as they are stated


def prior_of(cells: pl.DataFrame, batches: list[Observations], used: list[Flags]) -> Prior:
    """Take the stated figures. A type without any starts from the meters' mean power a radio."""
    types = cells["type"].rank("dense").to_numpy().astype(np.int64) - 1
    radio_w = np.full(cells.height, np.nan)
    for batch, flags in zip(batches, used, strict=True):
        radios = batch.terms[:, :, IDLE::FIGURES_A_CELL].sum(axis=2).sum(axis=1, where=flags)
        mean_w = batch.watts.sum(axis=1, where=flags) / np.where(radios > 0, radios, np.nan)
        radio_w[batch.cells] = mean_w[:, None]
    usual_w = max(float(np.nanmedian(radio_w)), 1e-6)
    by_type = pl.DataFrame({"type": types, "watts": radio_w}).fill_nan(None)
    type_w = by_type.select(pl.median("watts").over("type").fill_null(usual_w)).to_numpy()[:, 0]

    idle_w, sleep_w = (cells[name].to_numpy() for name in ("idle_w", "sleep_w"))
    idle_w = np.where(np.isnan(idle_w), _USUAL_IDLE_SHARE * type_w, idle_w)
    load_w = (cells["slope"] * cells["tx_w"]).to_numpy()
    has_sleep_w = ~np.isnan(sleep_w)
    saving_w = idle_w - np.where(
        has_sleep_w, np.minimum(sleep_w, idle_w), USUAL_SLEEP_SHARE * idle_w
    )
    stated = np.column_stack([idle_w, saving_w, np.where(np.isnan(load_w), idle_w, load_w)])

    # Stated figures may be far off, or in another unit. Their sizes still compare with each other.
    metered = ~np.isnan(radio_w)
    sizes = np.maximum(np.bincount(types, idle_w) / np.bincount(types), 1e-3 * usual_w)[types]
    scale = sizes * max(radio_w[metered].sum() / sizes[metered].sum(), 1e-9)
    groups = FIGURES_A_CELL * types[:, None] + np.arange(FIGURES_A_CELL)
    is_stated = np.column_stack([cells["idle_w"].is_not_null(), has_sleep_w])
    return Prior(stated, is_stated, scale, groups, cells.height)
