"""Write an example scenario."""

from importlib.resources import files
from pathlib import Path

from cellease.disk.folder import staged
from cellease.errors import InputError
from cellease.inputs.demo.hetnet import hetnet_network
from cellease.inputs.demo.sectors import sectors_network
from cellease.tables.writer import write_table

_NETWORKS = {"hetnet": hetnet_network, "sectors": sectors_network}


def write_demo(folder: Path, example: str = "hetnet") -> Path:
    """Write the scenario, its cells and its traffic, but not over files that have been edited."""
    cells, traffic = _NETWORKS[example]()
    with staged(folder) as stage:
        (stage / "scenario.toml").write_bytes((files(__package__) / f"{example}.toml").read_bytes())
        write_table(cells, stage / "cells.csv")
        write_table(traffic, stage / "generated-traffic.csv")
        for new in stage.iterdir():
            old = folder / new.name
            if old.is_file() and old.read_bytes() != new.read_bytes():
                raise InputError(
                    f"{old}: differs from the example and would be overwritten; choose another "
                    "folder, or run `cellease plan` on the scenario as it is"
                )
    return folder / "scenario.toml"
