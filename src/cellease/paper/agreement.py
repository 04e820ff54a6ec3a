"""Decide from a run's numbers which of the paper's results agree with ours."""

from collections.abc import Iterator

import polars as pl

from cellease.paper.experiments import PaperStudy
from cellease.paper.setting import CASES, SOLVERS

AGREES, CLOSE = 0.05, 0.20
"""The largest difference from a published number that agrees, and that is close."""

_ROUNDING = 1e-9
_DIFFERENCE = pl.col("ours") / pl.col("published") - 1
_Row = tuple[str, str, float | None, float | None]


def agreement(study: PaperStudy, times: pl.DataFrame) -> pl.DataFrame:
    """Return each `quantity` of each `figure`, with its `difference` and its `verdict`."""
    columns = ["figure", "quantity", "ours", "published"]
    table = pl.DataFrame(list(_quantities(study, times)), columns, orient="row")
    size = _DIFFERENCE.abs()
    verdict = (
        pl.when((pl.col("figure") == "throughput") & (size > _ROUNDING))
        .then(pl.lit("differs"))  # The paper loses no traffic at all.
        .when(size <= AGREES)
        .then(pl.lit("agrees"))
        .when(size <= CLOSE)
        .then(pl.lit("close"))
        .otherwise(pl.lit("differs"))
    )
    return table.with_columns(difference=_DIFFERENCE, verdict=verdict)


def _quantities(study: PaperStudy, times: pl.DataFrame) -> Iterator[_Row]:
    for (price,), slots in study.prices().group_by("price", maintain_order=True):
        yield "prices", f"{price}, in the worst slot", *_worst(slots)
    for quantity, measure in (
        ("exhaustive: time with one more cell, as a factor", _growth),
        ("small cells from which annealing is faster than exhaustive", _crossing),
    ):
        yield "run-times", quantity, measure(times, "ours"), measure(times, "published")
    for case in CASES:
        hours, figure = study.hours(case), f"revenue-{case}"
        for solver in SOLVERS:
            rows = hours.filter(series=solver).select("ours", "published")
            ours, theirs = rows.sum().row(0)
            yield figure, f"{solver}: the day, GBP", ours, theirs
            yield figure, f"{solver}: the worst hour, GBP", *_worst(rows)
    for case, solver, figure, unit, ours, theirs in study.tenants().iter_rows():
        yield "tenants", f"{case}, {solver}: {figure.replace('_', ' ')}, {unit}", ours, theirs
    shares = study.throughput().with_columns(ours=pl.col("after") / pl.col("before"), published=1.0)
    for solver in SOLVERS:
        quantity = f"{solver}: traffic after over before, in the worst case"
        yield "throughput", quantity, *_worst(shares.filter(solver=solver))


def _worst(rows: pl.DataFrame) -> tuple[float, float]:
    ours, theirs = rows.sort(_DIFFERENCE.abs()).select("ours", "published").row(-1)
    return ours, theirs


def _growth(times: pl.DataFrame, source: str) -> float:
    """Return the factor for each added cell, between the two largest exhaustive searches."""
    rows = times.filter(solver="exhaustive").select("small_cells", source).drop_nulls()
    (fewer, shorter), (more, longer) = rows.tail(2).rows()
    return float((longer / shorter) ** (1 / (more - fewer)))


def _crossing(times: pl.DataFrame, source: str) -> float | None:
    """Return the size from which annealing stays faster, if there is one."""
    seconds = times.pivot("solver", index="small_cells", values=source).drop_nulls("exhaustive")
    stays_faster = (pl.col("annealing") < pl.col("exhaustive")).cum_min(reverse=True)
    return next(iter(seconds.filter(stays_faster)["small_cells"]), None)
