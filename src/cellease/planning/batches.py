"""Work through a network in batches of macros, which are independent of each other."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from threading import Lock

import polars as pl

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
    network: Network, method: Method, jobs: int, progress: Progress | None
) -> tuple[Summary, Tables]:
    """Plan every macro. Threads take a batch each if there are enough, and else share slots."""
    batches = split(network)
    crew = Crew(jobs, _counter(network.cells.macro_count * network.timeline.slots, progress))
    if len(batches) < 2 * jobs:
        parts = [plan_batch(network, batch, method, crew) for batch in batches]
    else:
        alone = replace(crew, jobs=1)
        with ThreadPoolExecutor(jobs) as pool:
            try:
                parts = list(pool.map(lambda b: plan_batch(network, b, method, alone), batches))
            except BaseException:
                crew.stop.set()
                raise
    totals = sum((totals for totals, _ in parts), Totals())
    tables = {name: pl.concat([part[name] for _, part in parts]) for name in parts[0][1]}
    return summarise(totals, network, method.name), tables


def plan_batch(network: Network, batch: range, method: Method, crew: Crew) -> tuple[Totals, Tables]:
    """Plan and audit some macros."""
    planned = [method.plan(macro, crew) for macro in network.macros(batch)]
    totals = sum((Totals.of(*outcome) for outcome in planned), Totals())
    return totals, tabulate([ledger for ledger, _ in planned], network.cells)


def _counter(total: int, progress: Progress | None) -> Callable[[int], None]:
    done, lock = 0, Lock()

    def advance(slots: int) -> None:
        nonlocal done
        if progress:
            with lock:
                done += slots
                progress(done / total)

    return advance
