"""A country for a week and a region for a year, beside Polars; and `next` for a thousand macros."""

from collections.abc import Iterator
from pathlib import Path
from shutil import rmtree
from tempfile import TemporaryDirectory

from benchmarks.country import write_country
from benchmarks.measure import Cost, Table, command_cost, process_cost
from benchmarks.milan import HOUR_EACH_WAY

REPEATS = 2


def run() -> Iterator[Table]:
    """Time whole commands by the clock, with the report, the better of two runs."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        scenarios = {n: write_country(folder / str(n), n, 7) for n in (100, 1000, 3000, 10_000)}
        held = [f"--set=policy.{key}={value}" for key, value in HOUR_EACH_WAY.items()]
        command_cost("plan", write_country(folder / "warm", 1, 1), "--out", folder / "out", *held)

        def row(title: str, macros: int, *words: object, cores: int = 2) -> dict[str, str | float]:
            costs = []
            for _ in range(REPEATS):
                rmtree(folder / "out")
                flags = scenarios[macros], "--out", folder / "out", "--format=parquet"
                costs.append(command_cost(*words, *flags, cores=cores))
            return _row(title, macros, cores, min(costs))

        rows = [row("plan", macros, "plan") for macros in (1000, 3000, 10_000)]
        rows.append(row("plan", 10_000, "plan", cores=1))
        files = scenarios[10_000].with_name("traffic.parquet"), folder / "peer.parquet"
        peer = min(process_cost("-m", "benchmarks.polars_peer", *files, cores=2) for _ in range(2))
        rows.append(_row("Polars, reading and writing only", 10_000, 2, peer))
        rows += [row("plan, minimum times", 100, "plan", *held, cores=n) for n in (2, 1)]
        rows.append(row("backtest, 3 days of warm-up", 1000, "backtest", "--warmup-days=3"))
        scenarios[200] = write_country(folder / "year", 200, 365)
        rows.append(row("plan, a year", 200, "plan"))
        yield Table("A week of 15-minute slots, 12 small cells a macro", rows)

        fortnight = write_country(folder / "live", 1000, 14)
        flags = fortnight, "--state", folder / "state.json", "--out", folder / "next", "--now"
        runs = {"first run": "2013-11-14 23:45", "later run": "2013-11-15 00:00"}
        rows = [
            _row(f"next, {title}", 1000, 2, command_cost("next", *flags, now, cores=2))
            for title, now in runs.items()
        ]
        yield Table("Two weeks of history", rows)


def _row(title: str, macros: int, cores: int, cost: Cost) -> dict[str, str | float]:
    return {"Run": title, "Macros": macros, "Cores": cores, "Seconds": cost[0], "Peak MB": cost[1]}
