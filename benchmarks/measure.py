"""Timing a call, and the table that a benchmark reports in."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from tempfile import TemporaryFile
from typing import NamedTuple, TypeVar

import psutil

Answer = TypeVar("Answer")


def cpu_seconds(call: Callable[[], Answer], repeats: int = 1) -> tuple[float, Answer]:
    """Return the least processor time that `call` took, over all threads, and its answer.

    Unlike the clock, processor time leaves out whatever else the machine is doing.
    """
    times = []
    for _ in range(repeats):
        start = time.process_time()
        answer = call()
        times.append(time.process_time() - start)
    return min(times), answer


class Cost(NamedTuple):
    """What a whole process took."""

    seconds: float  # by the clock
    megabytes: float  # resident, summed over it and its children, at the peak


def process_cost(*arguments: object, cores: int | None = None) -> Cost:
    """Run Python with these arguments, on so many cores or on all. It needs Linux."""
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    start, peak = time.perf_counter(), 0
    with TemporaryFile() as messages:
        process = psutil.Popen(
            [sys.executable, *map(str, arguments)],
            stdout=subprocess.DEVNULL,
            stderr=messages,
            preexec_fn=lambda: os.sched_setaffinity(0, allowed),
        )
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(
                    peak, sum(p.memory_info().rss for p in [process, *process.children(True)])
                )
                process.wait(0.5)  # Looking more often would take a core from the process.
        if process.returncode:
            messages.seek(0)
            raise SystemExit(messages.read().decode())
    return Cost(time.perf_counter() - start, peak / 1e6)


def command_cost(*arguments: object, cores: int | None = None) -> Cost:
    """Run a cellease command."""
    return process_cost("-m", "cellease", *arguments, cores=cores)


@dataclass(frozen=True)
class Table:
    """Rows that each map the same headings to text or a number."""

    title: str
    rows: list[dict[str, str | float]]

    def markdown(self) -> str:
        """Lay the table out, with numbers on the right and measurements to three figures."""
        first = self.rows[0]
        rules = ["---" if isinstance(entry, str) else "---:" for entry in first.values()]
        lines = [list(first), rules, *([_shown(row[key]) for key in first] for row in self.rows)]
        return "\n".join([f"### {self.title}", "", *(f"| {' | '.join(line)} |" for line in lines)])


def _shown(entry: str | float) -> str:
    if isinstance(entry, float):
        return f"{float(f'{entry:.3g}'):,.12g}"
    return entry if isinstance(entry, str) else f"{entry:,}"
