"""The figures of several runs, side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import polars as pl

from cellease.results.summary import Summary


@dataclass(frozen=True)
class RunTable:
    """Several runs, and the labels that tell them apart."""

    labels: pl.DataFrame
    summaries: Sequence[Summary]

    @cached_property
    def table(self) -> pl.DataFrame:
        """One row a run: its labels, then the single figures of its summary."""
        kinds = {str: pl.String, int: pl.Int64, float: pl.Float64}
        schema = {
            field.name: kinds[kind]
            for field in fields(Summary)
            for kind in kinds
            if field.type in (kind, kind | None) and field.name not in self.labels
        }
        rows = [[getattr(summary, name) for name in schema] for summary in self.summaries]
        return self.labels.hstack(pl.DataFrame(rows, schema, orient="row"))

    def as_records(self) -> list[dict[str, Any]]:
        """Return each run's labels and summary as JSON values."""
        pairs = zip(self.labels.to_dicts(), self.summaries, strict=True)
        return [labels | summary.as_record() for labels, summary in pairs]
