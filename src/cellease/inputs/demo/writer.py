"""Write an example scenario."""

from importlib.resources import files
from pathlib import Path

from cellease.disk.folder import refuse_edited, staged
from cellease.inputs.demo.hetnet import hetnet_network
from cellease.inputs.demo.meters import generated_readings
from cellease.inputs.demo.sectors import sectors_network, with_throughput
from cellease.tables.writer import write_table

_NETWORKS = {"hetnet": hetnet_network, "sectors": sectors_network}


def write_demo(folder: Path, example: str = "hetnet") -> Path:
    """Write the scenario and the tables that it names, but not over files that have been edited."""
    cells, traffic = _NETWORKS[example]()
    with staged(folder) as stage:
        (stage / "scenario.toml").write_bytes((files(__package__) / f"{example}.toml").read_bytes())
        write_table(cells, stage / "cells.csv")
        if example == "sectors":
            write_table(generated_readings(cells, traffic), stage / "generated-meters.csv")
            traffic = with_throughput(cells, traffic)
        write_table(traffic, stage / "generated-traffic.csv")
        refuse_edited(stage, folder, "the example")
    return folder / "scenario.toml"
