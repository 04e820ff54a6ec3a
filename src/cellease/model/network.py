"""A scenario once it has been read, and the part of it that concerns one macro."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Protocol

import numpy as np

from cellease.model.arrays import Floats
from cellease.model.cells import Cells, Hardware
from cellease.model.demand import cheapest_delay
from cellease.model.profiles import load_factors
from cellease.model.settings import Policy, Settings
from cellease.model.timeline import Timeline


class Traffic(Protocol):
    """The load of every cell in every slot, handed out a few cells at a time."""

    def loads(self, first: int, last: int) -> Floats:
        """Return (slots, cells) for rows `first` to `last - 1` of the cell list; NaN if missing."""


@dataclass(frozen=True)
class Macro:
    """One macro and its small cells: all that is needed to plan them."""

    name: str
    cell_names: list[str]
    first_row: int  # the macro's own, in the cell list
    timeline: Timeline
    settings: Settings
    own: Hardware  # of the macro: arrays of one entry
    cells: Hardware
    load: Floats  # (slots,), the macro's own
    cell_load: Floats  # (slots, cells)
    demand_rb: Floats  # (slots, cells)
    electricity_price: Floats  # (slots,), per kWh
    spectrum_price: Floats  # (slots,), per resource block per hour

    @property
    def policy(self) -> Policy:
        """What the operator aims at and allows."""
        return self.settings.policy


@dataclass(frozen=True)
class Network:
    """Cells, traffic and prices on one timeline."""

    settings: Settings
    cells: Cells
    timeline: Timeline
    traffic: Traffic
    electricity_price: Floats  # (slots,)
    spectrum_price: Floats  # (slots,); zeros when nothing is leased
    currency: str
    warnings: tuple[str, ...]
    inputs: tuple[Path, ...]  # the files that it was read from

    def macros(self, batch: range) -> Iterator[Macro]:
        """Yield the macros with these positions."""
        bounds = self.cells.bounds[batch.start : batch.stop + 1].tolist()
        loads = self.traffic.loads(bounds[0], bounds[-1])
        for first, last in pairwise(bounds):
            yield self._macro(first, last, loads[:, first - bounds[0] : last - bounds[0]])

    def _macro(self, first: int, last: int, loads: Floats) -> Macro:
        settings, cells = self.settings, self.cells.hardware(first + 1, last)
        load, cell_load = loads[:, 0].copy(), loads[:, 1:].copy()
        electricity, spectrum = self.electricity_price, self.spectrum_price
        if settings.electricity.profile == "load":
            electricity = electricity * load_factors(load, load)
        demand_rb = np.zeros_like(cell_load)
        if settings.spectrum and settings.demand:
            if settings.spectrum.profile == "load":
                spectrum = spectrum * load_factors(load, load)
            demand_rb = cell_load * (settings.demand.share * cells.resource_blocks)
            if settings.demand.timing == "shifted":
                demand_rb = np.roll(
                    demand_rb, cheapest_delay(demand_rb, spectrum, self.timeline), 0
                )
        return Macro(
            name=self.cells.names[first],
            cell_names=self.cells.names[first + 1 : last],
            first_row=first,
            timeline=self.timeline,
            settings=settings,
            own=self.cells.hardware(first, first + 1),
            cells=cells,
            load=load,
            cell_load=cell_load,
            demand_rb=np.fmax(demand_rb, 0.0),  # Demand that is not known cannot be billed.
            electricity_price=electricity,
            spectrum_price=spectrum,
        )
