"""Generated meter readings for an example network."""

import numpy as np
import polars as pl

from cellease.model.cells import cell_types

_IDLE_FACTOR, _LOAD_FACTOR, _SLEEP_FACTOR = 1.15, 0.85, 1.25  # Against the built-in types.
_SPREAD, _NOISE = 0.05, 0.02  # Between radios, and between readings.


def generated_readings(cells: pl.DataFrame, traffic: pl.DataFrame) -> pl.DataFrame:
    """Return each radio's energy by the hour. A blank in the wide `traffic` is sleep."""
    random, types, power = np.random.default_rng(1), cell_types({}), {}
    radios = cells.group_by(pl.coalesce("shared_radio", "cell").alias("radio"), maintain_order=True)
    for radio, names, type in radios.agg("cell", pl.first("type")).iter_rows():
        figures = {name: value or 0.0 for name, value in types[type].items()}
        idle, load, sleep = random.normal(1, _SPREAD, 3)
        is_asleep = pl.all_horizontal(pl.col(names).is_null())
        load_w = load * _LOAD_FACTOR * figures["slope"] * figures["tx_w"]
        power[radio] = (
            pl.when(is_asleep)
            .then(sleep * _SLEEP_FACTOR * figures["sleep_w"])
            .otherwise(idle * _IDLE_FACTOR * figures["idle_w"] + load_w * pl.sum_horizontal(names))
        )
    watts = traffic.select(pl.col("time").dt.truncate("1h"), **power)
    hourly = watts.group_by("time", maintain_order=True).mean()
    rows = hourly.unpivot(index="time", variable_name="radio", value_name="energy_wh")
    noise = pl.Series(random.normal(1, _NOISE, rows.height))
    return rows.with_columns((pl.col("energy_wh") * noise).round(1))
