"""The figures of several runs, side by side."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import polars as pl

from cellease.phrases import counted
from cellease.results.summary import Summary

_COUNT = re.compile(r"[\d,]+ slots?")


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
        kinds: dict[str, list[tuple[int, str]]] = {}
        for row, summary in enumerate(self.summaries):
            for warning in dict.fromkeys(summary.warnings):
                if warning not in known:
                    kinds.setdefault(_COUNT.sub("", warning), []).append((row, warning))
        return [self._with_runs(runs) for runs in kinds.values()]

    def _with_runs(self, runs: list[tuple[int, str]]) -> str:
        """Write the first of some warnings that differ at most in a count of slots."""
        (row, warning), is_same = runs[0], len({text for _, text in runs}) == 1
        if is_same and len(runs) == len(self.summaries):
            return warning
        labels = self.labels.row(row, named=True)
        which = ", ".join(f"{key} = {value}" for key, value in labels.items())
        if len(runs) > 1:
            which += f" and {'' if is_same else 'likewise '}in {counted(len(runs) - 1, 'more run')}"
        return f"with {which}: {warning}"

    def as_records(self) -> list[dict[str, Any]]:
        """Return each run's labels and summary as JSON values."""
        pairs = zip(self.labels.to_dicts(), self.summaries, strict=True)
        return [labels | summary.as_record() for labels, summary in pairs]
