"""Sort the given files into kinds that are each read in their own way."""

import glob
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cellease.drafting.draft_cell import DraftNotes, Setting
from cellease.errors import InputError, note_of
from cellease.inputs.cells.index import CellIndex
from cellease.inputs.traffic import column_contents as contents
from cellease.inputs.traffic.readings import Context
from cellease.inputs.traffic.recording import Export
from cellease.inputs.traffic.tabular import load_columns
from cellease.inputs.traffic.tabular.cell_names import FROM_FILE
from cellease.inputs.traffic.tabular.layouts import is_pivot, open_traffic_table, times_across
from cellease.inputs.traffic.traffic_reader import read_export
from cellease.notes import NoteKind
from cellease.settings.scenario_keys import Settings
from cellease.settings.traffic_keys import TrafficFile, TrafficKeys
from cellease.settings.value_types import names_in
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import DamagedFileError, Source, find_sources
from cellease.tables.headers import CELL, Header, key
from cellease.tables.reader import NoRowsError, Table
from cellease.tables.times.time_columns import TimeColumns, find_times

NO_EXPORT = NoteKind("left out a file that is no export of traffic: {cause}")

_FEWEST_TIMES = 12  # In fewer slots, loads in per cent may well stay under 1.
_GOES_WITH = {
    "load_column": ["unit"],
    "used_column": ["available_column", "free_column"],
    "asleep_column": ["asleep_unit"],
    "users_column": ["no_users"],
    "throughput_column": ["throughput_unit"],
    **{f"{role}_column": [] for role in ("cell", "time", "date", "volume", "uptime")},
}
_READ_BESIDE = (
    *(contents.TIME_ASLEEP, contents.USERS, contents.CONNECTIONS, contents.VOLUME),
    *(contents.USER_THROUGHPUT, contents.BEARER_THROUGHPUT),
)


@dataclass
class ExportKind:
    """Files that one set of keys can read."""

    sources: list[Source]
    stated: TrafficKeys  # by the user, but without the keys that name columns of another kind
    zone: str
    keys: dict[str, Setting]  # of its table in the scenario, as far as they are worked out
    is_alone: bool = True
    headings: list[str] = field(default_factory=list)  # of long tables, and XML's counters

    @property
    def options(self) -> TrafficKeys:
        """The keys with which it is read."""
        values = {key: x.value for key, x in self.keys.items()}
        values = {key: tuple(x) if isinstance(x, list) else x for key, x in values.items()}
        return self.stated.model_copy(update=values | {"file": names_in(values["file"])})

    def read(self, options: TrafficFile, index: CellIndex) -> tuple[Export, Findings]:
        """Read its files with some keys on trial."""
        context = Context(options, self.zone, index, Findings("traffic"))
        return read_export(self.sources, context), context.findings


class _Form(NamedTuple):
    layout: object  # equal for files with the same headings and form of times
    passes_one: bool | None = None  # of loads with no stated unit, where that can be told
    unused_keys: frozenset[str] = frozenset()


def sort_exports(
    given: list[str], sources: list[Source], settings: Settings, is_split: bool, notes: DraftNotes
) -> list[ExportKind]:
    """Return the kinds of export. `is_split` says that the files are one export, split by band.

    A file that is no export is left out with a warning, unless it was given by its own name.
    """
    firsts = {source.path: source for source in reversed(sources)}  # An archive is of one kind.
    as_given = [ExportKind(sources, settings.traffic, settings.timezone, _file_key(given))]
    if len(firsts) == 1:
        return as_given
    named, forms, faults = {Path(path).expanduser() for path in given}, {}, []
    for path, source in reversed(firsts.items()):
        try:
            forms[path] = _form(source, settings, is_split)
        except InputError as fault:
            if path in named or source.member or isinstance(fault, DamagedFileError | NoRowsError):
                forms[path] = _Form(None)  # The reader has the last word on it.
            else:
                faults.append(NO_EXPORT(file=source.name, cause=note_of(fault) or str(fault)))
    usual = next((form for form in forms.values() if form.layout), None)
    if usual is None:
        return as_given
    notes.warnings += faults
    in_percent = {form.layout for form in forms.values() if form.passes_one}
    kinds: dict[_Form, list[Source]] = {}
    for source in sources:
        if source.path in forms:
            form = forms[source.path] if forms[source.path].layout else usual
            if form.passes_one is None:
                form = form._replace(passes_one=form.layout in in_percent)
            kinds.setdefault(form, []).append(source)
    if len(kinds) == 1 and not faults:
        return as_given
    unused = [form.unused_keys for form in kinds]
    of_some = frozenset.union(*unused) - frozenset.intersection(*unused)  # Else the reader objects.
    exports = []
    for form, own in kinds.items():
        options = _without_keys(settings.traffic, form.unused_keys & of_some)
        keys = _file_key(_globs(own, sources))
        for name in sorted(of_some - form.unused_keys):
            keys[name] = Setting(getattr(options, name), "Given with --set.")
        exports.append(ExportKind(own, options, settings.timezone, keys, is_alone=len(kinds) == 1))
    return exports


def keys_of_some(kinds: list[ExportKind]) -> set[str]:
    """Return the dotted keys that the user set, and that hold for only some kinds."""
    stated = [kind.stated.model_fields_set for kind in kinds]
    return {f"traffic.{key}" for key in set.union(*stated) - set.intersection(*stated)}


def _file_key(files: list[str]) -> dict[str, Setting]:
    return {"file": Setting(files[0] if len(files) == 1 else files, "Relative to this file.")}


def _without_keys(options: TrafficKeys, keys: frozenset[str]) -> TrafficKeys:
    """Return the options as if these keys had not been set."""
    kept = {key: getattr(options, key) for key in options.model_fields_set - keys}
    return TrafficKeys.model_construct(**kept)


def _form(source: Source, settings: Settings, is_split: bool) -> _Form:
    if source.kind == "xml":
        return _Form("counters")
    stated = settings.traffic
    context = Context(stated, settings.timezone, CellIndex([]), Findings("traffic"))
    table = open_traffic_table(source, context)
    header, unused = table.header, _unused_keys(table.header, stated)
    options = _without_keys(stated, unused)
    times = find_times(table, options, context.zone)
    stamp = next(iter(table.samples(times.columns[0])), "")
    date = re.sub(r"\d\d?", "d", re.sub(r"\d{4,}", "y", re.split(r"[ T]\d+:", stamp)[0]))
    clock = times.clock, re.sub(r"[^\W\d_dy]\w*", "", date)
    cells = header.all((*CELL, "dn"))
    cells = cells or load_columns.unusual_cell_columns(table, times.columns, by_values=False)
    if cells and is_pivot(header, options):
        across = list(times_across(header))
        labels = [c for c in range(len(header.names)) if c not in (*across, *times.columns)]
        layout: object = "pivot", tuple(key(header.names[column]) for column in labels), clock
        return _Form(layout, _passes_one(table, times, across, len(across)))
    if (measure := load_columns.find_measure(header, options)) is None:
        if cells:
            raise load_columns.no_load_column(header)
        loads = [column for column in range(len(header.names)) if column not in times.columns]
        passes_one = None if is_split else _passes_one(table, times, loads)
        return _Form(("wide", clock), passes_one, unused)
    loads = [*measure.columns, *measure.available]
    headings = [header.names[column] for column in cells]
    headings += [name for content in _READ_BESIDE for name in content.understood(header.names)]
    of_loads = tuple(re.sub(r"\dg", "", key(header.names[column])) for column in loads)
    layout = frozenset(map(key, headings)), of_loads, measure.unit, clock
    is_open = not is_split and measure.unit in ("share", options.unit)
    return _Form(layout, _passes_one(table, times, loads) if is_open else None, unused)


def _unused_keys(header: Header, options: TrafficKeys) -> frozenset[str]:
    """Return the keys that name a column which a file lacks, and those that go with them."""
    unused = set()
    for setting, others in _GOES_WITH.items():
        names = [x for x in names_in(getattr(options, setting)) if not x.startswith(FROM_FILE)]
        if not all(header.all([name]) for name in names):
            unused |= {setting, *others}
    return frozenset(unused & options.model_fields_set)


def _passes_one(
    table: Table, times: TimeColumns, loads: list[int], slots_a_row: int = 1
) -> bool | None:
    stamps, has_loads = set[object](), False
    for block in table.blocks([*times.columns, *loads]):
        numbers = table.style.read([block[column] for column in loads])
        values = np.where(numbers.percent, np.nan, numbers.values)
        if (values > 1).any():
            return True
        has_loads |= bool((values > 0).any())
        stamps.update(times.stamps(block).unique().head(_FEWEST_TIMES))
    return False if has_loads and len(stamps) * slots_a_row >= _FEWEST_TIMES else None


def _globs(own: list[Source], sources: list[Source]) -> list[str]:
    """Name these files so that later ones of their kind match too, but no other file does today."""
    paths = [source.path for source in own if source.path]
    folders = {source.path.absolute().parent for source in sources if source.path}
    wanted, left = set(paths), set(paths)
    matches: dict[str, set[Path | None]] = {}
    chosen = []
    for path in paths:
        for pattern in _patterns(path, folders) if path in left else ():
            if pattern not in matches:
                matches[pattern] = {s.path for s in find_sources([pattern], Path(), "an export")}
            if matches[pattern] <= wanted:
                chosen.append(pattern)
                left -= matches[pattern]
                break
    return chosen


def _patterns(path: Path, all_folders: set[Path]) -> Iterator[str]:
    """Yield ways to name a file, the widest first. Numbers in a name are mostly its date."""
    root = os.path.commonpath([x for x in all_folders if x.anchor == path.absolute().anchor])
    below = path.absolute().parts[len(Path(root).parts) :]
    above = Path(*map(glob.escape, path.parts[: -len(below)]))
    *folders, name = (re.sub(r"\d([\d_. -]*\d)?", "*", glob.escape(part)) for part in below)
    if folders:
        yield above.joinpath(*folders, "*").as_posix()
    stem, dot, suffix = name.partition(".")
    yield above.joinpath(*folders, f"{stem.rstrip('*')}*{dot}{suffix}").as_posix()
    yield above.joinpath(*folders, name).as_posix()
    yield path.as_posix()
