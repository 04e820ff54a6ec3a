"""Plan one batch of macros, and store its result."""

import hashlib
import json
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple, Protocol, cast

import numpy as np
import polars as pl

from cellease.model.network import Network
from cellease.model.timeline import Timeline
from cellease.model.traffic import Series, TrafficInMemory
from cellease.results.batch_files import BatchFolder, StoredTablePart, TemporaryFolder
from cellease.results.macro_result import MacroResult
from cellease.results.result_tables import Tables, cell_totals, macro_totals, slot_totals, tabulate
from cellease.results.run import Part
from cellease.results.summarising import Outcome
from cellease.results.summary import Summary
from cellease.results.totals import Totals
from cellease.results.year import macro_years
from cellease.solvers.threads import ThreadPool
from cellease.version import __version__


class Job(Protocol):
    """What is done to every macro: planning, a backtest, or deciding a live slot."""

    @property
    def is_built_in(self) -> bool:
        """Whether it runs no user's code, and so may run on any thread or machine."""

    @property
    def work_a_macro(self) -> int:
        """What a macro costs however few its loads, as the number of loads that take as long."""

    def timeline(self, network: Network) -> Timeline:
        """Return the slots of the result, or refuse the network."""

    def run(self, network: Network, row: int, threads: ThreadPool) -> tuple[MacroResult, Totals]:
        """Return the audited schedule and the totals of the macro in this row of the cell list."""

    def summarise(self, outcome: Outcome) -> Summary:
        """Return the summary of all macros."""


class BatchResult(NamedTuple):
    """The totals and tables of one batch."""

    totals: Totals
    cells: pl.DataFrame
    macros: pl.DataFrame
    tables: Part

    @classmethod
    def stored_in(cls, folder: BatchFolder, scratch: TemporaryFolder | None) -> "BatchResult":
        """Read a result from `folder`, but leave its long tables on disk."""
        figures, files = folder.read()
        pieces = {name: StoredTablePart(path, scratch) for name, path in files.items()}
        cells, macros = (pieces.pop(name).lazy().collect() for name in ("cells", "macros"))
        return cls(Totals.from_arrays(figures), cells, macros, pieces)


class Batch(NamedTuple):
    """Some macros as a network of their own, and what to do with them."""

    network: Network
    job: Job
    keep: bool  # make the long tables

    def with_series(self, series: Series) -> "Batch":
        """Return the batch with other traffic."""
        return self._replace(network=replace(self.network, traffic=TrafficInMemory(series)))

    def run(self, threads: ThreadPool) -> BatchResult:
        """Do the job. Several macros get one of the `threads` each; a single one uses them all."""
        network, job = self.network, self.job
        macros = [partial(job.run, network, row) for row in network.cells.macro_rows]
        if len(macros) > 1 and job.is_built_in:
            results = threads.each([partial(run, replace(threads, jobs=1)) for run in macros])
        else:
            results = [run(threads) for run in macros]
        macro_results = [macro_result for macro_result, _ in results]
        timeline = job.timeline(network)
        years, by_day = macro_years(macro_results, timeline)
        by_slot = sum(slot_totals(macro_result, timeline) for macro_result in macro_results)
        totals = sum((totals for _, totals in results), Totals(by_slot=by_slot, by_day=by_day))
        cells = cell_totals(macro_results, network.cells)
        by_macro = macro_totals(macro_results).hstack(years)
        tables = tabulate(macro_results, network, timeline) if self.keep else {}
        return BatchResult(totals, cells, by_macro, tables)

    def store(self, folder: BatchFolder, threads: ThreadPool) -> None:
        """Do the job on `threads`, and write the result to `folder`."""
        totals, cells, macros, tables = self.run(threads)
        folder.write(totals.as_arrays(), cast(Tables, {"cells": cells, "macros": macros, **tables}))

    def folder_in(self, work_dir: Path) -> BatchFolder:
        """Return the batch's folder in `work_dir`, named by everything that affects its result."""
        network = self.network
        periods = [repr(rule.period) for rule in network.keep_awake_rules]
        words = [__version__, repr(self.job), self.keep, repr(network.timeline), periods]
        words += [network.settings.as_record(), network.tenants, network.cells.table.write_csv()]
        words += [network.has_throughput, *network.contracts.values()]
        digest = hashlib.sha256(json.dumps(words).encode())
        for array in (
            *network.all_series.values(),
            *(network.electricity_price, network.spectrum_price, network.carbon_intensity),
            *(network.bids or ()),
            *(rule.cells for rule in network.keep_awake_rules),
        ):
            digest.update(np.ascontiguousarray(array).data)
        return BatchFolder(work_dir / digest.hexdigest()[:32])
