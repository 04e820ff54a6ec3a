"""A scenario: cells, traffic, prices and policy, read and checked."""

import os
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from cellease.errors import InputError, warn
from cellease.inputs.network_reader import NetworkReader
from cellease.inputs.scenario_file import read_keys
from cellease.model.network import Network
from cellease.notes import NoteKind, of_kind
from cellease.phrases import counted, quoted
from cellease.results.summary import Summary
from cellease.runner.forks import refuse_broken_fork
from cellease.settings.scenario_keys import Settings
from cellease.settings.validation import overridden, validate


class Scenario:
    """Everything that a plan is made from.

    It takes the keys of a scenario file. A Polars or pandas frame can replace any path:
    `Scenario(cells=frame, traffic=frame, policy={"macro_limit": 0.8})`.

    Args:
        cells: The cell list.
        traffic: The load of each cell in each slot.
        **keys: The other keys of a scenario file, with a dict for each table.

    Raises:
        InputError: An input cannot be read, or a key or a value is not valid.
    """

    _needless_warnings: tuple[NoteKind, ...] = ()  # of figures that its maker does not show

    def __init__(self, cells: Any, traffic: Any, **keys: Any) -> None:
        self._read({"cells": cells, "traffic": traffic, **keys}, None)

    @cached_property
    def cells(self) -> pl.DataFrame:
        """The cell list with every figure filled in. Each macro is followed by its small cells."""
        refuse_broken_fork()
        return self._network.cells.as_listed()

    @cached_property
    def traffic(self) -> pl.DataFrame:
        """The `time`, `cell` and `load` that are planned on: with any recorded sleep undone."""
        refuse_broken_fork()
        network = self._network
        loads = np.hstack([network.demand(row) for row in network.cells.macro_rows])
        slots, rows = np.indices(loads.shape, np.uint32).reshape(2, -1)
        times = network.timeline.times.gather(slots)
        cells = network.cells.table["cell"].gather(rows)
        values = pl.Series(loads.ravel(), nan_to_null=True)
        return pl.DataFrame({"time": times, "cell": cells, "load": values})

    def _open(self, keys: dict[str, Any], path: Path | None) -> None:
        """Take the keys. The files that they name are read when they are first needed."""
        refuse_broken_fork()
        self._keys, self._path, self._reader = keys, path, NetworkReader(path)

    def _read(self, keys: dict[str, Any], path: Path | None) -> None:
        self._open(keys, path)
        # It may be meant only for a fit, which needs no cell list that can be planned.
        if not self._settings({}).can_be_fitted:
            self._network = self._with({})
            warn(self._network.warnings, stacklevel=4)

    @cached_property
    def _network(self) -> Network:
        network = self._with({})
        warn(network.warnings, stacklevel=5)
        return network

    def _settings(self, overrides: Mapping[str, Any]) -> Settings:
        return validate(Settings, overridden(self._keys, overrides), self._reader.name)

    def _with(self, overrides: Mapping[str, Any]) -> Network:
        """Return the network with some keys changed. No file is read a second time."""
        return self._reader.read(self._settings(overrides))

    def _warn_of(self, summary: Summary, stacklevel: int) -> None:
        """Pass on the warnings of a run that reading the scenario has not given."""
        given = {*self._network.warnings, *of_kind(summary._notes, *self._needless_warnings)}
        warn([note for note in summary._notes if note not in given], stacklevel + 1)

    def __deepcopy__(self, memo: object) -> "Scenario":
        """Return the scenario itself, which never changes. Gymnasium copies its arguments often."""
        return self

    def __repr__(self) -> str:
        if "_network" not in vars(self):
            return "<Scenario: with measurements, read when it is used>"
        cells, timeline = self._network.cells, self._network.timeline
        small_cells = counted(cells.table.height - cells.macro_count, "small cell")
        return (
            f"<Scenario: {counted(cells.macro_count, 'macro')}, {small_cells}, "
            f"{counted(timeline.slots, 'slot')} from {timeline.describe(0)}>"
        )


def load(path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario file, and the files that it names.

    Args:
        path: The scenario file, in TOML.
        overrides: Keys to change, as with `--set`: `{"policy.macro_limit": 0.8}`.

    Returns:
        The checked scenario.

    Raises:
        InputError: A file cannot be read, or a key or a value is not valid.
    """
    scenario = Scenario.__new__(Scenario)
    scenario._read(overridden(read_keys(Path(path)), overrides or {}), Path(path))
    return scenario


def network_of(scenario: Scenario) -> Network:
    """Return what a scenario holds. Refuse anything else, such as the path of its file."""
    if not isinstance(scenario, Scenario):
        raise InputError(f"scenario is {quoted(scenario)}; make one with cellease.load")
    refuse_broken_fork()
    return scenario._network
