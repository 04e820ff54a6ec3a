"""Today's code beside the release of format 2: a first run, and the exact solver."""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
import polars as pl

from benchmarks.measure import Table, command_cost
from benchmarks.milan import draw_network, knapsacks
from benchmarks.release import source_of
from cellease.inputs.demo.demo_files import write_demo

ROOT = Path(__file__).parents[1]
EXPORT = ROOT.parent / "shared" / "sectors" / "export.csv"
TURNS = 5

_TIME_SOLVER = """
import pickle, sys, timeit, cellease
problems = pickle.load(sys.stdin.buffer)
print([min(timeit.repeat(lambda: cellease.solve(*x, gap=0), number=1, repeat=9)) for x in problems])
"""


def run() -> Iterator[Table]:
    """Let the two take turns, so that both meet the same drift in the processor's speed."""
    sources = source_of(2), ROOT / "src"
    turns = [list(map(_with_nothing_compiled, sources)) for _ in range(3)]
    then, now = (pl.DataFrame(runs).min().row(0, named=True) for runs in zip(*turns, strict=True))
    rows = [
        {"Commands": name, "Seconds": x, "Of the release": x / then[name]}
        for name, x in now.items()
    ]
    yield Table("With nothing compiled", rows)
    yield Table("The exact solver, at a spectrum price of 0.0002", list(_solver(sources)))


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


def _solver(sources: tuple[Path, Path]) -> Iterator[dict[str, str | float]]:
    problems = {}
    for cells in (12, 20, 32, 64):
        draws = (knapsacks(draw_network(cells, seed), 0.0002) for seed in (10, 11, 12))
        in_order = [np.concatenate(arrays) for arrays in zip(*draws, strict=True)]
        shuffled = np.random.default_rng(0).permutation(len(in_order[2]))
        problems[cells, "in order"] = in_order
        problems[cells, "shuffled"] = [array[shuffled] for array in in_order]

    def seconds(source: Path) -> np.ndarray:
        printed = subprocess.check_output(
            [sys.executable, "-c", _TIME_SOLVER],
            input=pickle.dumps(list(problems.values())),
            env=os.environ | {"PYTHONPATH": str(source)},
        )
        return np.array(printed.strip(b"[]\n").split(b","), float)

    then, now = np.min([list(map(seconds, sources)) for _ in range(TURNS)], axis=0)
    for (cells, order), ratio in zip(problems, then / now, strict=True):
        yield {"Cells": cells, "Slots": order, "Times faster": float(ratio)}
