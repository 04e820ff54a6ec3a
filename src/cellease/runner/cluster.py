"""Run batches on Dask workers. If a worker dies, the scheduler runs its batches again."""

import asyncio
import logging
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

import distributed
from distributed.versions import get_versions

from cellease.runner.workers import Workers, check_version
from cellease.version import __version__

CONNECT_SECONDS = 10
WORKERLESS_SECONDS = 60

_LATE_WORKER = "or have joined with another version of distributed"


@contextmanager
def dask_workers(address: str) -> Iterator[Workers]:
    """Connect, and check that the scheduler and every worker run the versions that run here."""
    client, checked = _connect(address), set[str]()

    def capacity() -> int:
        threads = _wait_for_workers(client, address)
        if new := sorted(threads.keys() - checked):
            checked.update(_check_workers(client, new))
        return sum(threads.values())

    try:
        found = client.run_on_scheduler(_version_finder())
        check_version(f"the scheduler {address}", "cellease", found, __version__)
        yield Workers(client.get_executor(pure=False), capacity)
    except distributed.KilledWorker:
        raise ConnectionError(
            f"{address}: one batch has ended several workers; they may need more memory, "
            + _LATE_WORKER
        ) from None
    except Exception as error:
        if client.status != "running":
            cause = "the scheduler was lost; run again to resume"
        elif isinstance(error, CancelledError):
            cause = (
                "another client restarted the cluster or cancelled its work; run again to resume"
            )
        elif isinstance(error, ImportError):
            cause = f"the scheduler or a worker lacks a package ({error}); install the same on all"
        else:
            raise
        raise ConnectionError(f"{address}: {cause}") from None
    finally:
        with suppress(Exception):
            client.close()


def _connect(address: str) -> Any:
    if not address.strip():  # Dask would start a cluster of its own.
        raise ConnectionError("the scheduler's address is empty")
    for name in ("distributed", "distributed.client"):  # Their faults are raised as well.
        logging.getLogger(name).setLevel(logging.CRITICAL)
    with _answering(address), ThreadPoolExecutor(1) as thread:  # A notebook has a loop running.
        versions = thread.submit(asyncio.run, _scheduler_versions(address)).result()
    _check_dask(f"the scheduler {address}", versions["packages"])
    with _answering(address), warnings.catch_warnings(action="ignore"):
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]


@contextmanager
def _answering(address: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # Whatever listens there may cause any.
        cause = str(error).partition("\n")[0] or f"waited {CONNECT_SECONDS} s"
        raise ConnectionError(f"{address}: no Dask scheduler answers there ({cause})") from None


async def _scheduler_versions(address: str) -> Any:
    """Ask without a client, since one of another version may fail as it connects."""
    login = distributed.Security().get_connection_args("client")  # type: ignore[no-untyped-call]
    scheduler = distributed.rpc(address, timeout=CONNECT_SECONDS, connection_args=login)  # type: ignore[no-untyped-call]
    async with scheduler, asyncio.timeout(CONNECT_SECONDS):
        return await scheduler.versions()


def _check_workers(client: Any, workers: list[str]) -> list[str]:
    """Return those that answered. Dask comes first, since another version may die of our code."""
    broadcast = client.scheduler.broadcast
    answers = client.sync(broadcast, msg={"op": "versions"}, workers=workers, on_error="ignore")
    for worker, versions in answers.items():
        _check_dask(f"the worker {worker}", versions["packages"])
    found = client.run(_version_finder(), workers=list(answers), on_error="ignore")
    for worker, version in found.items():
        check_version(f"the worker {worker}", "cellease", version, __version__)
    return list(found)


def _check_dask(who: str, theirs: Mapping[str, str | None]) -> None:
    """Dask's messages change with its version, and pickled code with Python's minor version."""
    ours = get_versions()["packages"]
    for package in ("distributed", "dask"):
        check_version(who, package, theirs.get(package), ours[package])
    their_python, our_python = (".".join(str(p["python"]).split(".")[:2]) for p in (theirs, ours))
    check_version(who, "Python", their_python, our_python)


def _version_finder() -> Callable[[], str | None]:
    """Return a local function, which is sent whole and so runs where cellease is missing."""

    def find() -> str | None:
        try:
            from cellease.version import __version__
        except ImportError:
            return None
        return __version__

    return find


def _wait_for_workers(client: Any, address: str) -> dict[str, int]:
    """Return each worker's number of threads."""
    deadline = time.monotonic() + WORKERLESS_SECONDS
    while not (threads := client.nthreads()):
        if time.monotonic() > deadline:
            raise ConnectionError(
                f"{address}: has had no worker for {WORKERLESS_SECONDS} s; "
                f"they may not be running, {_LATE_WORKER}"
            )
        time.sleep(0.2)
    return dict(threads)
