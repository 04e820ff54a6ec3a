"""A real Dask scheduler and two worker processes, on loopback."""

import os
import socket
import subprocess
import sys
from importlib.metadata import distribution
from pathlib import Path

import polars as pl
import pytest

import cellease
from cellease.results.batch_files import BatchFolder
from cellease.runner import runner
from tests.networks import random_network, scenario_of, write_scenario
from tests.runner.test_runner import KEYS, assert_same, with_sectors

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.filterwarnings("ignore:Mismatched versions")

LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


def installed(folder, fault):
    """Return the environment of a process whose packages have this fault."""
    other = folder / "other"
    other.mkdir(exist_ok=True)
    if fault == "no cellease":
        (other / "cellease.py").write_text("raise ModuleNotFoundError('cellease')")
    elif fault == "cellease 0.0.1":
        (other / "cellease").mkdir()
        (other / "cellease" / "__init__.py").touch()
        (other / "cellease" / "version.py").write_text('__version__ = "0.0.1"')
    elif fault == "distributed 2020.1":
        (record := other / "distributed-2020.1.dist-info").mkdir()
        (record / "METADATA").write_text("Name: distributed\nVersion: 2020.1\n")
        commands = distribution("distributed").read_text("entry_points.txt")
        (record / "entry_points.txt").write_text(commands)
    return {"PYTHONPATH": str(other)} if fault else {}


@pytest.fixture
def cluster(tmp_path, request):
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
        workers.scheduler = start(
            "scheduler",
            "--port",
            "0",
            "--scheduler-file",
            file,
            **installed(tmp_path, getattr(request, "param", None)),
        )
        with distributed.Client(scheduler_file=file, set_as_default=False) as client:
            address, workers.client = client.scheduler.address, client
            yield address, workers
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_results_equal_the_local_ones_although_a_worker_is_killed(cluster, tmp_path, monkeypatch):
    (address, workers), done = cluster, []
    victim, _ = workers(2)
    monkeypatch.setattr(runner, "BATCH_LOADS", 300)
    carbon = {"file": pl.DataFrame({"from": ["00:00", "06:00"], "intensity": [100, 400]})}
    scenario = scenario_of(
        with_sectors(random_network(0, macros=30, slots=60)), carbon=carbon, **KEYS
    )

    def kill_early(share):
        done.append(share)
        if len(done) == 3:
            victim.kill()

    remote = {"scheduler": address, "work_dir": tmp_path / "work"}
    assert_same(cellease.plan(scenario, progress=kill_early, **remote), cellease.plan(scenario))
    assert victim.poll() == -9
    assert_same(*(cellease.backtest(scenario, warmup_days=1, **how) for how in (remote, {})))
    tuned = [cellease.tune(scenario, warmup_days=1, **how) for how in (remote, {})]
    assert_same(*tuned)
    table = tuned[0].thresholds
    again = cellease.backtest(scenario, warmup_days=1, thresholds=table, **remote)
    assert again.schedule.equals(tuned[0].schedule)
    sweeps = [cellease.sweep(scenario, {"spectrum.price": [0, 1]}, **how) for how in (remote, {})]
    assert sweeps[0]["revenue"].equals(sweeps[1]["revenue"])

    with pytest.raises(ConnectionError, match="the scheduler was lost"):
        cellease.plan(scenario, gap=0.1, progress=lambda _: workers.scheduler.kill(), **remote)


def error_line(run, folder, address):
    flags = "--out", folder / "out", "--scheduler", address
    (line,) = run("plan", write_scenario(folder), *flags, code=1).stderr.splitlines()
    return line


@pytest.mark.parametrize("fault", ["no cellease", "cellease 0.0.1", "distributed 2020.1"])
def test_a_worker_with_other_packages_is_named(cluster, run, tmp_path, fault):
    address, workers = cluster
    workers(1, **installed(tmp_path, fault))
    (worker,) = workers.client.nthreads()
    assert f"the worker {worker} has {fault}," in error_line(run, tmp_path, address)


@pytest.mark.parametrize(
    ("cluster", "fault"),
    [(fault, fault) for fault in ("no cellease", "distributed 2020.1")],
    indirect=["cluster"],
)
def test_a_scheduler_with_other_packages_is_named(cluster, run, tmp_path, fault):
    address, _ = cluster
    assert f"the scheduler {address} has {fault}," in error_line(run, tmp_path, address)


def test_a_restart_by_another_client_is_named(cluster, tmp_path, monkeypatch):
    address, workers = cluster
    workers(1)
    write_series, written = BatchFolder.write_series, []

    def restart_with_work_pending(folder, loads):
        write_series(folder, loads)
        written.append(folder)
        if len(written) == 3:
            workers.client.restart(wait_for_workers=False)

    monkeypatch.setattr(BatchFolder, "write_series", restart_with_work_pending)
    monkeypatch.setattr(runner, "BATCH_LOADS", 60)
    with pytest.raises(ConnectionError, match="another client restarted the cluster"):
        cellease.plan(scenario_of(random_network(0, 4)), scheduler=address, work_dir=tmp_path)


def test_an_unreachable_scheduler_is_a_clear_error(run, tmp_path, monkeypatch):
    monkeypatch.setattr("cellease.runner.cluster.CONNECT_SECONDS", 0.5)
    with socket.socket() as taken:  # Bound, so that no one else listens there.
        taken.bind(("127.0.0.1", 0))
        flags = "--out", tmp_path / "out", "--scheduler", f"127.0.0.1:{taken.getsockname()[1]}"
        error = run("plan", write_scenario(tmp_path), *flags, code=1).stderr
    assert "no Dask scheduler answers" in error
    assert not (tmp_path / "out").exists()
