"""Run batches in other processes. Loads and results go through files, not through pipes."""

import multiprocessing
import os
import signal
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager
from pathlib import Path
from threading import Thread
from typing import NamedTuple

from cellease.results.batch_files import BatchFolder
from cellease.runner.batch import Batch
from cellease.solvers.threads import ThreadPool
from cellease.version import __version__

_QUEUED_A_WORKER = 3
_ONE_THREAD = dict.fromkeys(["POLARS_MAX_THREADS", "OPENBLAS_NUM_THREADS"], "1")


class Workers(NamedTuple):
    """Processes that plan batches, on this machine or on others."""

    executor: Executor
    capacity: Callable[[], int]  # how many batches they take at once; raises if all are lost

    def store(
        self,
        make_batch: Callable[[range], Batch],
        spans: list[range],
        work_dir: Path,
        finished: Callable[[Batch], None],
        store_here: Callable[[Batch, BatchFolder], None] | None = None,
    ) -> Iterator[BatchFolder]:
        """Run each batch that is not yet in `work_dir`, and yield the folders of all, in order.

        If it can `store_here`, this process takes a batch itself whenever the workers have enough.
        """
        folders, count = deque[tuple[BatchFolder, Future[None] | None]](), self.capacity()
        pending: dict[Future[None], Batch] = {}

        def wait_until(most: int) -> None:
            nonlocal count
            while len(pending) > most:
                done = wait(pending, 1, FIRST_COMPLETED).done
                count = count if done else self.capacity()
                for future in done:
                    future.result()
                    finished(pending.pop(future))

        for number, batch in enumerate(map(make_batch, spans)):
            folder, future = batch.folder_in(work_dir), None
            wait_until(sum(not other.done() for other in pending))
            if folder.is_whole():
                finished(batch)
            elif store_here and len(pending) >= count * min(_QUEUED_A_WORKER, len(spans) - number):
                store_here(batch, folder)
            else:
                folder.write_series(batch.network.all_series)
                bare = batch.with_series({})
                future = self.executor.submit(_work, __version__, bare, folder)
                pending[future] = bare
            folders.append((folder, future))
            while folders and folders[0][1] not in pending:
                yield folders.popleft()[0]
            wait_until(_QUEUED_A_WORKER * count)
        for folder, future in folders:
            while future in pending:
                wait_until(len(pending) - 1)
            yield folder


@contextmanager
def local_workers(count: int) -> Iterator[Workers]:
    """Start processes on this machine. Unlike Python's own, loky's do not rerun a user's script."""
    import loky

    executor = loky.ProcessPoolExecutor(
        count, initializer=_follow, initargs=(os.getpid(),), env=_ONE_THREAD
    )
    try:
        executor.submit(int)  # This starts them all.
        yield Workers(executor, lambda: count)
    except BrokenExecutor:
        raise MemoryError("a worker was ended, perhaps for lack of memory; lower --jobs") from None
    finally:
        executor.shutdown(kill_workers=True)


def check_version(who: str, package: str, theirs: str | None, ours: str) -> None:
    """Refuse a scheduler or worker that might fail, or whose results might differ."""
    if theirs != ours:
        has = f"{package} {theirs}" if theirs else f"no {package}"
        raise ConnectionError(f"{who} has {has}, but this is {ours}; install the same on all")


def _follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when it does, however that happens."""

    def watch() -> None:
        if (process := multiprocessing.parent_process()) and process.sentinel:
            process.join()  # On Windows, where the id of a parent outlasts it.
        else:
            while os.getppid() == parent:
                time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    Thread(target=watch, daemon=True).start()


def _work(version: str, batch: Batch, folder: BatchFolder) -> None:
    check_version("a worker", "cellease", __version__, version)
    if not folder.is_whole():
        try:
            series = folder.read_series()
        except FileNotFoundError:
            raise OSError(
                f"{folder.path.parent}: a worker cannot see this folder; "
                "it must be on storage that all share, under the same path"
            ) from None
        batch.with_series(series).store(folder, ThreadPool())
