"""What each tenant was promised, got and owes by contract."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from cellease.model.timeline import local_times
from cellease.results.macro_result import MacroResult
from cellease.results.run import Run
from cellease.results.summary import LiveSummary

BY_CONTRACT = "by_contract"
"""The table of a batch from which the statement is made. A batch with no tenant has none."""

_KEYS = "tenant", "month", "cell"
_SCHEMA = {**dict.fromkeys(_KEYS, pl.String()), "start": pl.Int64(), "end": pl.Int64()}
_REPLAYED = "promised_rb_hours", "delivered_rb_hours", "amount"
_OPERATED = "as_operated_rb_hours", "as_operated_amount", "unknown_rb_hours"


def contract_table(results: Sequence[MacroResult]) -> pl.DataFrame:
    """Return a row for each contract with a tenant, and each month in which it promises a slot."""
    is_recorded = results[0].macro.recorded_sleep is not None
    figures = (*_REPLAYED, *_OPERATED) if is_recorded else _REPLAYED
    rows = [row for result in results for row in _rows(result)]
    return pl.DataFrame(rows, _SCHEMA | dict.fromkeys(figures, pl.Float64()), orient="row")


def _rows(result: MacroResult) -> Iterator[tuple[object, ...]]:
    macro, timeline = result.macro, result.macro.timeline
    local_months = timeline.local_hours.astype("datetime64[h]").astype("datetime64[M]")
    months, firsts = np.unique(local_months, return_index=True)
    edges = [*timeline.starts[firsts].tolist(), timeline.end]
    for contract in macro.contracts:
        cell, (blocks, pay) = macro.cell_names.index(contract.cell), macro.promise_of(contract)
        asleep = result.asleep[:, cell]
        figures = [blocks, blocks * asleep, pay * asleep]
        if macro.recorded_sleep is not None and macro.is_sleep_unknown is not None:
            slept = macro.recorded_sleep[:, cell]
            figures += [blocks * slept, pay * slept, blocks * macro.is_sleep_unknown[:, cell]]
        sums = (np.add.reduceat(figures, firsts, axis=1) * timeline.slot_hours).T.tolist()
        for month, start, end, own in zip(months, edges[:-1], edges[1:], sums, strict=True):
            if own[0]:
                yield contract.tenant, str(month), contract.cell, start, end, *own


def statement_of(run: Run) -> pl.DataFrame | None:
    """Add up the batches. What was operated is null where no promised slot has a record."""
    parts = [part[BY_CONTRACT].lazy() for part in run.parts if BY_CONTRACT in part]
    if not parts or isinstance(run.summary, LiveSummary):  # A slot to come cannot be billed yet.
        return None
    rows = pl.concat(parts).group_by(*_SCHEMA, maintain_order=True).sum().sort(_KEYS).collect()
    promised, delivered, amount = map(pl.col, _REPLAYED)
    columns, basis = [promised, delivered, (delivered / promised).alias("availability"), amount], ""
    if _OPERATED[0] in rows:
        *operated, unknown = map(pl.col, _OPERATED)
        columns += [*(pl.when(unknown < promised).then(x) for x in operated), unknown]
        basis = " and as operated"
    period = {x: local_times(rows[x].to_numpy(), run.timeline.zone) for x in ("start", "end")}
    labels = {"currency": pl.lit(run.summary.currency), "basis": pl.lit(f"replay{basis}")}
    return rows.select(*_KEYS, *columns, **period, **labels)
