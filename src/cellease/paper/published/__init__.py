"""The points of the paper's figures, in the project's words. README.md here has the credit."""

from importlib.resources import files

import polars as pl

SLOTS_AN_HOUR = 6

_CASES = {"fixed-ndt": "fixed", "dynamic-ndt": "dynamic", "dynamic-dt": "delay-tolerant"}


def price_factors() -> pl.DataFrame:
    """Return each slot's factors, for the price that they drive: the labels seem swapped."""
    return _read("price_factors").select(electricity="spectrum", spectrum="electricity")


def hourly_loads() -> pl.DataFrame:
    """Return each hour's mean `macro_load` and delay-tolerant `demand`."""
    return _read("hourly_load").select("macro_load", demand="dt_demand") / SLOTS_AN_HOUR


def hourly_revenue(case: str, solver: str) -> pl.Series:
    """Return the revenue of each hour from midnight."""
    rows = _read("hourly_revenue").filter(pl.col("scenario").replace_strict(_CASES) == case)
    return rows[solver.replace("-", "_")]


def tenant_totals() -> pl.DataFrame:
    """Return the `spend`, `quantity` and `unit_cost` of each `case` and `solver`."""
    return _read("tenant_totals").select(
        case=("dynamic-" + pl.col("demand")).replace_strict(_CASES),
        solver="method",
        spend="spend_gbp",
        quantity="rb_slots",
        unit_cost="price_per_rb_slot_gbp",
    )


def run_times() -> pl.DataFrame:
    """Return the seconds `published` for each number of `small_cells` and `solver`."""
    seconds = _read("run_times").rename(lambda name: name.removesuffix("_s"))
    rows = seconds.unpivot(index="small_cells", variable_name="solver", value_name="published")
    return rows.drop_nulls()


def _read(name: str) -> pl.DataFrame:
    return pl.read_csv((files(__name__) / f"{name}.csv").read_bytes())
