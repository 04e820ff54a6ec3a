"""One macro and its small cells: all that is needed to plan them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.model.bids import Awards, Bids
from cellease.model.cells import Hardware
from cellease.model.contracts import Contract, Promised, kept_asleep
from cellease.model.throughput import load_limits
from cellease.model.timeline import Timeline
from cellease.settings.policy import Policy
from cellease.settings.scenario_keys import Settings

_BY_SLOT = (
    *("load", "cell_load", "estimated_load", "recorded_load", "recorded_sleep"),
    *("is_sleep_unknown", "keep_awake", "demand_rb", "bids_pay"),
    *("electricity_price", "spectrum_price", "carbon_intensity"),
)


@dataclass(frozen=True, eq=False)
class Macro:
    """A macro's cells, traffic, prices and demand.

    Its loads and demand lie cell by cell in memory, where NumPy is quicker than slot by slot.
    """

    name: str
    cell_names: list[str]
    first_row: int  # the macro's own, in the cell list
    timeline: Timeline
    settings: Settings
    own: Hardware  # of the macro: arrays of one entry
    cells: Hardware
    is_saving_assumed: Flags  # (cells,)
    load: Floats  # (slots,), the macro's own
    cell_load: Floats  # (slots, cells)
    keep_awake: Flags  # (slots, cells)
    demand_rb: Floats  # (slots, cells)
    electricity_price: Floats  # (slots,), per kWh
    spectrum_price: Floats  # (slots,), per resource block per hour
    carbon_intensity: Floats  # (slots,), g of CO2 per kWh; zeros without [carbon]
    bids: Bids | None
    contracts: tuple[Contract, ...] = ()  # of its cells
    awards: Awards | None = None  # once the bids have been cleared
    bids_pay: Floats | None = None  # (slots, cells): what the awards come to, per hour
    estimated_load: Floats | None = None  # `cell_load` with its gaps filled, in a simulation
    # If the traffic records sleep:
    recorded_load: Floats | None = None  # (slots, 1 + cells): before the demand was restored
    recorded_sleep: Floats | None = None  # (slots, cells): the share of the slot
    is_sleep_unknown: Flags | None = None  # (slots, cells): there `recorded_sleep` is 0

    @property
    def policy(self) -> Policy:
        """What the operator aims at and allows."""
        return self.settings.policy

    @cached_property
    def limit(self) -> float:
        """The load up to which the macro may take offload."""
        return float(load_limits(self.own.throughput_mbps[0], self.policy))

    @cached_property
    def keep_asleep(self) -> Flags:
        """Where a contract holds a cell asleep: (slots, cells)."""
        return kept_asleep(self.contracts, self.cell_names, self.timeline)

    def promise_of(self, contract: Contract) -> tuple[Floats, Floats]:
        """Return the blocks of a contract's tenant, and what they cost per hour: each (slots,)."""
        blocks = np.where(contract.slots(self.timeline), contract.resource_blocks, 0.0)
        return blocks, blocks * (self.spectrum_price if contract.price is None else contract.price)

    @cached_property
    def promised(self) -> Promised:
        """What the contracts of each cell add up to."""
        sums = np.zeros((2, *self.cell_load.shape))
        for contract in self.contracts:
            sums[:, :, self.cell_names.index(contract.cell)] += self.promise_of(contract)
        return Promised(sums[0], sums[1] * self.timeline.slot_hours)

    @cached_property
    def market_rb(self) -> Floats:
        """The blocks that no contract gives to a tenant: (slots, cells)."""
        if not self.contracts:
            return self.cells.resource_blocks[:, None].repeat(len(self.load), axis=1).T
        return np.maximum(self.cells.resource_blocks - self.promised.blocks, 0.0)

    @cached_property
    def loads(self) -> Floats:
        """The macro's own load and then each small cell's, slot by slot: (slots, 1 + cells)."""
        return np.ascontiguousarray(np.vstack([self.load, self.cell_load.T]).T)

    @property
    def carried_load(self) -> Floats:
        """The small cells' loads as far as they are known or estimated."""
        return self.cell_load if self.estimated_load is None else self.estimated_load

    @property
    def is_sector(self) -> bool:
        """Whether a small cell takes offload or shares a radio, so that values do not add up."""
        own_radios = list(range(1, len(self.cell_names) + 1))
        return any(self.cells.takes_offload.tolist()) or self.cells.radio.tolist() != own_radios

    def in_its_period(self) -> "Macro":
        """Return the macro from its first known load to its last. Contracts hold outside it too."""
        return self if self.contracts else self.during(self.timeline.part(*period_of(self.load)))

    def during(self, timeline: Timeline) -> "Macro":
        """Return the macro in a part of its timeline. Its first slot stands in for earlier ones."""
        if timeline == self.timeline:
            return self
        part = self.timeline.slots_of(timeline)
        slots = part if part.start >= 0 else np.arange(part.start, part.stop).clip(0)
        parts = {name: x[slots] for name in _BY_SLOT if (x := getattr(self, name)) is not None}
        return replace(self, timeline=timeline, **parts)


def period_of(macro_load: Floats) -> tuple[int, int]:
    """Return the first slot with a load, and the slot after the last. With no load, it is all."""
    is_known = ~np.isnan(macro_load)
    return int(is_known.argmax()), len(is_known) - int(is_known[::-1].argmax())
