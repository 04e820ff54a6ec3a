"""Sharing slots among threads, and stopping them."""

import signal
import subprocess
import sys
import time

import pytest

from cellease.solvers.threads import StoppedError, ThreadPool

MINUTES_OF_WORK = """
import signal, sys
import numpy as np
import cellease

signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job inherits "ignore".
weights = np.random.default_rng(0).uniform(size=(50_000, 40))
cellease.solve(weights[:1], weights[:1], [10])
print("compiled", flush=True)
cellease.solve(weights, weights, weights.sum(axis=1) / 2, gap=0, jobs=int(sys.argv[1]))
"""


@pytest.mark.parametrize("jobs", [1, 2, 7])
@pytest.mark.parametrize("slots", [0, 1, 5, 1003])
def test_every_slot_is_solved_and_reported_once(jobs, slots):
    solved, reported = [], []

    def step(first, last):
        reached = min(first + 3, last)
        solved.extend(range(first, reached))
        return reached

    ThreadPool(jobs, reported.append).share(slots, lambda: step)
    assert sorted(solved) == list(range(slots))
    assert sum(reported) == slots


@pytest.mark.parametrize("failing", [0, 700])
def test_an_error_in_one_thread_stops_the_others_and_reaches_the_caller(failing):
    solved = []

    def step(first, last):
        if first == failing:
            raise MemoryError
        time.sleep(0.001)
        solved.append(first)
        return first + 1

    with pytest.raises(MemoryError):
        ThreadPool(4).share(3200, lambda: step)
    assert len(solved) < 1600


def test_a_stopped_crew_gives_up():
    threads = ThreadPool()
    threads.stop.set()
    with pytest.raises(StoppedError):
        threads.share(10, lambda: lambda first, last: first + 1)


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_ctrl_c_stops_a_long_solve(jobs):
    command = [sys.executable, "-c", MINUTES_OF_WORK, jobs]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline().strip() == b"compiled"
            time.sleep(0.5)
            process.send_signal(signal.SIGINT)
            _, errors = process.communicate(timeout=20)
        finally:
            process.kill()
    assert b"in share" in errors
    assert errors.strip().endswith(b"KeyboardInterrupt")
