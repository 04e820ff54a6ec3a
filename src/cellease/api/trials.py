"""Try thresholds on a few sites, and measure what they did."""

import os
from datetime import date, datetime, time
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from cellease.api.scenario import Scenario, load
from cellease.errors import InputError, warn
from cellease.inputs.cell_settings import GivenTable
from cellease.inputs.network_reader import NetworkReader
from cellease.inputs.pilot_table import GROUPS, read_groups
from cellease.inputs.threshold_table import read_thresholds
from cellease.model.network import Network
from cellease.nodes.change_request import change_request, for_node
from cellease.nodes.translation import parameters_of, sheet_of
from cellease.notes import sentences
from cellease.phrases import aligned, quantity, quoted
from cellease.results.earlier_files import PROGRAM
from cellease.results.files import result_folder, write_report, write_summary
from cellease.results.summary import FORMAT_VERSION
from cellease.results.text.answer import dates
from cellease.tables.writer import write_table
from cellease.trials.differences import Design
from cellease.trials.measures import UNITS, Measures
from cellease.trials.pilot_job import draw
from cellease.trials.prediction import predict
from cellease.trials.verify_job import Findings, measure
from cellease.version import __version__


class TrialSummary(SimpleNamespace):
    """The keys of a trial's `summary.json`, as attributes."""

    def to_dict(self) -> dict[str, Any]:
        """Return the keys as JSON values."""
        made_by = {"format_version": FORMAT_VERSION, "program": PROGRAM, "version": __version__}
        return made_by | vars(self)

    def __str__(self) -> str:
        def text(value: Any) -> str:
            return value if isinstance(value, str) else "-" if value is None else quantity(value)

        lines = [f"{key:<22}{text(x)}" for key, x in vars(self).items() if np.isscalar(x)]
        rows = [{key: text(x) for key, x in row.items()} for row in self.measures]
        return "\n".join([*lines, "", aligned(rows, labels=2)])


class Trial:
    """What `pilot` and `verify` return: a `summary`, and `tables` by the names of their files."""

    def __init__(self, found: Findings, network: Network) -> None:
        self._inputs, self._notes = network.inputs, (*network.warnings, *found.notes)
        keys = {"warnings": sentences(self._notes), "settings": network.settings.as_record()}
        self.summary, self.tables = TrialSummary(**found.keys, **keys), found.tables
        warn(self._notes, stacklevel=4)

    def write(self, folder: str | os.PathLike[str], report: bool = True) -> list[Path]:
        """Write the tables, `summary.json` and the report of `verify`: all of them, or none."""
        with result_folder(Path(folder), "csv", self._inputs) as (stage, paths):
            for name, table in self.tables.items():
                write_table(table, stage / f"{name}.csv")
            if report and "days" in self.tables:
                from cellease.report.trial_page import trial_page

                write_report(trial_page(self.summary.to_dict(), self.tables["days"]), stage)
            write_summary(self.summary.to_dict(), stage)
        return paths


def pilot(
    scenario: Scenario,
    thresholds: Any,
    sites: int | None = None,
    days: int = 14,
    seed: int = 0,
    node: str | None = None,
    current: Any = None,
) -> Trial:
    """Choose the sites on which to try `thresholds`, and their controls.

    Args:
        thresholds: A file or a frame, as `tune` writes it. `node` and `current` are as in `tune`.
        sites: How many pilot sites. None takes the fewest that show the effects in `days` days.
        seed: Decides which site of each pair is the pilot site.
    """
    for name, value, least in (("sites", sites, 1), ("days", days, 2), ("seed", seed, 0)):
        if value is not None and (value % 1 or value < least):
            raise InputError(f"{name} is {value}; it must be a whole number, at least {least}")
    past = _measures(scenario, None, [])
    given = read_thresholds(thresholds, past.network.cells, past.network.timeline.zone)
    past.network, sheet = given.noted_in(past.network), given.table
    if has_node := node is not None or current is not None:
        past.network, kind, today = for_node(past.network, node, current)
        held = sheet_of(parameters_of(sheet, kind, past.network), kind, past.network)
        sheet = sheet.update(held.drop("from", "to"), on="cell")  # So `verify` replays the node.
    found = draw(past, sheet, sites, days, seed)
    if has_node:
        found.tables.update(change_request(found.tables["thresholds"], kind, past.network, today))
    return Trial(found, past.network)


def verify(
    scenario: Scenario, pilot: Any, from_date: date | str, thresholds: Any = None, kpi: Any = ()
) -> Trial:
    """Measure what changed at the pilot sites from the day `from_date` on.

    Args:
        pilot: A file or a frame with each `macro` and its `group`: pilot or control.
        thresholds: The sheet that was rolled out. It adds the predicted effects.
        kpi: The headings of further rates in the traffic, such as a drop rate.
    """
    past = _measures(scenario, str(from_date), [kpi] if isinstance(kpi, str) else list(kpi or ()))
    groups = GivenTable.read(pilot, "pilot", partial(read_groups, past.macros))
    sites = (np.isin(past.sites, groups.table.filter(group=x)["site"]) for x in GROUPS)
    after = ~past.before & np.isfinite(past.loads).any(axis=0)  # A last day may be too short.
    design = Design._make([*sites, past.is_off, past.before, after])
    network, changes = groups.noted_in(past.network), {}
    if thresholds is not None:
        given = read_thresholds(thresholds, network.cells, network.timeline.zone, is_for_all=False)
        network = given.noted_in(network)
        changes = predict(past, given.table, design.pilot)
    return Trial(measure(past, design, changes), network)


def _measures(scenario: Scenario, from_date: str | None, kpis: list[str]) -> Measures:
    """Read the network with its throughput, volume and KPIs, and find the day of the change."""
    if taken := [name for name in kpis if name in UNITS or not name.strip()]:
        raise InputError(f"--kpi is {quoted(taken[0])}, which is blank or the name of a measure")
    scenario = scenario if isinstance(scenario, Scenario) else load(scenario)
    reader = NetworkReader(scenario._path)
    reader.reads_measurements = True
    network = reader.read(scenario._settings({"traffic.kpi_column": kpis} if kpis else {}))
    first, whole, day = network.timeline.slots, network.timeline, from_date
    if day is not None:
        try:
            midnight = datetime.combine(date.fromisoformat(day), time(), ZoneInfo(whole.zone))
        except ValueError:
            raise InputError(f"--from is {quoted(day)}; write a date as 2026-03-18") from None
        first = whole.slot_at(int(midnight.timestamp()))
    if min(first, whole.slots - first if day else first) * whole.slot_hours < 47:  # Clocks change.
        need = f"--from {day} needs two days on either side" if day else "a pilot needs two days"
        span = dates(whole.describe(0), whole.describe(whole.slots))
        raise InputError(f"{need}, but the traffic is of {span}")
    return Measures(network, scenario._path, first)
