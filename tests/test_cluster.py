"""A real Dask scheduler and two worker processes, on loopback."""

import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import cellease
from cellease.planning import engine
from tests.networks import random_network, scenario_of, write_scenario
from tests.test_scale import KEYS, assert_same

distributed = pytest.importorskip("distributed")

LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


@pytest.fixture
def cluster(tmp_path):
    """Start a scheduler, and yield its address and a function that adds workers."""
    processes = []

    def start(*arguments, **environment):
        command = [Path(sys.executable).with_name("dask"), *arguments, *LOOPBACK]
        quiet = {"stderr": subprocess.DEVNULL, "cwd": tmp_path}
        processes.append(subprocess.Popen(command, env=os.environ | environment, **quiet))
        return processes[-1]

    def workers(count, **environment):
        flags = "--no-nanny", "--nthreads", "1", "--local-directory", tmp_path
        started = [start("worker", address, *flags, **environment) for _ in range(count)]
        client.wait_for_workers(count, 60)
        return started

    try:
        file = str(tmp_path / "scheduler.json")
        workers.scheduler = start("scheduler", "--port", "0", "--scheduler-file", file)
        with distributed.Client(scheduler_file=file, set_as_default=False) as client:
            address = client.scheduler.address
            yield address, workers
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_results_equal_the_local_ones_although_a_worker_is_killed(cluster, tmp_path, monkeypatch):
    (address, workers), done = cluster, []
    victim, _ = workers(2)
    monkeypatch.setattr(engine, "BATCH_LOADS", 300)
    scenario = scenario_of(random_network(0, macros=30, slots=60), **KEYS)

    def kill_early(share):
        done.append(share)
        if len(done) == 3:
            victim.kill()

    remote = {"scheduler": address, "work_dir": tmp_path / "work"}
    assert_same(cellease.plan(scenario, progress=kill_early, **remote), cellease.plan(scenario))
    assert victim.poll() == -9
    assert_same(*(cellease.backtest(scenario, warmup_days=1, **how) for how in (remote, {})))
    sweeps = [cellease.sweep(scenario, {"spectrum.price": [0, 1]}, **how) for how in (remote, {})]
    assert sweeps[0]["revenue"].equals(sweeps[1]["revenue"])

    with pytest.raises(ConnectionError, match="the scheduler was lost"):
        cellease.plan(scenario, gap=0.1, progress=lambda _: workers.scheduler.kill(), **remote)


def test_a_worker_with_another_version_is_named(cluster, run, tmp_path):
    address, workers = cluster
    other = shutil.copytree(Path(cellease.__file__).parent, tmp_path / "other" / "cellease")
    (other / "version.py").write_text('__version__ = "0.0.1"')
    workers(1, PYTHONPATH=str(other.parent))
    flags = "--out", tmp_path / "out", "--scheduler", address
    assert "has cellease 0.0.1" in run("plan", write_scenario(tmp_path), *flags, code=1).stderr


def test_an_unreachable_scheduler_is_a_clear_error(run, tmp_path, monkeypatch):
    monkeypatch.setattr("cellease.planning.cluster.CONNECT_SECONDS", 0.5)
    with socket.socket() as taken:  # Bound, so that no one else listens there.
        taken.bind(("127.0.0.1", 0))
        flags = "--out", tmp_path / "out", "--scheduler", f"127.0.0.1:{taken.getsockname()[1]}"
        error = run("plan", write_scenario(tmp_path), *flags, code=1).stderr
    assert "no Dask scheduler answers" in error
    assert not (tmp_path / "out").exists()
