"""The time that `cellease tune` takes for many sectors of generated traffic."""

import json
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measure import Table, command_cost
from benchmarks.sectors import write_sectors

WARMUP_DAYS, LATER_DAYS = 14, 7


def run() -> Iterator[Table]:
    """Time the whole command by the clock, on two cores, beside a backtest of the same files."""
    with TemporaryDirectory() as name:
        measure(Path(name), 2)  # Compiles.
        yield Table("Two weeks of warm-up and one scored", [measure(Path(name), 1000)])


def measure(folder: Path, sectors: int) -> dict[str, str | float]:
    """Run both commands on so many sectors of four carriers."""
    file = write_sectors(folder / str(sectors), sectors, WARMUP_DAYS + LATER_DAYS)
    out = file.with_name("out")
    flags = "--out", out, "--warmup-days", WARMUP_DAYS
    backtest, tune = (command_cost(name, file, *flags, cores=2) for name in ("backtest", "tune"))
    summary = json.loads((out / "summary.json").read_text())
    return {
        "Sectors": sectors,
        "Seconds": tune.seconds,
        "Times a backtest": tune.seconds / backtest.seconds,
        "Peak MB": tune.megabytes,
        "Of hindsight": f"{summary['revenue'] / summary['hindsight_revenue']:.1%}",
        "Overloaded": f"{summary['overload_share']:.2%}",
    }
