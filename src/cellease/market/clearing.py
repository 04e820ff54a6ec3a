"""Before any cell is planned, clear the tenants' bids or move their demand."""

from dataclasses import replace

import numpy as np

from cellease.arrays import Floats, Integers
from cellease.errors import InputError
from cellease.market.allocation import Requests, TooManyStatesError, allocate
from cellease.market.deferral import defer
from cellease.model.bids import Awards, Bids, unrolled, whole_slots
from cellease.model.macro import Macro
from cellease.model.network import LoadStatistics, Network
from cellease.phrases import quoted

_ROUNDING = 1e-12  # A floor that was averaged or converted may be off in its last digits.


def make_macro(network: Network, row: int, loads: Floats, fit: LoadStatistics) -> Macro:
    """Make the macro in this row of the cell list, ready to be planned."""
    macro, demand = network.macro(row, loads, fit), network.settings.demand
    if macro.bids and network.settings.spectrum:
        return _cleared(macro, macro.bids, network.settings.spectrum.rule)
    if demand and demand.timing == "deadline":
        most_slots = int(60 * (demand.max_delay_minutes or 0) / macro.timeline.slot_seconds + 1e-9)
        moved = defer(macro.demand_rb, macro.spectrum_price, macro.market_rb, most_slots)
        return replace(macro, demand_rb=moved)
    return macro


def recorded_macro(network: Network, row: int, statistics: LoadStatistics | None = None) -> Macro:
    """Make a macro of its demand in all slots, with any sleep that its traffic records."""
    loads, sleep = network.demand(row), network.recorded_sleep(row)
    macro = make_macro(network, row, loads, statistics or network.load_statistics(row, loads))
    if sleep is None:
        return macro
    load, shares = network.recorded(row)["load"], np.asfortranarray(sleep[:, 1:])
    asleep, is_unknown = np.fmax(shares, 0.0), np.isnan(shares)
    return replace(macro, recorded_load=load, recorded_sleep=asleep, is_sleep_unknown=is_unknown)


def _cleared(macro: Macro, bids: Bids, rule: str) -> Macro:
    """Hold a market for each cell and stretch of slots with the same bids, floor and blocks."""
    timeline, slots = macro.timeline, macro.timeline.slots
    edges, market, bid = _markets(macro, bids)
    cell, first = np.divmod(edges[:-1], slots)
    floor = macro.spectrum_price[first[market]]
    offer = np.where(np.isnan(bids.price[bid]), floor, bids.price[bid])
    admitted = np.flatnonzero(offer >= floor - _ROUNDING * np.abs(floor))
    admitted = admitted[np.argsort(market[admitted], kind="stable")]
    market, bid, floor, offer = market[admitted], bid[admitted], floor[admitted], offer[admitted]

    asked, bounds = bids.resource_blocks[bid], np.searchsorted(market, np.arange(len(edges)))
    requests = Requests(bounds, macro.market_rb[first, cell], asked, offer, bids.divisible[bid])
    try:
        granted = allocate(requests, volume_first=rule == "posted")
    except TooManyStatesError as error:
        (failed_market,) = error.args
        raise InputError(
            f"the all-or-nothing bids for {quoted(macro.cell_names[cell[failed_market]])} at "
            f"{timeline.describe(first[failed_market])} add up in too many ways; "
            "give them in whole resource blocks, or make some divisible"
        ) from None
    price = floor if rule == "posted" else offer
    if rule == "uniform":
        unserved = np.full(len(cell), -np.inf)
        np.maximum.at(unserved, market[granted < asked], offer[granted < asked])
        price = np.minimum(np.maximum(unserved[market], floor), offer)

    def by_slot(values: Floats) -> Floats:
        totals = np.bincount(market, values, len(cell)).astype(np.float64)
        return totals.repeat(np.diff(edges)).reshape(-1, slots).T

    start = timeline.starts[first[market]]
    end = start + np.diff(edges)[market] * timeline.slot_seconds
    awards = Awards._make(column[granted > 0] for column in (bid, start, end, granted, price))
    paid = by_slot(granted * price)
    return replace(macro, demand_rb=by_slot(asked), bids_pay=paid, awards=awards)


def _markets(macro: Macro, bids: Bids) -> tuple[Integers, Integers, Integers]:
    """Return the markets' edges, as `cell * slots + slot`, and each pair of a market and a bid."""
    slots, cells = macro.cell_load.shape
    changes = np.flatnonzero(np.diff(macro.spectrum_price, prepend=np.nan) != 0)
    first, last = (bids.row * slots + slot for slot in whole_slots(bids, macro.timeline))
    floors = np.add.outer(np.arange(cells) * slots, changes).ravel()
    blocks = np.flatnonzero(np.diff(macro.market_rb.T, prepend=np.nan) != 0)
    edges = np.unique(np.concatenate([floors, blocks, first, last, [cells * slots]]))
    bid, market = unrolled(np.searchsorted(edges, first), np.searchsorted(edges, last))
    return edges, market, bid
