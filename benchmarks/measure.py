"""Timing a call, and the table that a benchmark reports in."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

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
