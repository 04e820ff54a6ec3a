"""Refuse at once to work in a forked process in which Polars would wait for ever.

A fork copies Polars' thread pools without their threads. That is harmless only if the parent had
not started them yet, which importing Polars does not do.
"""

import os
import re
import sys
from functools import cache
from pathlib import Path
from threading import Thread

_POOL_THREAD = re.compile(r"polars-\d|async-executor")
_PROBE_SECONDS = 5

_importer = os.getpid()
_pool_owner: int | None = None  # The process that is known to have started the pools.


def refuse_broken_fork() -> None:
    """Raise an error if this process has Polars' pools, but not their threads."""
    process = os.getpid()
    if _pool_owner not in (None, process) or _probe_hangs(process):
        raise RuntimeError(
            "cellease cannot run in a process that was forked after Polars had started its "
            "threads, because it would hang; start processes with "
            "multiprocessing.get_context('spawn')"
        )


def _note_pools() -> None:
    """Look for the pools' threads just before a fork, where the system lists them."""
    global _pool_owner
    if _pool_owner is None and "polars" in sys.modules:
        for thread in Path("/proc/self/task").glob("*"):
            try:
                if _POOL_THREAD.match((thread / "comm").read_text(errors="replace")):
                    _pool_owner = os.getpid()
            except OSError:  # The thread has just ended.
                continue


@cache
def _probe_hangs(process: int) -> bool:
    """Try a tiny query in a fork. It finds what `_note_pools` was imported too late to see."""
    multiprocessing = sys.modules.get("multiprocessing")
    is_forked = process != _importer or (
        multiprocessing
        and multiprocessing.parent_process()
        and multiprocessing.get_start_method(allow_none=True) == "fork"
    )
    if not is_forked:
        return False
    import polars as pl

    query = pl.LazyFrame({"number": [2, 1]}).sort("number")
    probe = Thread(target=query.collect, daemon=True)
    probe.start()
    probe.join(_PROBE_SECONDS)
    return probe.is_alive()


def watch_forks() -> None:
    """Have each later fork note whether the pools have started."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=_note_pools)
