"""Work through a network in batches of macros, which are independent of each other."""

import os
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from threading import Lock
from typing import TypeVar

import numpy as np
import polars as pl

from cellease.disk.folder import check_folder, writing
from cellease.disk.sync import make_folder
from cellease.errors import InputError
from cellease.model.network import Network
from cellease.results.batch_files import BatchFolder, JoinedTables, TemporaryFolder, WorkFolder
from cellease.results.result_tables import SLOT_TOTALS
from cellease.results.run import Run
from cellease.results.summarising import Outcome
from cellease.results.totals import Totals
from cellease.runner.batch import Batch, BatchResult, Job
from cellease.runner.forks import refuse_broken_fork
from cellease.runner.workers import local_workers
from cellease.solvers.compiled import stopwatch
from cellease.solvers.threads import ThreadPool, thread_count

Progress = Callable[[float], None]
"""Told the share of the work that is done, from any thread."""

Folder = str | os.PathLike[str]
Answer = TypeVar("Answer")

BATCH_LOADS = 1 << 19
MOST_IN_MEMORY = 1 << 22
"""The rows of a schedule."""
_FEWEST_FOR_PROCESSES = 4
PROCESSES_FROM_SECONDS = 5.0
"""With so much work left, starting processes costs less than threads lose by waiting."""


@dataclass(frozen=True)
class Runner:
    """Where batches run, and where they are kept once they are finished."""

    jobs: int | None = None
    progress: Progress | None = None
    work_dir: Folder | None = None
    scheduler: str | None = None
    batch_cells: int | None = None  # unset, a batch has about `BATCH_LOADS` loads
    is_one_process: bool = False  # for a job that changes its own state

    def __post_init__(self) -> None:
        refuse_broken_fork()
        thread_count(self.jobs)
        if self.scheduler is not None and self.work_dir is None:
            raise InputError("a scheduler needs a work_dir that its workers can reach too")
        if self.scheduler is not None and not find_spec("distributed"):
            raise InputError("a scheduler needs Dask; install cellease with its cluster extra")

    def stages(self, count: int) -> Iterator["Runner"]:
        """Yield a runner for each of `count` runs, which report their progress as one."""
        for before in range(count):
            yield replace(self, progress=partial(self._report, before, count))

    def _report(self, before: int, count: int, done: float) -> None:
        if self.progress:
            self.progress((before + done) / count)

    def threads(self, total: int) -> ThreadPool:
        """Return this machine's threads, whose reports of progress add up to `total`."""
        done, lock = 0, Lock()

        def advance(slots: int) -> None:
            nonlocal done
            if self.progress:
                with lock:
                    done += slots
                    self.progress(done / total)

        return ThreadPool(thread_count(self.jobs), advance)

    def run(self, network: Network, job: Job, keep: bool = True) -> Run:
        """Do `job` for every macro of `network`. The long tables are made only if `keep` is set."""
        timeline, spans = job.timeline(network), split(network, job.work_a_macro, self.batch_cells)
        if self.scheduler is not None and not job.is_built_in:
            raise InputError("a solver of your own runs on this machine; leave out the scheduler")
        threads = self.threads(network.cells.macro_count * timeline.slots)
        batches = _Batches(network, job, keep, spans, timeline.slots, threads)
        totals, cells, macros, parts, joined = Totals(), [], [], [], None
        if isinstance(self.work_dir, WorkFolder) and self.work_dir.joins_parquet:
            joined = JoinedTables(self.work_dir.path) if job.is_built_in else None
        with closing(self._outcomes(batches)) as outcomes:
            for part, outcome in enumerate(outcomes):
                totals += outcome.totals
                cells.append(outcome.cells)
                macros.append(outcome.macros.with_columns(part=part))
                parts.append(outcome.tables)
                if joined:
                    joined.append(outcome.tables)
        times = pl.DataFrame(dict(zip(SLOT_TOTALS, np.asarray(totals.by_slot), strict=True)))
        by_macro = pl.concat(macros, rechunk=True)
        means = (pl.col("^.*_price$", "carbon_intensity") / pl.col("macros")).fill_nan(None)
        placed = network.cells.table.drop_nulls("latitude")
        return Run(
            summary=job.summarise(Outcome(network, timeline, totals, by_macro)),
            timeline=timeline,
            cells=pl.concat(cells, rechunk=True),
            macros=by_macro,
            times=times.with_columns(means).drop("macros"),
            places=placed.select("cell", "macro", "type", "latitude", "longitude", "azimuth"),
            sites=network.cells.table.select("cell", "site").drop_nulls(),
            parts=parts,
            joined=joined.finish() if joined else {},
        )

    def _outcomes(self, batches: "_Batches") -> Generator[BatchResult, None, None]:
        """Yield each batch's result in order, while later ones may still be running."""
        count, is_built_in = len(batches.spans), batches.job.is_built_in
        # Threads take turns at running Python, so only processes make full use of the cores.
        is_divisible = batches.threads.jobs > 1 and count >= _FEWEST_FOR_PROCESSES
        may_use_processes = is_divisible and is_built_in and not self.is_one_process
        is_large = batches.network.cells.table.height * batches.slots > MOST_IN_MEMORY
        if self.work_dir is not None and is_built_in and (count > 1 or self.scheduler):
            scratch, work_dir = None, Path(self.work_dir).absolute()
        elif may_use_processes or is_large:
            scratch = TemporaryFolder()
            work_dir = scratch.path
        else:
            yield from batches.each(Batch.run)
            return
        scheduler = None if scratch else self.scheduler
        with closing(batches.stored(work_dir, scheduler, may_use_processes)) as folders:
            for folder in folders:
                yield BatchResult.stored_in(folder, scratch)


def split(network: Network, work_a_macro: int, cells: int | None = None) -> list[range]:
    """Group the macros into batches of so many `cells`, or of about equal work, on any machine."""
    work, most = network.cells.bounds, cells or BATCH_LOADS
    if not cells:
        work = work * network.timeline.slots + work_a_macro * np.arange(len(work))
    before, batches, first = work.tolist(), [], 0
    for last in range(1, len(before)):
        if last == len(before) - 1 or before[last + 1] - before[first] > most:
            batches.append(range(first, last))
            first = last
    return batches


@dataclass(frozen=True)
class _Batches:
    """A batch is made, and its loads are read, only when its turn comes."""

    network: Network
    job: Job
    keep: bool
    spans: list[range]
    slots: int
    threads: ThreadPool

    def each(self, work: Callable[[Batch, ThreadPool], Answer]) -> list[Answer]:
        """Threads take a batch each if there are enough, and else share the work within one."""
        if len(self.spans) < 2 * self.threads.jobs or not self.job.is_built_in:
            return [work(self._batch(span), self.threads) for span in self.spans]
        alone = replace(self.threads, jobs=1)

        def turn(span: range) -> Answer:
            return work(self._batch(span), alone)

        return self.threads.each([partial(turn, span) for span in self.spans])

    def stored(
        self, work_dir: Path, scheduler: str | None, may_use_processes: bool
    ) -> Generator[BatchFolder, None, None]:
        """Store every batch's result on disk. A batch that is already there is not run again."""
        check_folder(work_dir, (), ())
        with writing(work_dir):
            make_folder(work_dir)

        def finished(batch: Batch) -> None:
            self.threads.report(batch.network.cells.macro_count * self.slots)

        def store(batch: Batch, threads: ThreadPool) -> BatchFolder:
            if (folder := batch.folder_in(work_dir)).is_whole():
                finished(batch)
            else:
                batch.store(folder, threads)
            return folder

        if scheduler is not None:
            from cellease.runner.cluster import dask_workers

            with dask_workers(scheduler) as workers:
                yield from workers.store(self._batch, self.spans, work_dir, finished)
            return
        # Time the first batch that is not stored. That also compiles once, and not in each process.
        spans, seconds = list(self.spans), 0.0
        while may_use_processes and spans and not seconds:
            batch = self._batch(spans.pop(0))
            was_stored = batch.folder_in(work_dir).is_whole()
            with stopwatch() as watch:
                folder = store(batch, self.threads)
            seconds = 0.0 if was_stored else watch.seconds
            yield folder
        if seconds * len(spans) <= PROCESSES_FROM_SECONDS or len(spans) < 2:
            yield from replace(self, spans=spans).each(store)
            return
        with local_workers(min(self.threads.jobs, len(spans)) - 1) as workers:
            here = partial(Batch.store, threads=replace(self.threads, jobs=1))
            yield from workers.store(self._batch, spans, work_dir, finished, here)

    def _batch(self, span: range) -> Batch:
        return Batch(self.network.of_macros(span), self.job, self.keep)
