"""Say how a scenario's inputs are read, and everything that is wrong with them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cellease.files.findings import Findings
from cellease.files.network import NetworkReader
from cellease.files.scenario import read_keys
from cellease.model.validation import overridden, validate


def check_scenario(path: Path, overrides: Mapping[str, Any]) -> list[Findings]:
    """Return the findings of each input. Wrong keys raise, since nothing can be read with them."""
    settings = validate(overridden(read_keys(path), overrides), str(path))
    return NetworkReader(path, keep_going=True).check(settings)
