"""The tables of a fit."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from cellease.arrays import Flags, Floats
from cellease.fitting.certainty import INTERVAL, REPORTED, CellFigures
from cellease.fitting.observations import FIGURES_A_CELL, IDLE, LOAD, SAVING, Observations
from cellease.inputs.cells.cell_rows import OTHER
from cellease.model.cells import FIGURES, MEASURED_SOURCES, SOURCE_COLUMNS, SOURCES
from cellease.model.metering import Metering
from cellease.model.timeline import local_times
from cellease.notes import Note, NoteKind

_USUAL_BLOCKS = 100.0
_SAMPLES, _SAMPLES_A_TYPE = 3000, 200
_OPERATING = "protected", "takes_offload", "shared_radio", "meter", "dn", "energy_saving_dn"
_OPTIONAL = *MEASURED_SOURCES, *MEASURED_SOURCES.values(), *_OPERATING

ASSUMED_BLOCKS = NoteKind(
    "no bandwidth is given for {cells:counted cell}, and a plan needs one, so cells.csv assumes "
    "{blocks:g} resource blocks (20 MHz); correct that"
)


def cell_list(cells: pl.DataFrame, figures: CellFigures) -> tuple[pl.DataFrame, list[Note]]:
    """Return the user's list with the fitted figures, and any warnings. A stated `tx_w` stays."""
    values, warnings = dict(zip(REPORTED, figures.values.T, strict=True)), []
    load_w, has_tx_w = pl.lit(pl.Series(values["load_w"])), pl.col("tx_w") > 0
    blocks = pl.col("resource_blocks")
    if cells["macro"].is_not_null().any() and (lacking := cells["resource_blocks"].null_count()):
        blocks = blocks.fill_null(_USUAL_BLOCKS)
        warnings.append(ASSUMED_BLOCKS(cells=lacking, blocks=_USUAL_BLOCKS))
    sources = zip(SOURCE_COLUMNS, figures.sources.T, strict=True)
    table = cells.select(
        "listed_row",
        "cell",
        "type",
        "macro",
        blocks,
        pl.Series("idle_w", values["idle_w"]),
        pl.when(has_tx_w).then(load_w / pl.col("tx_w")).otherwise(1.0).alias("slope"),
        pl.when(has_tx_w).then("tx_w").otherwise(load_w).alias("tx_w"),
        pl.Series("sleep_w", np.minimum(values["sleep_w"], values["idle_w"])),
        *(pl.Series(name, SOURCES).gather(x) for name, x in sources),
        *_kept_columns(cells, _OPTIONAL),
    )
    return table.sort("listed_row").drop("listed_row"), warnings


def unfitted_list(rows: pl.DataFrame) -> pl.DataFrame:
    """Return the user's list with the power figures that it states."""
    kept = _kept_columns(rows, (*FIGURES, *SOURCE_COLUMNS, *_OPTIONAL))
    rows = rows.unique("cell", keep="first", maintain_order=True)
    return rows.select("cell", pl.col("type_as_listed").alias("type"), "macro", *kept)


def _kept_columns(cells: pl.DataFrame, names: tuple[str, ...]) -> list[pl.Expr]:
    """Return those of `names` that the list uses, and its columns that mean nothing to us."""
    is_set = {name: cells[name].is_not_null().any() for name in names}
    is_set["protected"] = cells["protected"].any()
    is_set["takes_offload"] = cells["takes_offload"].sum() > 0
    others = pl.col(f"^{OTHER}.*$").name.map(lambda name: name.removeprefix(OTHER))
    return [*(pl.col(name) for name in names if is_set[name]), others]


def figure_table(cells: pl.DataFrame, figures: CellFigures) -> pl.DataFrame:
    """Return one row for each cell and figure, with its 95% interval and its source."""
    order = cells["listed_row"].arg_sort().to_numpy()
    values, margins = figures.values[order].ravel(), INTERVAL * figures.deviations[order].ravel()
    return cells[order.repeat(len(REPORTED)), ["cell", "type"]].with_columns(
        figure=pl.Series(list(REPORTED) * cells.height),
        value=values,
        low=pl.Series(np.maximum(values - margins, 0.0), nan_to_null=True),
        high=pl.Series(values + margins, nan_to_null=True),
        source=pl.Series(SOURCES).gather(figures.sources[order].ravel()),
    )


def meter_table(
    metering: Metering,
    batches: list[Observations],
    tested: list[Flags],
    trial: Floats,
    saved: list[Floats],
) -> pl.DataFrame:
    """Return one row a meter, with the error of the `trial` figures on its `tested` readings."""
    parts = []
    for batch, flags, saved_kwh in zip(batches, tested, saved, strict=True):
        kwh = batch.watts * batch.hours / 1000
        errors = np.where(flags, batch.predicted(trial) * batch.hours / 1000 - kwh, 0.0)
        tested_kwh = kwh.sum(axis=1, where=flags)
        whole = np.where(tested_kwh > 0, tested_kwh, np.nan)
        columns = {
            "row": batch.meters,
            "meter": pl.Series(metering.meters).gather(batch.meters),
            "cells": np.full(len(kwh), batch.cells.shape[1]),
            "readings": (batch.hours > 0).sum(axis=1),
            "metered_kwh": kwh.sum(axis=1),
            "tested_kwh": tested_kwh,
            "error": np.abs(errors).sum(axis=1) / whole,
            "bias": errors.sum(axis=1) / whole,
            "saved_kwh": saved_kwh.sum(axis=1),
        }
        parts.append(pl.DataFrame(columns))
    return pl.concat(parts).sort("row").drop("row").fill_nan(None)


def sample_table(
    metering: Metering,
    batches: list[Observations],
    tested: list[Flags],
    trial: Floats,
    figures: CellFigures,
) -> pl.DataFrame:
    """Draw some pairs of a reading and a cell of its meter, for the report.

    Some are drawn evenly from all readings, and more where a type would have few. `cell_w` is the
    cell's fitted power, with its radio's equal part of the reading's error.
    """
    random, parts = np.random.default_rng(0), []
    values = dict(zip(REPORTED, figures.values.T, strict=True))
    radios, readings = metering.cells["radio_row"].to_numpy(), np.zeros(metering.cells.height)
    for batch in batches:
        readings[batch.cells] = (batch.hours > 0).sum(axis=1)[:, None]
    types = metering.cells["type"].rank("dense").to_numpy()
    type_chance = _SAMPLES_A_TYPE / np.maximum(np.bincount(types, readings), 1)[types]
    reading_chance = _SAMPLES / sum(int((batch.hours > 0).sum()) for batch in batches)
    for batch, flags in zip(batches, tested, strict=True):
        terms = batch.terms.reshape(*flags.shape, -1, FIGURES_A_CELL)
        draw, even_chance = random.random(terms.shape[:3]), reading_chance / terms.shape[2]
        chance = np.maximum(type_chance[batch.cells], even_chance)[:, None, :]
        meter, reading, place = np.nonzero((batch.hours > 0)[:, :, None] & (draw < chance))
        cells = batch.cells[meter, place]
        first = (batch.cells[meter] == radios[cells][:, None]).argmax(axis=1)
        radio, load = terms[meter, reading, first], terms[meter, reading, place, LOAD]
        drawn, radios_on = (meter, reading), terms[meter, reading, :, IDLE].sum(axis=1)
        error_w = (batch.watts - batch.predicted(figures.fitted))[drawn] / radios_on
        cell_w = values["idle_w"][cells] + radio[:, SAVING] * values["saving_w"][cells]
        columns = {
            "time": local_times(batch.starts[drawn], metering.timeline.zone),
            "meter": pl.Series(metering.meters).gather(batch.meters[meter]),
            "metered_w": batch.watts[drawn],
            "predicted_w": batch.predicted(trial)[drawn],
            "is_tested": flags[drawn],
            "is_evenly_drawn": draw[meter, reading, place] < even_chance,
            "cell": metering.cells["cell"].gather(cells),
            "type": metering.cells["type"].gather(cells),
            "load": load.astype(np.float64),
            "asleep": 0.0 - radio[:, SAVING],
            "cell_w": cell_w + load * values["load_w"][cells] + error_w,
        }
        parts.append(pl.DataFrame(columns).filter(radio[:, IDLE] > 0))
    return pl.concat(parts)


def count_sources(cells: pl.DataFrame, columns: Iterable[str]) -> dict[str, dict[str, int]]:
    """Count, for each of these columns, the cells that have their figure from each source."""
    return {name: {x: int((cells[name] == x).sum()) for x in SOURCES} for name in columns}
