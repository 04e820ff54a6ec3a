"""Share slots among threads, in pieces short enough for Ctrl-C and a progress bar."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from numbers import Integral
from threading import Event
from typing import TypeVar

from cellease.errors import InputError

Step = Callable[[int, int], int]
"""Solves slots from `first` towards `last` for a fraction of a second; returns the slot reached."""

Answer = TypeVar("Answer")

_PIECES_A_THREAD = 8
_WAIT_SECONDS = 0.2


class StoppedError(Exception):
    """The run was stopped from another thread."""


@dataclass(frozen=True)
class ThreadPool:
    """The threads that a solver may use, with a progress callback and a signal to stop."""

    jobs: int = 1
    advance: Callable[[int], None] = lambda slots: None
    stop: Event = field(default_factory=Event)

    def report(self, slots: int) -> None:
        """Count `slots` as done, and give up if the run has been stopped."""
        if self.stop.is_set():
            raise StoppedError
        self.advance(slots)

    def without_progress(self) -> "ThreadPool":
        """Return the same threads for work that is not counted as progress."""
        return ThreadPool(self.jobs, stop=self.stop)

    def share(self, slots: int, new_step: Callable[[], Step]) -> None:
        """Solve every slot. Each thread calls `new_step` once, so a step can own its memory."""
        count = min(self.jobs, slots)
        size = max(1, slots // (count * _PIECES_A_THREAD) if count > 1 else slots)
        starts = iter(range(0, slots, size))

        def work() -> None:
            step = new_step()
            for first in starts:
                at, last = first, min(first + size, slots)
                while at < last:
                    reached = step(at, last)
                    self.report(reached - at)
                    at = reached

        self.each([work] * count)

    def each(self, tasks: Sequence[Callable[[], Answer]]) -> list[Answer]:
        """Run the tasks and return their answers in order. The first failure stops them all."""
        if min(self.jobs, len(tasks)) <= 1:
            return [task() for task in tasks]
        with ThreadPoolExecutor(self.jobs) as pool:
            try:
                futures = [pool.submit(task) for task in tasks]
                waiting = set(futures)
                while waiting:
                    # Once Polars has hooked Ctrl-C, that no longer ends a wait without a limit.
                    finished, waiting = wait(waiting, _WAIT_SECONDS, FIRST_EXCEPTION)
                    for future in finished:
                        future.result()
            except BaseException:
                self.stop.set()
                pool.shutdown(cancel_futures=True)
                raise
        return [future.result() for future in futures]


def thread_count(jobs: int | None) -> int:
    """Check a user's `jobs`. None means every core, and more than that would gain nothing."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    if jobs is None:
        return cores or 1
    if not isinstance(jobs, Integral) or jobs < 1:
        raise InputError(f"jobs is {jobs!r}; it must be a whole number, at least 1")
    return min(int(jobs), cores or 1)
