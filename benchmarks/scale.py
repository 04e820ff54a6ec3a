"""Whole commands on large networks, by the clock on two cores, beside release 0.3."""

import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from shutil import copy, rmtree
from tempfile import TemporaryDirectory
from unittest.mock import patch

from benchmarks.country import write_country
from benchmarks.measure import Cost, Table, command_cost, process_cost
from benchmarks.milan import HOUR_EACH_WAY
from benchmarks.release import source_of
from tests.sectors import hourly_sectors

COUNTRY, REGION, SECTORS = 10_000, 1000, 9600
"""Numbers of macros."""
FIRST_RUN, LATER_RUN = "2013-11-14 23:45", "2013-11-15 00:00"
TURNS = 3

Row = dict[str, str | float]


def run() -> Iterator[Table]:
    """Run each command with Parquet out and the report. A small network compiles first."""
    for title, rows in (
        ("A week of 15-minute slots, 12 small cells a macro", _plans),
        ("Two weeks of history", _decisions),
        ("A generated week of hours, 3 small cells a sector", _searches),
    ):
        with TemporaryDirectory() as name:
            yield Table(title, list(rows(Path(name))))


def _plans(folder: Path) -> Iterator[Row]:
    held = [f"--set=policy.{key}={value}" for key, value in HOUR_EACH_WAY.items()]
    small, country = (write_country(folder / str(count), count, 7) for count in (1, COUNTRY))
    files = country.with_name("traffic.parquet"), folder / "peer.parquet"
    for flags in ([], held):
        _in_turn(partial(_command, "plan", small, *flags), turns=1)
    yield _row("plan", COUNTRY, _in_turn(partial(_command, "plan", country)))
    peer = min(process_cost("-m", "benchmarks.polars_peer", *files, cores=2) for _ in range(TURNS))
    yield _row("Polars, reading and writing only", COUNTRY, [peer, peer]) | {"Release 0.3, s": ""}
    region = write_country(folder / "region", REGION, 7)
    yield _row("plan, minimum times", REGION, _in_turn(partial(_command, "plan", region, *held), 1))


def _decisions(folder: Path) -> Iterator[Row]:
    def decide(scenario: Path, now: str) -> Cost:
        """Start from no state, or from the one that this release's first run has left."""
        state = scenario.with_name("state.json")
        first = scenario.with_name(f"first-{Path(os.environ['PYTHONPATH']).parent.name}.json")
        state.unlink(missing_ok=True)
        if now == LATER_RUN:
            copy(first, state)
        cost = _command("next", scenario, "--state", state, "--now", now)
        if now == FIRST_RUN:
            copy(state, first)
        return cost

    small, region = (write_country(folder / str(count), count, 14) for count in (1, REGION))
    for title, now, turns in ("next, first run", FIRST_RUN, 1), ("next, later run", LATER_RUN, 7):
        _in_turn(partial(decide, small, now), turns=1)
        yield _row(title, REGION, _in_turn(partial(decide, region, now), turns))


def _searches(folder: Path) -> Iterator[Row]:
    small, large = (_write_sectors(folder / str(count), count) for count in (2, SECTORS))
    for command in ("tune", "offer"):
        _in_turn(partial(_command, command, small), turns=1)
        costs = _in_turn(partial(_command, command, large), turns=1)
        yield _row(command, SECTORS, costs)
        split = _command(command, large, "--set=traffic.split_minutes=15")
        yield _row(f"{command}, split", SECTORS, [split, costs[1]])


def _write_sectors(folder: Path, sectors: int) -> Path:
    frames, scenario = hourly_sectors(0, sectors, 7), folder / "scenario.toml"
    folder.mkdir()
    frames["cells"].write_csv(folder / "cells.csv")
    long = frames["traffic"].unpivot(index="time", variable_name="cell", value_name="load")
    long.write_parquet(folder / "traffic.parquet")
    scenario.write_text(
        'cells = "cells.csv"\ntraffic = "traffic.parquet"\npolicy.macro_limit = 0.8'
    )
    return scenario


def _command(name: str, scenario: Path, *flags: object) -> Cost:
    out = scenario.with_name("out")
    cost = command_cost(name, scenario, "--out", out, "--format=parquet", *flags, cores=2)
    rmtree(out)
    return cost


def _in_turn(measure: Callable[[], Cost], turns: int = TURNS) -> list[Cost]:
    """Return the quickest run of today's code, and that of the release."""
    costs: dict[Path, list[Cost]] = {Path(__file__).parents[1] / "src": [], source_of(3): []}
    for source in [*costs] * turns:
        with patch.dict(os.environ, PYTHONPATH=str(source)):
            costs[source].append(measure())
    return [min(runs) for runs in costs.values()]


def _row(title: str, macros: int, costs: list[Cost]) -> Row:
    (seconds, peak_mb), (released, _) = costs
    row: Row = {"Run": title, "Macros": macros, "Seconds": seconds, "Peak MB": peak_mb}
    return row | {"Release 0.3, s": released}
