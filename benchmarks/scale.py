"""A country for a week on one core and on two; and `next` for a thousand macros."""

from collections.abc import Iterator
from pathlib import Path
from shutil import rmtree
from tempfile import TemporaryDirectory

from benchmarks.country import write_country
from benchmarks.measure import Cost, Table, command_cost, process_cost
from benchmarks.milan import HOUR_EACH_WAY

COUNTRY, REGION = 10_000, 1000
"""Numbers of macros."""
FIRST_RUN, LATER_RUN = "2013-11-14 23:45", "2013-11-15 00:00"


def run() -> Iterator[Table]:
    """Time whole commands by the clock, with the report, once each."""
    with TemporaryDirectory() as name:
        yield Table("A week of 15-minute slots, 12 small cells a macro", [*_plans(Path(name))])
    with TemporaryDirectory() as name:
        yield Table("Two weeks of history", [*_decisions(Path(name))])


def _plans(folder: Path) -> Iterator[dict[str, str | float]]:
    held = [f"--set=policy.{key}={value}" for key, value in HOUR_EACH_WAY.items()]

    def plan(scenario: Path, *flags: str, cores: int = 2) -> Cost:
        out = "--out", folder / "out", "--format=parquet"
        cost = command_cost("plan", scenario, *out, *flags, cores=cores)
        rmtree(folder / "out")
        return cost

    small = write_country(folder / "small", 1, 1)
    for flags in ([], held):  # Compile first.
        plan(small, *flags)
    country = write_country(folder / "country", COUNTRY, 7)
    for cores in (2, 1):
        yield _row("plan", COUNTRY, cores, plan(country, cores=cores))
    files = country.with_name("traffic.parquet"), folder / "peer.parquet"
    peer = process_cost("-m", "benchmarks.polars_peer", *files, cores=2)
    yield _row("Polars, reading and writing only", COUNTRY, 2, peer)
    region = write_country(folder / "region", REGION, 7)
    yield _row("plan, minimum times", REGION, 2, plan(region, *held))


def _decisions(folder: Path) -> Iterator[dict[str, str | float]]:
    def decide(scenario: Path, now: str) -> Cost:
        places = "--state", scenario.with_name("state.json"), "--out", folder / "out"
        return command_cost("next", scenario, *places, "--now", now, cores=2)

    small = write_country(folder / "small", 1, 14)
    for now in (FIRST_RUN, LATER_RUN):  # Compile first.
        decide(small, now)
    region = write_country(folder / "region", REGION, 14)
    yield _row("next, first run", REGION, 2, decide(region, FIRST_RUN))
    yield _row("next, later run", REGION, 2, decide(region, LATER_RUN))


def _row(title: str, macros: int, cores: int, cost: Cost) -> dict[str, str | float]:
    return {"Run": title, "Macros": macros, "Cores": cores, "Seconds": cost[0], "Peak MB": cost[1]}
