"""The workers of a Dask scheduler, which redoes the batches of one that dies."""

import logging
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import distributed

from cellease.planning.workers import Workers, other_version
from cellease.version import __version__

CONNECT_SECONDS = 10
WORKERLESS_SECONDS = 60


@contextmanager
def dask_workers(address: str) -> Iterator[Workers]:
    """Connect, and check that every worker runs this version."""
    client = _connect(address)
    try:
        _wait_for_threads(client, address)
        for worker, found in client.get_versions(packages=["cellease"])["workers"].items():
            if (version := found["packages"].get("cellease")) != __version__:
                raise other_version(f"the worker {worker}", version, __version__)
        yield Workers(client.get_executor(pure=False), lambda: _wait_for_threads(client, address))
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


def _connect(address: str) -> Any:
    if not address.strip():  # Dask would start a cluster of its own.
        raise ConnectionError("the scheduler's address is empty")
    for name in ("distributed", "distributed.client"):  # Their faults are raised as well.
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError, RuntimeError) as error:
        raise ConnectionError(f"{address}: no Dask scheduler answers there ({error})") from None


def _wait_for_threads(client: Any, address: str) -> int:
    deadline = time.monotonic() + WORKERLESS_SECONDS
    while not (threads := sum(client.nthreads().values())):
        if time.monotonic() > deadline:
            raise ConnectionError(f"{address}: has had no worker for {WORKERLESS_SECONDS} s")
        time.sleep(0.2)
    return int(threads)
