"""What Polars needs just to read long traffic and write a table of a schedule's size and kind."""

import sys

import polars as pl

if __name__ == "__main__":
    traffic, schedule = sys.argv[1:]
    load, asleep = pl.col("load"), pl.col("load") < 0.25
    small = pl.scan_parquet(traffic).filter(pl.col("cell").str.len_bytes() > len("site-00000"))
    small.select(
        "time",
        pl.col("cell").str.head(len("site-00000")).alias("macro"),
        "cell",
        "load",
        asleep=asleep,
        leased_rb=asleep * load * 35,
        energy_saved_kwh=asleep * (0.004 - load / 133),
        energy_revenue=asleep * (0.0005 - load / 1033),
        lease_revenue=asleep * load * 6.825,
    ).sink_parquet(schedule)
