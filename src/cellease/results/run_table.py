"""The figures of several runs, side by side."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import polars as pl

from cellease.phrases import counted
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

    @cached_property
    def has_leasing(self) -> bool:
        """Whether any run offers spectrum to tenants."""
        return any(summary.has_leasing for summary in self.summaries)

    @property
    def has_today(self) -> bool:
        """Whether any run's traffic records sleep."""
        return any(summary.today for summary in self.summaries)

    @property
    def has_several_sources(self) -> bool:
        """Whether the money of any run is more than its saving on electricity."""
        return self.has_leasing or any(summary.switching_cost for summary in self.summaries)

    @property
    def revenue_label(self) -> str:
        """What to call `revenue`: as a run with leasing does, if there is one."""
        return max(self.summaries, key=lambda summary: summary.has_leasing).revenue_label

    def warnings(self, known: Collection[str] = ()) -> list[str]:
        """Give each warning that is not `known` once. One that only some runs have says which."""
        runs: dict[str, list[int]] = {}
        for row, summary in enumerate(self.summaries):
            for warning in dict.fromkeys(summary.warnings):
                runs.setdefault(warning, []).append(row)
        return [self._with_runs(text, rows) for text, rows in runs.items() if text not in known]

    def _with_runs(self, warning: str, rows: list[int]) -> str:
        if len(rows) == len(self.summaries):
            return warning
        labels = self.labels.row(rows[0], named=True)
        runs = ", ".join(f"{key} = {value}" for key, value in labels.items())
        if len(rows) > 1:
            runs += f" and in {counted(len(rows) - 1, 'more run')}"
        return f"with {runs}: {warning}"

    def as_records(self) -> list[dict[str, Any]]:
        """Return each run's labels and summary as JSON values."""
        pairs = zip(self.labels.to_dicts(), self.summaries, strict=True)
        return [labels | summary.as_record() for labels, summary in pairs]
