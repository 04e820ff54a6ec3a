"""Run an earlier release beside today's code, in a process of its own."""

import io
import os
import pickle
import subprocess
import sys
import tarfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cellease.arrays import Floats

COMMITS = {1: "c22882e", 2: "b42c808", 3: "dea2ccb"}
"""The last commit of each released format."""

_SERVER = """
import pickle, sys, time, warnings, cellease
import cellease.solvers.compiled
cellease.solvers.compiled.perf_counter = time.process_time  # For solve_seconds.
warnings.simplefilter("ignore")
while True:
    try:
        function, keys, options = pickle.load(sys.stdin.buffer)
    except EOFError:
        break
    given = [cellease.Scenario(**keys)] if isinstance(keys, dict) else keys
    start = time.process_time()
    result = getattr(cellease, function)(*given, **options)
    seconds = time.process_time() - start
    if function == "Scenario":
        answer = None
    else:
        answer = result.value if function == "solve" else result.summary.as_record()
    pickle.dump((seconds, answer), sys.stdout.buffer)
    sys.stdout.flush()
"""


class Release:
    """The release's `solve`, `plan`, `backtest` and `tune`."""

    def __init__(self, process: subprocess.Popen) -> None:
        self._process = process

    def summary(self, function: str, scenario: object, **options: object) -> dict:
        """Call a function on the same scenario, and return its summary's record."""
        return self.timed(function, scenario, **options)[1]

    def timed(self, function: str, scenario: object, **options: object) -> tuple[float, dict]:
        """Return the call's processor time too."""
        return self._call(function, scenario._keys, options)

    def solve(self, *arrays: Floats, **options: object) -> tuple[float, Floats]:
        """Return the processor time of `solve`, and each slot's value."""
        return self._call("solve", arrays, options)

    def opening_seconds(self, keys: dict) -> float:
        """Return the processor time of making a scenario from these keys."""
        return self._call("Scenario", (), keys)[0]

    def _call(self, *request: object) -> tuple:
        pickle.dump(request, self._process.stdin)
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)


def source_of(format: int) -> Path:
    """Take a release from the git history. It is kept in `build`, with its compiled kernels."""
    commit = COMMITS[format]
    folder = Path(__file__).parents[1] / "build" / commit
    if not (folder / "src").is_dir():
        command = ["git", "-C", Path(__file__).parents[1], "archive", commit, "src"]
        archive = subprocess.run(command, capture_output=True)
        if archive.returncode:
            raise SystemExit(f"This benchmark needs commit {commit} in the git history.")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
    return folder / "src"


@contextmanager
def release_of(format: int) -> Iterator[Release]:
    """Start a release in a process of its own."""
    environment = os.environ | {"PYTHONPATH": str(source_of(format))}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", _SERVER], env=environment, **pipes) as process:
        yield Release(process)
