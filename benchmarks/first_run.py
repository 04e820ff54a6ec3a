"""A first run, with nothing compiled, beside release 0.3."""

import os
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import polars as pl

from benchmarks.measure import Table, command_cost
from benchmarks.release import source_of
from cellease.inputs.demo.demo_files import write_demo

ROOT = Path(__file__).parents[1]
EXPORT = ROOT.parent / "shared" / "sectors" / "export.csv"
TURNS = 3


def run() -> Iterator[Table]:
    """Let the two take turns, so that both meet the same drift in the processor's speed."""
    sources = source_of(3), ROOT / "src"
    turns = [list(map(_with_nothing_compiled, sources)) for _ in range(TURNS)]
    then, now = (pl.DataFrame(runs).min().row(0, named=True) for runs in zip(*turns, strict=True))
    rows = [
        {"Commands": name, "Seconds": x, "Of the release": x / then[name]}
        for name, x in now.items()
    ]
    yield Table("With nothing compiled", rows)


def _with_nothing_compiled(source: Path) -> dict[str, float]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        scenario = folder / "scenario.toml"
        first = ["init", EXPORT, "--sectors", 3, "--out", folder]
        if not EXPORT.exists():
            scenario, first = write_demo(folder, "sectors"), ["--version"]
        later = ([command, scenario, "--out", folder / command] for command in ("plan", "tune"))
        runs = {"init, plan, tune": [first, *later], "demo": [["demo", "--out", folder / "demo"]]}
        seconds = {}
        for number, (title, commands) in enumerate(runs.items()):
            cache = str(folder / f"cache-{number}")
            with patch.dict(os.environ, PYTHONPATH=str(source), NUMBA_CACHE_DIR=cache):
                seconds[title] = sum(command_cost(*command).seconds for command in commands)
        return seconds
