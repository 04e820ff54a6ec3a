"""The arguments and flags that several commands share."""

import os
import sys
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from cellease.errors import InputError

ScenarioFile = Annotated[Path, Argument(metavar="SCENARIO", help="The scenario's TOML file.")]
Out = Annotated[Path, Option(metavar="DIR", help="The folder to write to.")]
Solver = Annotated[
    str, Option(metavar="NAME", help="optimal, exhaustive, annealing, d-type, a-type or threshold.")
]
Solvers = Annotated[str | None, Option(metavar="A,B", help="The solvers. Unset: all that can run.")]
Seed = Annotated[int, Option(metavar="N", help="The seed for annealing.")]
Gap = Annotated[
    float | None,
    Option(
        metavar="SHARE",
        help="How far below the optimum a plan may end; 0 is exact. Unset: exact up to 24 small "
        "cells a macro, 0.0001 above. With minimum times, unset is a quick search, and a given "
        "gap makes it go on until that gap is proven or a limit is reached.",
    ),
]
Set = Annotated[
    list[str] | None,
    Option(
        "--set", metavar="KEY=VALUE", help="Change a key, as in policy.macro_limit=0.8. Repeatable."
    ),
]
Vary = Annotated[
    list[str],
    Option(
        metavar="KEY=A,B,C",
        help="A key, or seed, solver, risk or warmup_days, and its values. Repeat it to try "
        "every combination.",
    ),
]
Risk = Annotated[
    float, Option(metavar="SHARE", help="The share of slots in which a macro may be overloaded.")
]
WarmupDays = Annotated[
    float | None,
    Option(
        metavar="DAYS",
        help="The first days, which are only learnt from. Unset: 7, or 60% of under 8 days.",
    ),
]
LeadMinutes = Annotated[
    float, Option(metavar="MINUTES", help="How long before a slot the newest known traffic ends.")
]
RiskCurve = Annotated[
    bool, Option("--risk-curve", help="Chart saving against overloads, even for a large run.")
]
Format = Annotated[Literal["csv", "parquet"], Option(help="The format of result tables.")]
NoReport = Annotated[bool, Option("--no-report", help="Do not write any HTML page.")]
Json = Annotated[bool, Option("--json", help="Print JSON instead of text.")]
Scheduler = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="Run on this Dask scheduler, whose workers can reach --out."),
]


def _hold_libraries_to(jobs: int | None) -> int | None:
    """Limit the threads of Polars and of BLAS, which only spin. Both read this when imported."""
    if "numpy" not in sys.modules:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        if jobs and jobs > 0:
            os.environ.setdefault("POLARS_MAX_THREADS", str(min(jobs, os.cpu_count() or 1)))
    return jobs


Jobs = Annotated[
    int | None,
    Option(metavar="N", callback=_hold_libraries_to, help="Cores to use. Unset: all of them."),
]


def overrides(assignments: list[str] | None) -> dict[str, Any]:
    """Read the values of `--set`."""
    from cellease.inputs.scenario_file import read_value

    return {key: read_value(value) for key, value in (split(a, "--set") for a in assignments or [])}


def variations(assignments: list[str]) -> dict[str, list[Any]]:
    """Read the values of `--vary`."""
    from cellease.inputs.scenario_file import read_value

    vary: dict[str, list[Any]] = {}
    for key, text in (split(assignment, "--vary") for assignment in assignments):
        values = read_value(f"[{text}]")
        if not isinstance(values, list):  # Words need no quotes.
            values = [read_value(value) for value in text.split(",")]
        vary.setdefault(key, []).extend(values)
    return vary


def split(assignment: str, flag: str) -> tuple[str, str]:
    """Split `KEY=VALUE` into its key and value. `flag` names the option in an error."""
    key, equals, value = assignment.partition("=")
    if not (key.strip() and equals):
        raise InputError(f"{flag} {assignment!r}: write KEY=VALUE, such as policy.macro_limit=0.8")
    return key.strip(), value
