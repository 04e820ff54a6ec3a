"""Say how a scenario's inputs are read, and everything that is wrong with them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cellease.inputs.network import NetworkReader
from cellease.inputs.scenario import read_settings
from cellease.tables.findings import Findings


def check_scenario(path: Path, overrides: Mapping[str, Any]) -> list[Findings]:
    """Return the findings of each input of the scenario at `path`, with `overrides` applied.

    A wrong key raises `InputError`, since no input can be read with it.
    """
    return NetworkReader(path, keep_going=True).check(read_settings(path, overrides))
