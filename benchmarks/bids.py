"""What ten tenants bidding on every cell add to a run of network-12."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

import cellease
from benchmarks.measure import Table, command_cost, cpu_seconds
from benchmarks.milan import network_12, network_12_file

TENANTS = 10


def run() -> Iterator[Table]:
    """Time the command, and planning alone, against demand as a share."""
    cells = (
        pl.read_csv(network_12_file().with_name("cells.csv")).drop_nulls("macro")["cell"].to_list()
    )
    random, count = np.random.default_rng(0), TENANTS * len(cells)
    bids = {
        "tenant": [f"tenant-{number}" for number in range(TENANTS)] * len(cells),
        "cell": np.repeat(cells, TENANTS),
        "resource_blocks": random.integers(2, 20, count),
        "price": random.uniform(0.7, 1.5, count).round(2),
        "divisible": random.random(count) < 0.5,
    }
    with TemporaryDirectory() as folder:
        pl.DataFrame(bids).write_csv(path := Path(folder, "bids.csv"))
        cases = {"a share": {}}
        for rule in ("posted", "pay-as-bid", "uniform"):
            cases[rule] = {"demand.bids": str(path), "spectrum.rule": rule}
        cases["uniform, a new floor each slot"] = {**cases["uniform"], "spectrum.profile": "load"}
        times = {name: _times(keys, Path(folder, "out")) for name, keys in cases.items()}
    rows = [
        {
            "Demand": name,
            "The command, s": command,
            "Ratio": command / times["a share"][0],
            "Planning alone, ms": 1000 * planning,
        }
        for name, (command, planning) in times.items()
    ]
    yield Table("Ten tenants on every cell", rows)


def _times(keys: dict[str, str], out: Path) -> tuple[float, float]:
    flags = [f"--set={key}={value}" for key, value in keys.items()]
    command = min(
        command_cost("plan", network_12_file(), "--out", out, *flags).seconds for _ in range(3)
    )
    scenario = network_12(keys)
    return command, cpu_seconds(lambda: cellease.plan(scenario, jobs=1), 3)[0]
