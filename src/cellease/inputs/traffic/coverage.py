"""Compare the cells that the traffic has with those of the cell list."""

import numpy as np
import polars as pl

from cellease.arrays import Integers
from cellease.errors import InputError
from cellease.inputs.traffic.counters.selection import no_usable_counter, why_counters_lack
from cellease.inputs.traffic.readings import Context
from cellease.notes import NoteKind
from cellease.phrases import listed
from cellease.tables.formats.sources import Source
from cellease.tables.reader import is_note

CELLS_NOT_LISTED = NoteKind(
    "{files}: left out the traffic of {cells:counted cell} not in the cell list: {cells:listed}"
)
NO_CELL_MATCHES = NoteKind(
    "{files}: no cell matches the cell list; the traffic has {unlisted:listed}, and the list has "
    "{known:listed}"
)
CELLS_WITHOUT_TRAFFIC = NoteKind("{files}: no traffic for {cells:counted cell}: {cells:listed}")


def account_for_cells(
    files: str, sources: list[Source], counts: Integers, has_rows: bool, context: Context
) -> None:
    """Refuse traffic without a load of a listed cell, and warn of cells that only one side has."""
    names = pl.Series([name for name in context.unlisted if name.strip()], dtype=pl.String)
    unlisted, known = names.filter(~is_note(names, "")).to_list(), context.index.names
    if not has_rows and unlisted:
        raise InputError(NO_CELL_MATCHES(files=files, unlisted=unlisted, known=list(known)))
    if not has_rows and any(source.kind == "xml" for source in sources):
        cause = no_usable_counter(list(context.counters), context.options)
        raise InputError(f"{files}: {cause}")
    is_xml = all(source.kind == "xml" for source in sources)
    if is_xml and (lack := why_counters_lack(list(context.counters), context.options)):
        raise InputError(f"{files}: {lack}")
    if not counts.any():
        missing = " and ".join(context.findings.facts.get("read as missing", []))
        why = f"; {missing} count as missing" if missing else ""
        raise InputError(f"{files}: has no load for any cell of the cell list{why}")
    if unlisted:
        context.findings.warn(CELLS_NOT_LISTED(files=files, cells=unlisted))
    if not context.is_part:
        warn_of_silent_cells(files, counts, context)


def warn_of_silent_cells(files: str, counts: Integers, context: Context) -> None:
    """Warn of the listed cells that have no load."""
    silent = [context.index.names[row] for row in np.flatnonzero(counts == 0).tolist()]
    context.findings.fact("cells without traffic", listed(silent) or "none")
    if silent:
        context.findings.warn(CELLS_WITHOUT_TRAFFIC(files=files, cells=silent))
