"""Skip the counter files of a live network that are unchanged and too old to be needed.

The state remembers each file's times, cells and unlisted names, because they affect how the other
files are read and what is warned of. Where that may not be enough, `MustReadAllError` is raised.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np
import polars as pl

from cellease.arrays import Integers
from cellease.inputs.traffic.readings import Readings
from cellease.inputs.traffic.repeats import direction_of
from cellease.inputs.traffic.traffic_reader import TrafficReader
from cellease.model.seen_counters import SeenCounters, SeenFile, SeenPart, pack_flags, unpack_flags
from cellease.model.timeline import FOR_EVER
from cellease.tables.formats.sources import Source


class MustReadAllError(Exception):
    """A skipped file might change the result, so the caller must read every file."""


@dataclass
class _Content:
    """What one file holds, apart from its loads."""

    cells: str = ""
    cells_with_loads: str = ""
    stamps: list[int] = field(default_factory=list)
    unlisted: list[str] = field(default_factory=list)
    is_always_read: bool = False


class FileLog:
    """Says which files to skip, and notes what the others hold while they are read."""

    def __init__(self, reader: TrafficReader, seen: SeenCounters | None, since: Integers) -> None:
        self._reader, self._context, self._seen = reader, reader.context, seen
        self._flags = cache(partial(unpack_flags, count=len(since)))
        self._since = cache(lambda cells: since[self._flags(cells)].min(initial=FOR_EVER))
        self._signatures = {source.name: _signature(source) for source in reader.sources}
        self._contents = {name: _Content() for name in self._signatures}
        self._marks = np.zeros((2, len(since)), np.bool_)  # cells with a row, and with a load
        self._unchanged = {
            name: file.parts[0]
            for name, file in (seen.files if seen else {}).items()
            if file.signature == self._signatures.get(name) and len(file.parts) == 1
        }
        self.skipped = {name: part for name, part in self._unchanged.items() if self._is_old(part)}

    @contextmanager
    def reading(self, name: str) -> Iterator[None]:
        """Note what a file holds while it is read. If reading fails, the file is forgotten."""
        context, findings, content = self._context, self._context.findings, self._contents[name]
        stamps, flaws = len(context.stamps), (len(findings.warnings), findings.faults)
        context.unlisted, self._marks[:] = {}, False
        try:
            yield
        except Exception:
            self._signatures[name] = None
            raise
        finally:
            content.is_always_read |= flaws != (len(findings.warnings), findings.faults)
            new_stamps = range(stamps, len(context.stamps))
            content.stamps = list(dict.fromkeys([*new_stamps, *content.stamps]))
            content.cells, content.cells_with_loads = map(pack_flags, self._marks)
            content.unlisted = list(context.unlisted)

    def add(self, name: str, readings: Readings) -> None:
        """Note the times and the cells of some loads of the file that is being read."""
        times = readings.stamps[np.diff(readings.stamps, prepend=-1) != 0]
        self._contents[name].stamps += pl.Series(times).unique(maintain_order=True).to_list()
        if not self._marks.all():
            self._marks[0][readings.cells] = True
            self._marks[1][readings.cells[readings.loads >= 0]] = True

    def always_read(self, name: str) -> None:
        """Never skip this file, so that its warning is given in every run."""
        self._contents[name].is_always_read = True

    def restore_skipped(self) -> None:
        """Give the reader what the skipped files would have told it, apart from their loads."""
        reader, context = self._reader, self._context
        if self._seen and self.skipped:
            if context.options.where and context.findings.warnings:
                raise MustReadAllError  # A value that `where` did not find may be in such a file.
            texts, parts = self._seen.texts, self.skipped.values()
            stamps = list(dict.fromkeys(text for part in parts for text in texts[part.stamps]))
            if stamps:
                reader.skipped_stamps = context.stamps.encode(pl.Series(stamps))
            numbers = dict(zip(stamps, reader.skipped_stamps.tolist(), strict=True))
            for name, part in self.skipped.items():
                own = [numbers[text] for text in texts[part.stamps]]
                unlisted = texts[part.unlisted]
                self._contents[name] = _Content(part.cells, part.cells_with_loads, own, unlisted)
            for cells in {part.cells_with_loads for part in parts}:
                reader.counts += self._flags(cells)
        context.unlisted = {name: None for x in self._contents.values() for name in x.unlisted}
        reader.sources = [source for source in reader.sources if source.name not in self.skipped]

    def summary(self, settings: str, slot_seconds: int) -> SeenCounters | None:
        """Return what to remember, once the reader has finished; None if no file can be skipped."""
        context, texts = self._context, dict[tuple[str, ...], int]()
        periods = [] if context.options.slot_minutes else sorted(context.slot_seconds)
        records = self._records(texts)
        conventions, objects = repr([*context.clocks, periods, context.bins]), context.objects
        if self._seen and self.skipped:
            if (conventions, slot_seconds) != (self._seen.conventions, self._seen.slot_seconds):
                raise MustReadAllError
            if any(self._seen.objects.get(row, name) != name for row, name in objects.items()):
                raise MustReadAllError
            self._check_times(records)
            self._check_direction()
            objects = self._seen.objects | objects
        if len(periods) > 1:  # The slot's length then depends on how often each period is used.
            return None
        signed = {name: signature for name, signature in self._signatures.items() if signature}
        files = {name: SeenFile(signature, [records[name]]) for name, signature in signed.items()}
        text_lists = [list(group) for group in texts]
        return SeenCounters(settings, conventions, slot_seconds, objects, text_lists, files)

    def _records(self, texts: dict[tuple[str, ...], int]) -> dict[str, SeenPart]:
        """Describe each file for the state. `texts` numbers the lists of texts that they use."""
        instants, stamp_texts = self._reader.instants, self._context.stamps.texts.to_list()
        usable, early = instants.usable.tolist(), instants.early.tolist()
        twofold = np.flatnonzero(instants.early != instants.late).tolist()
        flawed, records = self._reader.flawed_stamps.union(twofold), {}
        for name, content in self._contents.items():
            times = [early[stamp] for stamp in content.stamps if usable[stamp]]
            stamps = tuple(stamp_texts[stamp] for stamp in content.stamps)
            records[name] = SeenPart(
                oldest=min(times, default=FOR_EVER),
                newest=max(times, default=-FOR_EVER),
                cells=content.cells,
                cells_with_loads=content.cells_with_loads,
                stamps=texts.setdefault(stamps, len(texts)),
                unlisted=texts.setdefault(tuple(content.unlisted), len(texts)),
                is_always_read=content.is_always_read or not flawed.isdisjoint(content.stamps),
            )
        return records

    def _check_times(self, records: dict[str, SeenPart]) -> None:
        """Raise if a skipped file's times now read otherwise, or a new file overlaps it."""
        new_files = [record for name, record in records.items() if name not in self._unchanged]
        for name, old in self.skipped.items():
            now = records[name]
            if now.is_always_read or (now.oldest, now.newest) != (old.oldest, old.newest):
                raise MustReadAllError
            for new in new_files:
                overlaps = new.oldest <= old.newest and old.oldest <= new.newest
                if overlaps and (self._flags(new.cells) & self._flags(old.cells)).any():
                    raise MustReadAllError

    def _check_direction(self) -> None:
        """Raise if the skipped files would change which pass of a repeated hour comes first."""
        instants = self._reader.instants

        def direction(names: list[str]) -> int:
            stamps = np.array([*dict.fromkeys(x for n in names for x in self._contents[n].stamps)])
            return direction_of(instants.early[stamps[instants.usable[stamps]]])

        every = list(self._contents)
        read = [name for name in every if name not in self.skipped]
        if (instants.early != instants.late).any() and direction(read) != direction(every):
            raise MustReadAllError

    def _is_old(self, part: SeenPart) -> bool:
        """Say whether all of a file's loads come before those that its cells still need."""
        count = len(self._seen.texts) if self._seen else 0
        try:
            self._flags(part.cells_with_loads)
            is_old = bool(part.newest < self._since(part.cells))
        except ValueError:  # The state file was edited.
            return False
        is_whole = 0 <= part.stamps < count and 0 <= part.unlisted < count
        return is_old and is_whole and not part.is_always_read


def _signature(source: Source) -> str | None:
    """Return a file's size and times of change, which every write alters; None if it has none."""
    if not source.name.isprintable():  # A name in another encoding cannot be written as JSON.
        return None
    try:
        status = source.path.stat() if source.path else None
    except OSError:
        return None
    return status and f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
