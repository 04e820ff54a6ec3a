"""Read every input of a scenario into one network."""

from pathlib import Path

import numpy as np

from cellease.files.cells import read_cells
from cellease.files.findings import Findings
from cellease.files.names import CellIndex
from cellease.files.sources import find_sources
from cellease.files.traffic.reader import read_traffic
from cellease.model.network import Network
from cellease.model.profiles import daily_factors
from cellease.model.settings import DEFAULT_ELECTRICITY_PRICE, Settings


def read_network(settings: Settings, folder: Path) -> Network:
    """Read the files that `settings` names, relative to `folder`."""
    findings = Findings("")
    cell_sources = find_sources(settings.cells.file, folder, "cells")
    traffic_sources = find_sources(settings.traffic.file, folder, "traffic")
    cells = read_cells(cell_sources, settings, findings)
    index = CellIndex(cells.names, cells.table["dn"].to_list())
    timeline, traffic = read_traffic(
        traffic_sources, settings.traffic, settings.timezone, index, findings
    )
    electricity = settings.electricity.price
    if electricity is None:
        electricity = DEFAULT_ELECTRICITY_PRICE
        findings.warn(
            f"no electricity price is set, so a British one of {electricity} GBP per kWh is used; "
            "set price under [electricity]"
        )
    spectrum = np.zeros(timeline.slots)
    if settings.spectrum:
        spectrum = (settings.spectrum.price or 0.0) * daily_factors(
            settings.spectrum.profile, timeline
        )
    return Network(
        settings=settings,
        cells=cells,
        timeline=timeline,
        traffic=traffic,
        electricity_price=electricity * daily_factors(settings.electricity.profile, timeline),
        spectrum_price=spectrum,
        currency=settings.currency or "GBP",
        warnings=tuple(findings.warnings),
        inputs=tuple(s.path.resolve() for s in cell_sources + traffic_sources if s.path),
    )
