"""Prepare a network for a kind of node, and list what to change on the nodes."""

from dataclasses import replace
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
import polars as pl

from cellease.errors import InputError
from cellease.inputs.cell_settings import GivenTable
from cellease.inputs.cells.index import CellIndex
from cellease.model.network import Network
from cellease.model.timeline import DAY_SECONDS, wall_clock
from cellease.nodes.current_file import read_current
from cellease.nodes.ericsson import ERICSSON
from cellease.nodes.node_kind import Node, Values
from cellease.nodes.three_gpp import THREE_GPP
from cellease.nodes.translation import parameters_of
from cellease.notes import NoteKind
from cellease.phrases import quoted
from cellease.results.result_tables import Tables

NODES = {"3gpp": THREE_GPP, "ericsson": ERICSSON}
_COLUMNS = dict.fromkeys(("cell", "object", "parameter", "old", "new"), pl.String())

NOT_TRIED = NoteKind("no real {node} node was tried; {advice}")
ONLY_A_WISH = NoteKind("the node has no minimum times; each shorter sleep is an early wake-up")
RULES_UNKNOWN = NoteKind("a node knows no protected cell or daily keep_awake, so none is replayed")
NOT_GIVEN = NoteKind("{file}: lacks {name} of {cells:listed}; no replay or rollback can use it")
CLOCKS_CHANGE = NoteKind(
    "the node's hours are in UTC, so when the clocks change in {zone} they move on the local "
    "clock: later in summer, earlier in winter; make a new change request then"
)


def for_node(network: Network, name: Any, current: Any) -> tuple[Network, Node, Values | None]:
    """Return the network as the node sees it, with warnings; the node; and today's values."""
    if (node := NODES.get(name)) is None:
        raise InputError(f"node is {name or 'not given'}; it must be {' or '.join(NODES)}")
    notes, today, policy = [NOT_TRIED(node=name, advice=node.advice)], None, network.settings.policy
    days = network.timeline.start + DAY_SECONDS * np.arange(366)
    if np.ptp(wall_clock(days, network.timeline.zone) - days):
        notes.append(CLOCKS_CHANGE(zone=network.timeline.zone))
    if policy.min_sleep_minutes or policy.min_awake_minutes:
        notes.append(ONLY_A_WISH())
        network = replace(network, settings=network.settings.without_minimum_times())
    if current is not None:
        read = partial(read_current, node, CellIndex.of(network.cells))
        given = GivenTable.read(current, "current", read)
        if given.table.is_empty():
            raise InputError(f"{given.name}: gives no parameter of any cell")
        network = given.noted_in(network)
        today = {(cell, name): value for cell, name, value in given.table.drop_nulls().rows()}
        for x in node.parameters:
            holders = dict.fromkeys(network.cells.table.drop_nulls("macro")[x.stands_on])
            if absent := [cell for cell in holders if (cell, x.name) not in today]:
                notes.append(NOT_GIVEN(file=given.name, name=x.name, cells=absent))
    return network.with_warnings(*notes), node, today


def without_daily_rules(network: Network, sheet: pl.DataFrame) -> Network:
    """Free the cells that a node lets sleep. The rules of other cells still bind the baselines."""
    sleeping = sheet.filter(pl.col("sleep_below_load") > 0)["cell"].implode()
    sleeps = network.cells.table["cell"].is_in(sleeping).to_numpy()
    rules = network.keep_awake_rules
    if not any((x.cells & sleeps).any() for x in rules if not x.period.is_dated):
        return network
    rules = tuple(x if x.period.is_dated else replace(x, cells=x.cells & ~sleeps) for x in rules)
    return replace(network, keep_awake_rules=rules).with_warnings(RULES_UNKNOWN())


def change_request(
    sheet: pl.DataFrame, node: Node, network: Network, today: Values | None
) -> Tables:
    """Make `changes`, and with today's values `rollback`, for any rows of a sheet."""
    new, old, switch = parameters_of(sheet, node, network), today or {}, node.parameters[0]
    for rule in (x for x in network.keep_awake_rules if not (x.period.first or x.period.last)):
        for cell in compress(network.cells.names, rule.cells):
            if new.get((cell, switch.name)) == switch.allowed[1]:
                raise InputError(f"{quoted(cell)} must stay awake; set its sleep_below_load to 0")
    keys = sorted(new, key=lambda key: new[key] == switch.allowed[1])  # Cells are switched on last.
    rows = [(x[0], node.managed_object, x[1], old.get(x), new[x]) for x in keys]
    changes = pl.DataFrame([x for x in rows if x[3] != x[4]], _COLUMNS, orient="row")
    rollback = changes.drop_nulls("old").reverse().with_columns(old="new", new="old")
    return {"changes": changes} if today is None else {"changes": changes, "rollback": rollback}
