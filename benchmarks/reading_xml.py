"""Loading generated 3GPP performance files, beside a bare lxml pass over the same files."""

import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from lxml import etree

from benchmarks.measure import Table, cpu_seconds
from cellease.arrays import Floats
from cellease.inputs.cells.index import CellIndex
from cellease.inputs.traffic.readings import Context
from cellease.inputs.traffic.traffic_reader import read_export
from cellease.settings.traffic_keys import TrafficFile
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import find_sources

_SPACE = "http://www.3gpp.org/ftp/specs/archive/32_series/32.435#measCollec"


class _Shape(NamedTuple):
    files: int
    slots: int  # in each file
    cells: int
    counters: int
    listed: bool = False


def run() -> Iterator[Table]:
    """Time files of several shapes, and watch the memory as a file grows."""
    shapes = [
        _Shape(1, 40, 500, 50),
        _Shape(1, 100, 500, 10),
        _Shape(1, 200, 500, 2),
        _Shape(1, 200, 500, 50, listed=True),
        _Shape(500, 1, 6, 300),
        _Shape(2000, 1, 13, 2),
    ]
    yield Table("Performance files", [_time(shape) for shape in shapes])
    if sys.platform == "linux":
        yield Table("Memory", [_memory(_Shape(1, slots, 500, 50)) for slots in (50, 400)])


def _time(shape: _Shape) -> dict[str, str | float]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        loads = _write(folder, shape)
        megabytes = _megabytes(folder)
        bare, _ = cpu_seconds(lambda: _bare_pass(folder), 3)
        ours, found = cpu_seconds(lambda: _load(folder, shape.cells), 3)
    np.testing.assert_allclose(found, loads)
    return {
        "Form": "lists" if shape.listed else "numbered",
        "Files": shape.files,
        "Counters": shape.counters,
        "Loads": loads.size,
        "MB": megabytes,
        "cellease, s": ours,
        "lxml, s": bare,
        "Ratio": ours / bare,
    }


def _memory(shape: _Shape) -> dict[str, str | float]:
    with TemporaryDirectory() as name:
        loads = _write(Path(name), shape)
        command = [sys.executable, "-m", __name__, name, str(shape.cells)]
        status = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        peak = int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) * 1024 / 1e6
        return {"MB": _megabytes(Path(name)), "Loads": loads.size, "Peak of the process, MB": peak}


def _megabytes(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.iterdir()) / 1e6


def _bare_pass(folder: Path) -> None:
    for path in folder.iterdir():
        for _, element in etree.iterparse(path, tag="{*}measValue"):
            element.clear()


def _load(folder: Path, cells: int) -> Floats:
    options, index = TrafficFile(file=(str(folder),)), CellIndex([f"c{n}" for n in range(cells)])
    sources = find_sources(options.file, Path(), "traffic")
    context = Context(options, "UTC", index, Findings("traffic"))
    return read_export(sources, context).recording.loads(0, cells)


def _write(folder: Path, shape: _Shape) -> Floats:
    """Write the files, with the load as their last two counters, and return the loads."""
    used = np.random.default_rng(0).integers(0, 274, (shape.files * shape.slots, shape.cells))
    others = range(shape.counters - 2)
    names = [*(f"pmOther{n}" for n in others), "RRU.PrbUsedDl", "RRU.PrbAvailDl"]
    head = _elements(names, "measTypes", "measType", shape.listed)
    results = _elements([*map(str, others), "{}", "273"], "measResults", "r", shape.listed)
    for number in range(shape.files):
        with (folder / f"{number}.xml").open("w") as file:
            file.write(f'<?xml version="1.0"?>\n<measCollecFile xmlns="{_SPACE}"><fileHeader/>')
            file.write('<measData><managedElement localDn="ManagedElement=1"/>')
            for slot in range(number * shape.slots, (number + 1) * shape.slots):
                end = np.datetime64("2025-01-01T00:00:00") + np.timedelta64(900 * slot, "s")
                file.write(f'<measInfo><granPeriod duration="PT900S" endTime="{end}Z"/>\n{head}')
                for cell, count in enumerate(used[slot].tolist()):
                    file.write(f'<measValue measObjLdn="GNBDUFunction=1,NRCellDU=c{cell}">\n')
                    file.write(results.format(count) + "</measValue>\n")
                file.write("</measInfo>")
            file.write("</measData></measCollecFile>")
    return used / 273


def _elements(texts: list[str], plural: str, singular: str, listed: bool) -> str:
    if listed:
        return f"<{plural}>{' '.join(texts)}</{plural}>\n"
    return "".join(f'<{singular} p="{p}">{text}</{singular}>\n' for p, text in enumerate(texts, 1))


if __name__ == "__main__":
    _load(Path(sys.argv[1]), int(sys.argv[2]))
    print(Path("/proc/self/status").read_text())
