"""Work through a network in batches of macros, which are independent of each other."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from threading import Lock

import polars as pl

from cellease.errors import InputError
from cellease.model.network import Network
from cellease.model.summary import Summary
from cellease.model.tables import Tables, tabulate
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
) -> tuple[Summary, Tables]:
    """Plan every macro, and return the tables too if they are to be kept.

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
    totals = sum((totals for totals, _ in parts), Totals())
    tables = {name: pl.concat([part[name] for _, part in parts]) for name in parts[0][1]}
    return summarise(totals, network, method.name, method.seed), tables


def plan_batch(
    network: Network, batch: range, method: Method, crew: Crew, keep: bool
) -> tuple[Totals, Tables]:
    """Plan and audit some macros."""
    planned = [method.plan(macro, crew) for macro in network.macros(batch)]
    totals = sum((Totals.of(*outcome) for outcome in planned), Totals())
    return totals, tabulate([ledger for ledger, _ in planned], network.cells) if keep else {}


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
