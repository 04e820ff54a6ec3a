"""The result of planning."""

import os
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from cellease.results import files
from cellease.results.batch_files import StoredTablePart
from cellease.results.files import Format
from cellease.results.offer_scores import AREAS, OFFERS
from cellease.results.overloads import OVERLOADS
from cellease.results.places import write_geojson
from cellease.results.result_tables import MANUAL_STEPS, THRESHOLDS, Tables
from cellease.results.run import Run
from cellease.results.statement import BY_CONTRACT, statement_of
from cellease.results.summary import Summary
from cellease.runner.forks import refuse_broken_fork
from cellease.solvers.threads import ThreadPool, thread_count

if TYPE_CHECKING:
    from cellease.report.charts.style import Chart

_EDITED_BY_PEOPLE = THRESHOLDS, MANUAL_STEPS, OFFERS, AREAS, "profiles", "changes", "rollback"


class Result:
    """An audited schedule and its figures, as `plan` and the backtests return them."""

    def __init__(self, run: Run, inputs: tuple[Path, ...], extras: Tables | None = None) -> None:
        self._run_without_fork_check, self._inputs, self._extras = run, inputs, extras or {}

    @property
    def _run(self) -> Run:
        refuse_broken_fork()
        return self._run_without_fork_check

    @property
    def summary(self) -> Summary:
        """The figures of the whole run: the keys of `summary.json`, as attributes."""
        return self._run_without_fork_check.summary

    @cached_property
    def schedule(self) -> pl.DataFrame:
        """One row a small cell and slot."""
        return self._run.scan("schedule").collect()

    @cached_property
    def slots(self) -> pl.DataFrame:
        """One row a macro and slot."""
        return self._run.scan("slots").collect()

    @cached_property
    def leases(self) -> pl.DataFrame | None:
        """One row a tenant, cell and slot; None for a scenario without bids."""
        return self._table("leases")

    @cached_property
    def statement(self) -> pl.DataFrame | None:
        """One row a tenant, month and cell; None unless a contract has a tenant."""
        return statement_of(self._run)

    @cached_property
    def thresholds(self) -> pl.DataFrame | None:
        """The settings that `tune` found, one row a small cell; None for any other result."""
        return self._table(THRESHOLDS)

    @cached_property
    def offers(self) -> pl.DataFrame | None:
        """One row a window that `offer` found or `backtest` was given; else None."""
        return self._table(OFFERS)

    @property
    def areas(self) -> pl.DataFrame | None:
        """One row an area and band, from `offer(common=SHARE)`; else None."""
        return self._run.areas.get(AREAS)

    @cached_property
    def overloads(self) -> pl.DataFrame | None:
        """One row an unbroken overload of a backtest; None for a plan."""
        return self._table(OVERLOADS)

    def _table(self, name: str) -> pl.DataFrame | None:
        return self._run.scan(name).collect() if name in self._run.parts[0] else None

    @property
    def profiles(self) -> pl.DataFrame | None:
        """One row a profile, with its result, from `tune(profiles=N)`; else None."""
        return self._run.profiles.table if self._run.profiles else None

    def scan_schedule(self) -> pl.LazyFrame:
        """Return the schedule as a lazy frame. That of a large run is read from disk."""
        if isinstance(piece := self._run.parts[0]["schedule"], StoredTablePart):
            piece.keep()
        return self._run.scan("schedule")

    def chart(self, name: str = "sleep", macro: str | None = None) -> "Chart":
        """Draw one chart of the report.

        Args:
            name: For one macro: `sleep`, `load`, `carriers`, `throughput`, or a backtest's
                `forecast`. For the network: `revenue`, `electricity_price`, `spectrum_price`,
                `carbon_intensity`, `energy_by_type`, `revenue_by_type`, `map`, `offers`, or a
                backtest's `risk`.
            macro: The macro to show. None takes the first in the report.

        Returns:
            An Altair chart, to show or to `.save()` as PNG, SVG or PDF.

        Raises:
            InputError: There is no such chart or macro.
        """
        from cellease.report.figures import find_figure

        return find_figure(self._run, name, macro).standalone()

    def write(
        self, folder: str | os.PathLike[str], format: Format = "csv", report: bool = True
    ) -> list[Path]:
        """Write the tables, `summary.json` and the report: all of them, or none.

        Args:
            folder: Where to write. An earlier result there is replaced.
            format: The tables' format: `csv` or `parquet`. Settings are always CSV.
            report: Whether to write `report.html`, and each tenant's page.

        Returns:
            The paths of the written files.

        Raises:
            InputError: The format is unknown, or an input file would be replaced.
        """
        with files.result_folder(Path(folder), format, self._inputs) as (stage, paths):
            tables = {x: self._run.pieces(x) for x in self._run.parts[0] if x != BY_CONTRACT}
            tables |= {name: [table] for name, table in self._extras.items()}
            whole = {"profiles": self.profiles, "statement": self.statement}
            tables |= {name: [table] for name, table in whole.items() if table is not None}
            formats = dict.fromkeys(tables, format) | dict.fromkeys(_EDITED_BY_PEOPLE, "csv")
            write, joined = files.write_table_parts, self._run.joined.get
            tasks = [
                partial(write, parts, stage / f"{name}.{formats[name]}", joined(name))
                for name, parts in tables.items()
            ]
            if self._run.places.height:
                tasks.append(partial(write_geojson, self._run, stage))
            if report:
                tasks.append(partial(self._write_report, stage))
            ThreadPool(thread_count(None)).each(tasks)
            files.write_summary(self.summary.to_dict(), stage)
        return paths

    def _write_report(self, folder: Path) -> None:
        from cellease.report.run_page import run_page
        from cellease.report.tenant_pages import write_tenant_pages

        files.write_report(run_page(self._run), folder)
        if self.statement is not None:
            write_tenant_pages(self.statement, folder)

    def __repr__(self) -> str:
        return str(self.summary)

    def _repr_html_(self) -> str:
        from cellease.report.run_page import notebook_view

        return notebook_view(self._run)
