"""Read the files, choose the squares, and write the scenario."""

import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import polars as pl

from cellease.arrays import Floats, Integers
from cellease.disk.folder import check_folder, staged
from cellease.errors import InputError, warn
from cellease.inputs.milan.activity_rows import read_rows
from cellease.inputs.milan.activity_table import read_table_rows
from cellease.inputs.milan.layout import SLOT_SECONDS, ZONE, describe_slot, find_layout
from cellease.inputs.milan.square_coverage import Coverage
from cellease.inputs.milan.squares import Choice
from cellease.inputs.milan.store import PART_SLOTS, Store
from cellease.model.timeline import Timeline, iso
from cellease.notes import NoteKind
from cellease.phrases import counted
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import find_sources, name_of
from cellease.tables.writer import write_table

FILES = ("scenario.toml", "cells.csv", "traffic.csv")

Progress = Callable[[float], None]

EMPTY_SLOTS = NoteKind(
    "no file has a row in {slots:counted slot}, the first at {first}; "
    "every load is left missing there"
)
SQUARE_GAPS = NoteKind(
    "square {square} has no row in {slots:counted slot}{others}; those loads are left missing"
)
_MORE_SQUARES = NoteKind(", and {count:counted more square} in some")


@dataclass(frozen=True)
class Imported:
    """What went into a scenario."""

    files: int
    squares_found: int
    squares_complete: int
    start: str
    slots: int
    slot_minutes: int
    macros: int
    small_cells: int  # under each macro
    seed: int | None  # None if the squares were named
    squares: list[int]  # two for each macro, then its small cells

    def __str__(self) -> str:
        drawn = f"drawn from the complete ones with seed {self.seed}"
        return (
            f"Read {counted(self.files, 'file')}: {counted(self.squares_found, 'square')}, "
            f"{self.squares_complete:,} of them complete.\n"
            f"{counted(self.slots, 'slot')} of {self.slot_minutes} minutes from {self.start}.\n"
            f"{counted(self.macros, 'macro')} with {counted(self.small_cells, 'small cell')}"
            f"{' each' * (self.macros > 1)}, on squares {'named' if self.seed is None else drawn}."
        )


def import_milan(
    given: Sequence[Any], folder: Path, choice: Choice, progress: Progress = lambda _: None
) -> Imported:
    """Write `FILES` to `folder`, from paths, globs or frames: all of them, or none."""
    sources = find_sources(given, Path(), "Milan activity")
    name, inputs = name_of(sources), {source.path for source in sources if source.path}
    check_folder(folder, FILES, inputs)
    findings = Findings("Milan activity", has_keys=False)
    layouts = {source: find_layout(source, findings) for source in sources}
    if any(layouts.values()) and (tables := [x for x in sources if not layouts[x]]):
        raise InputError(
            f"{tables[0].name}: has a column for each square, but other files have a row for each "
            "country code, so activity could be counted twice; import one kind at a time"
        )

    def survey(choice: Choice, scratch: Path) -> tuple[Coverage, Store]:
        """Read every row, and keep those of the squares that are likely to be chosen."""
        coverage, store = Coverage(), Store(scratch, [x.name for x in layouts], findings)
        for file, (source, layout) in enumerate(layouts.items()):
            blocks = read_rows(layout, findings) if layout else read_table_rows(source, findings)
            for rows in blocks:
                coverage.add(rows, source.name)
                store.add(rows, choice.shortlist(coverage.present), file)
            progress((file + 1) / len(layouts))
        return coverage, store

    # Scratch files go beside the output, since the system's own place for them may be memory.
    with staged(folder, inputs) as stage, TemporaryDirectory(dir=stage) as scratch:
        coverage, store = survey(choice, Path(scratch, "shortlist"))
        timeline, squares = coverage.timeline(name), choice.squares(coverage, name)
        if not choice.shortlist(coverage.present)[squares].all():
            exact = replace(choice, named=tuple(squares))
            coverage, store = survey(exact, Path(scratch, "chosen"))
        cells = choice.cells(squares)
        write_table(cells, stage / "cells.csv")
        parts = _cell_activity(store, coverage, timeline, squares, cells)
        _write_loads(parts, cells["cell"].to_list(), Path(scratch), stage / "traffic.csv")
        imported = Imported(
            files=len(sources),
            squares_found=int(coverage.present.sum()),
            squares_complete=int(coverage.complete().sum()),
            start=timeline.describe(0),
            slots=timeline.slots,
            slot_minutes=timeline.slot_seconds // 60,
            macros=choice.macros,
            small_cells=choice.small_cells,
            seed=None if choice.named else choice.seed,
            squares=squares.tolist(),
        )
        _write_scenario(imported, stage / "scenario.toml")
    _note_gaps(coverage, timeline, squares, findings)
    warn(findings.warnings, stacklevel=4)
    return imported


def _write_scenario(imported: Imported, path: Path) -> None:
    squares = textwrap.wrap(", ".join(map(str, imported.squares)), 96)
    lines = [*str(imported).splitlines(), "Squares (two for each macro, then its small cells):"]
    record = "\n".join(f"# {line}" for line in lines + squares)
    template = (files(__package__) / "scenario.toml").read_text(encoding="utf-8")
    path.write_text(template.format(record=record), encoding="utf-8")


def _note_gaps(
    coverage: Coverage, timeline: Timeline, squares: Integers, findings: Findings
) -> None:
    empty = np.setdiff1d(timeline.starts // SLOT_SECONDS, coverage.slots())
    if len(empty):
        findings.warn(EMPTY_SLOTS(slots=len(empty), first=describe_slot(empty[0])))
    gaps = coverage.gaps()[squares]
    if gaps.any():
        square, others = squares[gaps.argmax()], int(np.count_nonzero(gaps)) - 1
        also = _MORE_SQUARES(count=others) if others else ""
        findings.warn(SQUARE_GAPS(square=square, slots=gaps.max(), others=also))


def _cell_activity(
    store: Store, coverage: Coverage, timeline: Timeline, squares: Integers, cells: pl.DataFrame
) -> Iterator[tuple[Integers, Floats]]:
    """Yield some slots and their activity, as (slots, cells): NaN where a square has no row."""
    widths = 1 + cells["macro"].is_null().to_numpy()
    slots = timeline.starts // SLOT_SECONDS
    for part in np.unique(slots // PART_SLOTS).tolist():
        own = slots[slots // PART_SLOTS == part]
        activity = store.sums(part, squares)[own % PART_SLOTS]
        activity[~coverage.has_rows(own, squares)] = np.nan
        yield own, np.add.reduceat(activity, np.cumsum(widths) - widths, axis=1)


def _write_loads(
    parts: Iterable[tuple[Integers, Floats]], names: list[str], scratch: Path, path: Path
) -> None:
    """Write each cell's activity as a share of its peak. Parts wait on disk until that is known."""
    peaks, waiting = np.zeros(len(names)), []
    for slots, activity in parts:
        peaks = np.fmax(peaks, np.fmax.reduce(activity))
        waiting.append((slots, scratch / f"{slots[0]}.npy"))
        np.save(waiting[-1][1], activity)
    if not peaks.all():
        pair = f"the two squares of {names[peaks.argmin()]}"
        problem = "have no activity in any slot that both have a row in"
        raise InputError(f"--squares: {pair} {problem}; name others")
    with path.open("wb") as stream:
        for slots, part in waiting:
            times = pl.Series("time", [iso(slot * SLOT_SECONDS, ZONE) for slot in slots])
            loads = pl.DataFrame(np.load(part) / peaks, names, orient="row", nan_to_null=True)
            loads.insert_column(0, times).write_csv(stream, include_header=part == waiting[0][1])
