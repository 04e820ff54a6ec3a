"""Skip the parts of a live network's counter files that are unchanged and too old to be needed.

Of each part, all is remembered that bears on the others or on a warning: its times, its cells and
its unlisted names. Where that may not be enough, `MustReadAllError` is raised.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache, partial

import numpy as np
import polars as pl

from cellease.arrays import Flags, Integers
from cellease.inputs.traffic.reader import TrafficReader
from cellease.inputs.traffic.readings import Readings
from cellease.inputs.traffic.repeats import direction_of
from cellease.model.seen_counters import SeenCounters, SeenFile, SeenPart, pack_flags, unpack_flags
from cellease.model.timeline import FOR_EVER
from cellease.tables.formats.sources import Source


class MustReadAllError(Exception):
    """What was skipped might change the result."""


@dataclass
class _Part:
    """A part as this run meets it."""

    file: str
    checksum: str
    known: SeenPart | None  # how an earlier run found it, if it is unchanged
    is_skipped: bool
    rows: int = 0
    cells: str = ""
    cells_with_loads: str = ""
    stamps: list[int] = field(default_factory=list)
    unlisted: list[str] = field(default_factory=list)
    is_always_read: bool = False


class PartLog:
    """Follows one pass over the files, and says which of their parts to skip."""

    def __init__(self, reader: TrafficReader, seen: SeenCounters | None, since: Integers) -> None:
        self._reader, self._context, self._seen = reader, reader.context, seen
        self._files = seen.files if seen else {}
        self._flags = cache(partial(unpack_flags, count=len(since)))
        self._since = cache(lambda cells: since[self._flags(cells)].min(initial=FOR_EVER))
        self._signatures = {source.name: _signature(source) for source in reader.sources}
        self._parts: list[_Part] = []
        self._known: dict[str, SeenPart] = {}  # the blocks of the file that is open
        self._decimal: str | None = None
        self._marks = np.zeros((2, len(since)), np.bool_)  # cells with a row, and with a load
        self._before = self._extent()
        self.old_files = {name for name in self._signatures if self._is_old_file(name)}

    def skips(self, name: str | None = None) -> bool:
        """Say whether any part was skipped: of the newest file if it is named, or else of any."""
        for part in reversed(self._parts):
            if name not in (None, part.file):
                break
            if part.is_skipped:
                return True
        return False

    def skip_file(self, name: str) -> None:
        """Take one of the `old_files` as it is remembered."""
        for known in self._files[name].parts:
            self._parts.append(_Part(name, known.checksum, known, is_skipped=True))

    @contextmanager
    def reading(self, source: Source) -> Iterator[Source]:
        """Yield the file with its old blocks left out. If reading it fails, it is forgotten."""
        earlier = self._files.get(source.name)
        self._known = {part.checksum: part for part in earlier.parts} if earlier else {}
        is_same = earlier and earlier.signature == self._signatures[source.name]
        self._decimal = None
        self._begin(_Part(source.name, "", self._known.get("") if is_same else None, False))
        try:
            yield replace(source, block_log=self)
        except Exception:
            self._signatures[source.name] = None
            if self.skips(source.name):
                raise MustReadAllError from None
            raise
        finally:
            self._end()

    def begin_block(self, checksum: str) -> int | None:
        """Return the block's number of rows if it is to be skipped, or None to have it read."""
        self._end()
        known = self._known.get(checksum)
        rows = known.rows if known and known.rows and self._is_old(known) else None
        self._begin(_Part(self._parts[-1].file, checksum, known, is_skipped=rows is not None))
        return rows

    def count_rows(self, rows: int) -> None:
        """Note that the block that is being read has so many rows."""
        self._parts[-1].rows = rows

    def add(self, readings: Readings) -> None:
        """Note some loads of the part that is being read."""
        part, stamps, has_load = self._parts[-1], readings.stamps, readings.loads >= 0
        part.stamps += pl.Series(stamps).rle().struct["value"].unique(maintain_order=True).to_list()
        self._marks[0, readings.cells] = True
        self._marks[1, readings.cells if has_load.all() else readings.cells[has_load]] = True
        part.is_always_read |= readings.decimal != self._decimal
        self._decimal = readings.decimal

    def always_read(self) -> None:
        """Have the part that is being read never skipped."""
        self._parts[-1].is_always_read = True

    def restore_skipped(self) -> None:
        """Give the reader what the skipped parts would have told it, besides their loads."""
        reader, context = self._reader, self._context
        if self.skips() and context.options.where and context.findings.warnings:
            raise MustReadAllError  # A value that `where` did not find may be in a skipped row.
        texts = self._seen.texts if self._seen else []
        skipped = [(part, part.known) for part in self._parts if part.is_skipped and part.known]
        stamps = list(dict.fromkeys(text for _, known in skipped for text in texts[known.stamps]))
        if stamps:
            reader.skipped_stamps = context.stamps.encode(pl.Series(stamps))
        numbers = dict(zip(stamps, reader.skipped_stamps.tolist(), strict=True))
        for part, known in skipped:
            part.stamps = [numbers[text] for text in texts[known.stamps]]
            part.rows, part.unlisted = known.rows, texts[known.unlisted]
            part.cells, part.cells_with_loads = known.cells, known.cells_with_loads
        for cells in {known.cells_with_loads for _, known in skipped}:
            reader.counts += self._flags(cells)
        context.unlisted = {name: None for part in self._parts for name in part.unlisted}
        reader.sources = [source for source in reader.sources if source.name not in self.old_files]

    def summary(self, settings: str, slot_seconds: int) -> SeenCounters | None:
        """Return what to remember, once the reader has finished; None if all is always needed."""
        context, texts = self._context, dict[tuple[str, ...], int]()
        periods = [] if context.options.slot_minutes else sorted(context.slot_seconds)
        records = self._records(texts)
        files = {name: SeenFile(text, []) for name, text in self._signatures.items() if text}
        for part, record in zip(self._parts, records, strict=True):
            if part.file in files:
                files[part.file].parts.append(record)
        conventions, objects = repr([*context.clocks, periods, context.bins]), context.objects
        if self._seen and self.skips():
            if (conventions, slot_seconds) != (self._seen.conventions, self._seen.slot_seconds):
                raise MustReadAllError
            if any(self._seen.objects.get(row, name) != name for row, name in objects.items()):
                raise MustReadAllError
            self._check_parts(records)
            self._check_direction()
            objects = self._seen.objects | objects
        if len(periods) > 1:  # The slot's length then depends on how often each is used.
            return None
        return SeenCounters(
            settings, conventions, slot_seconds, objects, [*map(list, texts)], files
        )

    def _records(self, texts: dict[tuple[str, ...], int]) -> list[SeenPart]:
        instants, stamp_texts = self._reader.instants, self._context.stamps.texts.to_list()
        usable, early = instants.usable.tolist(), instants.early.tolist()
        twofold = np.flatnonzero(instants.early != instants.late).tolist()
        flawed, records = self._reader.flawed_stamps.union(twofold), []
        for part in self._parts:
            times = [early[stamp] for stamp in part.stamps if usable[stamp]]
            stamps = tuple(stamp_texts[stamp] for stamp in part.stamps)
            records.append(
                SeenPart(
                    checksum=part.checksum,
                    rows=part.rows,
                    oldest=min(times, default=FOR_EVER),
                    newest=max(times, default=-FOR_EVER),
                    cells=part.cells,
                    cells_with_loads=part.cells_with_loads,
                    stamps=texts.setdefault(stamps, len(texts)),
                    unlisted=texts.setdefault(tuple(part.unlisted), len(texts)),
                    is_always_read=part.is_always_read or not flawed.isdisjoint(part.stamps),
                )
            )
        return records

    def _check_parts(self, records: list[SeenPart]) -> None:
        """Raise if a skipped part now means something else, or if a new one may contradict it."""
        pairs = list(zip(self._parts, records, strict=True))
        skipped = [(part.file, record) for part, record in pairs if part.is_skipped]
        for part, new in pairs:
            if part.known and part.is_skipped:
                times = part.known.oldest, part.known.newest
                if new.is_always_read or (new.oldest, new.newest) != times:
                    raise MustReadAllError
            elif not part.known:
                for file, old in skipped:
                    follows = file == part.file and new.oldest == old.newest
                    overlaps = new.oldest <= old.newest and old.oldest <= new.newest
                    if overlaps and not follows and self._shared_cells(new, old).any():
                        raise MustReadAllError

    def _shared_cells(self, one: SeenPart, other: SeenPart) -> Flags:
        return self._flags(one.cells) & self._flags(other.cells)

    def _check_direction(self) -> None:
        """Raise unless the parts that were read order a repeated hour as all parts would."""
        instants = self._reader.instants

        def direction(parts: list[_Part]) -> int:
            stamps = np.array([*dict.fromkeys(stamp for part in parts for stamp in part.stamps)])
            return direction_of(instants.early[stamps[instants.usable[stamps]]])

        read = [part for part in self._parts if not part.is_skipped]
        if (instants.early != instants.late).any() and direction(read) != direction(self._parts):
            raise MustReadAllError

    def _is_old_file(self, name: str) -> bool:
        earlier = self._files.get(name)
        if earlier is None or earlier.signature != self._signatures[name]:
            return False
        return all(map(self._is_old, earlier.parts))

    def _is_old(self, part: SeenPart) -> bool:
        count = len(self._seen.texts) if self._seen else 0
        try:
            self._flags(part.cells_with_loads)
            is_old = bool(part.newest < self._since(part.cells))
        except ValueError:  # The state file was edited.
            return False
        is_whole = 0 <= part.stamps < count and 0 <= part.unlisted < count
        return is_old and is_whole and not part.is_always_read

    def _extent(self) -> tuple[int, int, int]:
        findings = self._context.findings
        return len(self._context.stamps), len(findings.warnings), findings.faults

    def _begin(self, part: _Part) -> None:
        self._parts.append(part)
        self._before, self._context.unlisted = self._extent(), {}
        self._marks[:] = False

    def _end(self) -> None:
        part, after = self._parts[-1], self._extent()
        part.is_always_read |= after[1:] != self._before[1:]
        if not part.is_skipped:
            part.stamps = list(dict.fromkeys([*range(self._before[0], after[0]), *part.stamps]))
            part.cells, part.cells_with_loads = map(pack_flags, self._marks)
            part.unlisted = list(self._context.unlisted)


def _signature(source: Source) -> str | None:
    """Return what the system changes whenever a file is written; None if there is no such file."""
    if not source.name.isprintable():  # A name in another encoding cannot be written as JSON.
        return None
    try:
        status = source.path.stat() if source.path else None
    except OSError:
        return None
    return status and f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
