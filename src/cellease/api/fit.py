"""Measure each cell's figures from meters, throughput and volume."""

import os
from pathlib import Path

import polars as pl

from cellease.api.scenario import Scenario, load
from cellease.errors import warn
from cellease.fitting.fit_job import fit_scenario
from cellease.fitting.kept_back import check_test_days
from cellease.inputs.input_files import InputFiles
from cellease.inputs.meters.fit_inputs import FitInputs
from cellease.results.files import result_folder, write_report, write_summary
from cellease.results.fit_summary import FitRun, FitSummary
from cellease.runner.forks import refuse_broken_fork
from cellease.tables.writer import write_table


class Fit:
    """Fitted figures, as `fit` returns them."""

    def __init__(self, run: FitRun, inputs: tuple[Path, ...]) -> None:
        self._run, self._inputs, self._notes = run, inputs, run.notes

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
        """One row a meter, with its error. It is empty without meters, as is `figures`."""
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
            for name in ("cells", "meters", "figures") if self.summary.meters else ("cells",):
                write_table(getattr(self, name), stage / f"{name}.csv")
            if report:
                from cellease.report.fit_page import fit_page

                write_report(fit_page(self._run), stage)
            write_summary(self.summary.to_dict(), stage)
        return paths

    def __repr__(self) -> str:
        return str(self.summary)


def fit(scenario: Scenario | str | os.PathLike[str], test_days: int | None = None) -> Fit:
    """Measure each cell's figures from whatever evidence the scenario has.

    `[meters]` gives its power, `traffic.throughput_column` its `throughput_mbps`, and
    `traffic.volume_column` its `offload_factor`.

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
    files = InputFiles(scenario._path, keep_going=False)
    inputs = FitInputs(scenario._settings({}), scenario._path, files)
    run = fit_scenario(inputs, test_days)
    warn(run.notes, stacklevel=3)
    return Fit(run, tuple(sorted(files.paths)))
