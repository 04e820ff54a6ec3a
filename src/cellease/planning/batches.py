"""Work through a network in batches of macros, which are independent of each other."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from threading import Lock
from typing import NamedTuple, Protocol

import numpy as np
import polars as pl

from cellease.model.arrays import Floats
from cellease.model.ledger import Ledger
from cellease.model.network import Network
from cellease.model.run import Run
from cellease.model.summary import Summary
from cellease.model.tables import SLOT_TOTALS, Tables, cell_totals, macro_totals, tabulate
from cellease.model.timeline import Timeline
from cellease.planning.totals import Totals
from cellease.solvers.threads import Crew

Progress = Callable[[float], None]
"""Told the share of the work that is done, from any thread."""

BATCH_LOADS = 1 << 19


class Job(Protocol):
    """What is done to every macro: planning, or a backtest."""

    @property
    def is_thread_safe(self) -> bool:
        """Whether several batches may run at once."""

    def timeline(self, network: Network) -> Timeline:
        """Return the slots of the result, or refuse the network."""

    def run(self, network: Network, row: int, loads: Floats, crew: Crew) -> tuple[Ledger, Totals]:
        """Return the audited schedule and the totals of the macro in this row of the cell list."""

    def summarise(self, totals: Totals, network: Network) -> Summary:
        """Put the totals of all macros together with what they are totals of."""


class Outcome(NamedTuple):
    """What came of one batch."""

    totals: Totals
    cells: pl.DataFrame
    macros: pl.DataFrame
    tables: Tables


def split(network: Network) -> list[range]:
    """Cut the macros into runs of about `BATCH_LOADS` loads, the same on every machine."""
    bounds, rows = network.cells.bounds.tolist(), max(1, BATCH_LOADS // network.timeline.slots)
    batches, first = [], 0
    for last in range(1, len(bounds)):
        if last == len(bounds) - 1 or bounds[last + 1] - bounds[first] > rows:
            batches.append(range(first, last))
            first = last
    return batches


def run_network(
    network: Network, job: Job, jobs: int, progress: Progress | None, keep: bool = True
) -> Run:
    """Do the job for every macro. The long tables are made only if they are to be kept.

    Threads take a batch each if there are enough, and else share the work within one.
    """
    timeline, batches = job.timeline(network), split(network)
    crew = Crew(jobs, _counter(network.cells.macro_count * timeline.slots, progress))
    if len(batches) < 2 * jobs or not job.is_thread_safe:
        parts = [run_batch(network, batch, job, crew, keep) for batch in batches]
    else:
        alone = replace(crew, jobs=1)
        parts = crew.each([partial(run_batch, network, b, job, alone, keep) for b in batches])
    totals = sum((part.totals for part in parts), Totals())
    times = pl.DataFrame(dict(zip(SLOT_TOTALS, np.asarray(totals.by_slot), strict=True)))
    return Run(
        summary=job.summarise(totals, network),
        timeline=timeline,
        cells=pl.concat(part.cells for part in parts),
        macros=pl.concat(part.macros.with_columns(part=n) for n, part in enumerate(parts)),
        times=times.with_columns(pl.col("^.*_price$") / network.cells.macro_count),
        parts=[{name: table.lazy() for name, table in part.tables.items()} for part in parts],
    )


def run_batch(network: Network, batch: range, job: Job, crew: Crew, keep: bool) -> Outcome:
    """Do the job for some macros. Threads take a macro each if there are several."""
    macros = [partial(job.run, network, row, loads) for row, loads in network.loads(batch)]
    if len(batch) > 1 and job.is_thread_safe:
        results = crew.each([partial(run, replace(crew, jobs=1)) for run in macros])
    else:
        results = [run(crew) for run in macros]
    ledgers = [ledger for ledger, _ in results]
    return Outcome(
        sum((totals for _, totals in results), Totals()),
        cell_totals(ledgers, network.cells),
        macro_totals(ledgers),
        tabulate(ledgers, network) if keep else {},
    )


def stages(progress: Progress | None, count: int) -> list[Progress | None]:
    """Split the reporting of progress among runs that follow each other."""

    def stage(before: int) -> Progress | None:
        return progress and (lambda done: progress((before + done) / count))

    return list(map(stage, range(count)))


def _counter(total: int, progress: Progress | None) -> Callable[[int], None]:
    done, lock = 0, Lock()

    def advance(slots: int) -> None:
        nonlocal done
        if progress:
            with lock:
                done += slots
                progress(done / total)

    return advance
