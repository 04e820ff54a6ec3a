"""Write an example scenario."""

import tomllib
from importlib.resources import files
from pathlib import Path
from typing import Any

from cellease.disk.folder import refuse_edited, staged
from cellease.inputs.demo import example_networks as examples
from cellease.tables.writer import write_table

_NETWORKS = {"hetnet": examples.hetnet_network, "sectors": examples.sectors_network}


def demo_keys() -> dict[str, Any]:
    """Return the keys of the default example, with frames in place of its files."""
    cells, traffic = examples.hetnet_network()
    keys = tomllib.loads((files(__package__) / "hetnet.toml").read_text(encoding="utf-8"))
    return keys | {"cells": cells, "traffic": traffic}


def write_demo(folder: Path, example: str = "hetnet") -> Path:
    """Write the scenario and the tables that it names, but not over files that have been edited."""
    cells, traffic = _NETWORKS[example]()
    with staged(folder) as stage:
        (stage / "scenario.toml").write_bytes((files(__package__) / f"{example}.toml").read_bytes())
        write_table(cells, stage / "cells.csv")
        if example == "sectors":
            makers = {"meters": examples.generated_readings, "traffic": examples.with_throughput}
            for name, make in makers.items():
                rows = make(cells, traffic)
                is_later = rows["time"] >= examples.TRIAL_START
                write_table(rows.filter(~is_later), stage / f"generated-{name}.csv")
                write_table(rows.filter(is_later), stage / f"generated-{name}-trial.csv")
        else:
            write_table(traffic, stage / "generated-traffic.csv")
        refuse_edited(stage, folder, "the example")
    return folder / "scenario.toml"
