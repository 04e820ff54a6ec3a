"""Offer every cell's blocks before any tenant is known. First run `cellease demo --out demo`."""

import polars as pl

import cellease

BLOCKS = {"rrh": 75, "micro": 50, "pico": 25, "femto": 15}

cells = pl.read_csv("demo/cells.csv").drop_nulls("macro")
blocks = pl.col("type").replace_strict(BLOCKS)
bids = cells.select("cell", tenant=pl.lit("anyone"), resource_blocks=blocks)
scenario = cellease.load("demo/scenario.toml", {"demand": {"bids": bids}})

result = cellease.offer(scenario, min_hours=4)
print(result.offers)

# The same call scores a signed contract on new traffic.
contract = cellease.backtest(scenario, offers=result.offers)
print(contract.summary)
