"""Fit each cell's power figures to meter readings."""

import os
from pathlib import Path

import polars as pl

from cellease.api.scenario import Scenario, load, warn
from cellease.fitting.job import check_test_days, fit_meters
from cellease.inputs.meters.reader import read_metering
from cellease.results.files import result_folder, write_report, write_summary
from cellease.results.fit import FitRun, FitSummary
from cellease.runner.forks import refuse_broken_fork
from cellease.tables.writer import write_table


class Fit:
    """Fitted power figures, as `fit` returns them."""

    def __init__(self, run: FitRun, inputs: tuple[Path, ...]) -> None:
        self._run, self._inputs = run, inputs

    @property
    def summary(self) -> FitSummary:
        """The keys of `summary.json`, as attributes."""
        return self._run.summary

    @property
    def cells(self) -> pl.DataFrame:
        """The cell list with the fitted figures, which a scenario takes as it is."""
        return self._run.cells

    @property
    def meters(self) -> pl.DataFrame:
        """One row a meter, with its error."""
        return self._run.meters

    @property
    def figures(self) -> pl.DataFrame:
        """One row a cell and figure, with its interval and its source."""
        return self._run.figures

    def write(self, folder: str | os.PathLike[str], report: bool = True) -> list[Path]:
        """Write the tables, `summary.json` and the report: all of them, or none.

        Args:
            folder: Where to write. An earlier result there is replaced.
            report: Whether to write `report.html`.

        Returns:
            The paths of the written files.

        Raises:
            InputError: An input file would be replaced.
        """
        with result_folder(Path(folder), "csv", self._inputs) as (stage, paths):
            for name in ("cells", "meters", "figures"):
                write_table(getattr(self, name), stage / f"{name}.csv")
            if report:
                from cellease.report.fit import fit_page

                write_report(fit_page(self._run), stage)
            write_summary(self.summary.as_record(), stage)
        return paths

    def __repr__(self) -> str:
        return str(self.summary)


def fit(scenario: Scenario | str | os.PathLike[str], test_days: int | None = None) -> Fit:
    """Fit `idle_w`, the load term and `sleep_w` of each cell to the scenario's `[meters]`.

    Args:
        scenario: A scenario, or its file. Its cell list needs no macros, and its types no figures.
        test_days: The last days, which are not fitted and give the error. 0 fits all. None keeps
            back a fifth of the days to measure the error, and then fits on all.

    Returns:
        The cell list with its figures, each meter's error, and what sleep has saved.

    Raises:
        InputError: An input cannot be read, or no reading can be matched with traffic.
    """
    refuse_broken_fork()
    check_test_days(test_days)
    scenario = scenario if isinstance(scenario, Scenario) else load(scenario)
    metering = read_metering(scenario._settings({}), scenario._path, {})
    run = fit_meters(metering, test_days)
    warn(run.summary.warnings, stacklevel=3)
    return Fit(run, metering.inputs)
