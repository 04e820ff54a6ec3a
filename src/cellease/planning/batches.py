"""Work through a network in batches of macros, which are independent of each other."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from threading import Lock
from typing import NamedTuple

import numpy as np
import polars as pl

from cellease.errors import InputError
from cellease.model.network import Network
from cellease.model.run import Run
from cellease.model.tables import SLOT_TOTALS, Tables, cell_totals, macro_totals, tabulate
from cellease.planning.methods import Method
from cellease.planning.totals import Totals, summarise
from cellease.solvers.threads import Crew

Progress = Callable[[float], None]
"""Told the share of the work that is done, from any thread."""

BATCH_LOADS = 1 << 19


def split(network: Network) -> list[range]:
    """Cut the macros into runs of about `BATCH_LOADS` loads, the same on every machine."""
    bounds, rows = network.cells.bounds.tolist(), max(1, BATCH_LOADS // network.timeline.slots)
    batches, first = [], 0
    for last in range(1, len(bounds)):
        if last == len(bounds) - 1 or bounds[last + 1] - bounds[first] > rows:
            batches.append(range(first, last))
            first = last
    return batches


def plan_network(
    network: Network, method: Method, jobs: int, progress: Progress | None, keep: bool = True
) -> Run:
    """Plan every macro. The long tables are made only if they are to be kept.

    Threads take a batch each if there are enough, and else share each macro's slots.
    """
    if refusal := method.refusal(network):
        raise InputError(refusal)
    method.warm_up(next(network.macros(range(1))))
    batches = split(network)
    crew = Crew(jobs, _counter(network.cells.macro_count * network.timeline.slots, progress))
    if len(batches) < 2 * jobs or not method.is_thread_safe:
        parts = [plan_batch(network, batch, method, crew, keep) for batch in batches]
    else:
        alone = replace(crew, jobs=1)
        parts = crew.each([partial(plan_batch, network, b, method, alone, keep) for b in batches])
    totals = sum((part.totals for part in parts), Totals())
    times = pl.DataFrame(dict(zip(SLOT_TOTALS, np.asarray(totals.by_slot), strict=True)))
    return Run(
        summary=summarise(totals, network, method.name, method.seed),
        timeline=network.timeline,
        cells=pl.concat(part.cells for part in parts),
        macros=pl.concat(part.macros.with_columns(part=n) for n, part in enumerate(parts)),
        times=times.with_columns(pl.col("^.*_price$") / network.cells.macro_count),
        parts=[{name: table.lazy() for name, table in part.tables.items()} for part in parts],
    )


class Planned(NamedTuple):
    """What came of one batch."""

    totals: Totals
    cells: pl.DataFrame
    macros: pl.DataFrame
    tables: Tables


def plan_batch(network: Network, batch: range, method: Method, crew: Crew, keep: bool) -> Planned:
    """Plan and audit some macros."""
    outcomes = [method.plan(macro, crew) for macro in network.macros(batch)]
    ledgers = [ledger for ledger, _ in outcomes]
    return Planned(
        sum((Totals.of(*outcome) for outcome in outcomes), Totals()),
        cell_totals(ledgers, network.cells),
        macro_totals(ledgers),
        tabulate(ledgers, network.cells) if keep else {},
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
