"""The figures of several runs, side by side."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import polars as pl

from cellease.notes import Note, NoteKind
from cellease.results.summary import BacktestSummary, Summary
from cellease.results.text.wording import Wording

IN_SOME_RUNS = NoteKind("with {labels}{others}: {warning}")
_SAME_IN_MORE = NoteKind(" and in {runs:counted more run}")
_LIKEWISE_IN_MORE = NoteKind(" and likewise in {runs:counted more run}")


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
            for field in fields(self.summaries[0])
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
    def is_of_backtests(self) -> bool:
        """Whether the runs decided without knowing the traffic."""
        return isinstance(self.summaries[0], BacktestSummary)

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
        return Wording(max(self.summaries, key=lambda summary: summary.has_leasing)).revenue_label

    def name(self, row: int) -> str:
        """Name a run by its labels."""
        return ", ".join(f"{key} = {x}" for key, x in self.labels.row(row, named=True).items())

    def warnings(self, known: Collection[Note] = ()) -> list[Note]:
        """Give each warning that is not `known` once. One that only some runs have says which."""
        alike: dict[Note, list[tuple[int, Note]]] = {}
        for row, summary in enumerate(self.summaries):
            for note in dict.fromkeys(summary._notes):
                if note not in known:
                    without_count = Note(note.kind, {**note.facts, "slots": 0})
                    alike.setdefault(without_count, []).append((row, note))
        return [self._with_runs(runs) for runs in alike.values()]

    def _with_runs(self, runs: list[tuple[int, Note]]) -> Note:
        """Stand for some warnings that differ at most in their count of slots."""
        (row, warning), is_same = runs[0], len({note for _, note in runs}) == 1
        if is_same and len(runs) == len(self.summaries):
            return warning
        labels = self.name(row)
        others = (_SAME_IN_MORE if is_same else _LIKEWISE_IN_MORE)(runs=len(runs) - 1)
        return IN_SOME_RUNS(labels=labels, others=others if len(runs) > 1 else "", warning=warning)

    def as_records(self) -> list[dict[str, Any]]:
        """Return each run's labels and summary as JSON values."""
        pairs = zip(self.labels.to_dicts(), self.summaries, strict=True)
        return [labels | summary.to_dict() for labels, summary in pairs]
