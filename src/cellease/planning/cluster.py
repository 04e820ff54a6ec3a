"""Run batches on Dask. Loads and outcomes go through shared storage, not through the scheduler."""

import logging
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import distributed
import numpy as np

from cellease.files.parts import PartFolder
from cellease.model.network import HeldTraffic
from cellease.planning.batch import Batch
from cellease.solvers.threads import Crew
from cellease.version import __version__

CONNECT_SECONDS = 10
WORKERLESS_SECONDS = 60

_QUEUED_A_THREAD = 4


def store_on_cluster(
    address: str, batches: Iterable[Batch], work_dir: Path, finished: Callable[[Batch], None]
) -> list[PartFolder]:
    """Have each batch stored that is not there yet. Dask redoes those of a worker that dies."""
    folders: list[PartFolder] = []
    pending: dict[Any, Batch] = {}
    with _connected(address) as client:
        threads = _wait_for_workers(client, address)
        _check_versions(client)

        def wait_until(most: int) -> None:
            nonlocal threads
            while len(pending) > most:
                try:
                    done = distributed.wait(list(pending), 1, "FIRST_COMPLETED").done  # type: ignore[no-untyped-call]
                except TimeoutError:
                    done, threads = (), _wait_for_workers(client, address)
                for future in done:
                    future.result()
                    finished(pending.pop(future))

        for batch in batches:
            folders.append(folder := batch.folder_in(work_dir))
            if folder.is_whole():
                finished(batch)
                continue
            folder.write_loads(batch.network.traffic.loads(0, batch.network.cells.table.height))
            bare = _with_loads(batch, np.empty((0, 0)))
            pending[client.submit(_work, __version__, bare, folder, pure=False)] = bare
            wait_until(_QUEUED_A_THREAD * threads)
        wait_until(0)
    return folders


def _work(version: str, batch: Batch, folder: PartFolder) -> None:
    """Plan one batch, on a worker."""
    if version != __version__:
        raise _other_version("a worker", __version__, version)
    if not folder.is_whole():
        try:
            loads = folder.read_loads(batch.network.timeline.slots)
        except FileNotFoundError:
            raise OSError(
                f"{folder.path.parent}: a worker cannot see this folder; "
                "it must be on storage that all share, under the same path"
            ) from None
        _with_loads(batch, loads).store(folder, Crew())


def _with_loads(batch: Batch, loads: np.ndarray) -> Batch:
    return batch._replace(network=replace(batch.network, traffic=HeldTraffic(loads)))


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # Its faults are raised as well.
    try:
        with warnings.catch_warnings(action="ignore"):
            client: Any = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError, RuntimeError) as error:
        raise ConnectionError(f"{address}: no Dask scheduler answers there ({error})") from None
    try:
        with client.as_current():
            yield client
    except distributed.KilledWorker:
        raise ConnectionError(
            f"{address}: one batch has ended several workers; they may need more memory"
        ) from None
    except Exception:
        if client.status == "running":
            raise
        raise ConnectionError(f"{address}: the scheduler was lost; run again to resume") from None
    finally:
        with suppress(Exception):
            client.close()


def _wait_for_workers(client: Any, address: str) -> int:
    """Return how many threads the workers have."""
    deadline = time.monotonic() + WORKERLESS_SECONDS
    while not (threads := sum(client.nthreads().values())):
        if time.monotonic() > deadline:
            raise ConnectionError(f"{address}: has had no worker for {WORKERLESS_SECONDS} s")
        time.sleep(0.2)
    return int(threads)


def _check_versions(client: Any) -> None:
    for worker, found in client.get_versions(packages=["cellease"])["workers"].items():
        if (version := found["packages"].get("cellease")) != __version__:
            raise _other_version(f"the worker {worker}", version, __version__)


def _other_version(worker: str, theirs: str | None, ours: str) -> ConnectionError:
    has = f"cellease {theirs}" if theirs else "no cellease"
    return ConnectionError(f"{worker} has {has}, but this is {ours}; install the same on all")
