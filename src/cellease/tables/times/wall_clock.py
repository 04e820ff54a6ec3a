"""From the time that local clocks showed to instants."""

import polars as pl


def instants_of(shown: pl.Series, zone: str) -> tuple[pl.Series, pl.Series]:
    """Return the first and last instant at which clocks showed each time; null if they never did.

    Times and instants are in seconds since 1970.
    """
    naive = (shown * 1000).cast(pl.Datetime("ms"))
    early, late = (
        naive.dt.replace_time_zone(zone, ambiguous=pl.Series([which]), non_existent="null")
        for which in ("earliest", "latest")
    )
    return early.dt.epoch("s"), late.dt.epoch("s")
