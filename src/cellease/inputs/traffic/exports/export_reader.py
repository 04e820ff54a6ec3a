"""Read each export of a scenario with its own keys, and join them."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial

from cellease.errors import InputError, note_of
from cellease.inputs.cells.index import CellIndex
from cellease.inputs.input_files import InputFiles
from cellease.inputs.traffic.coverage import NO_CELL_MATCHES, warn_of_silent_cells
from cellease.inputs.traffic.exports.joining import join_exports
from cellease.inputs.traffic.loads import FILES_DIFFER_IN_UNIT, LOAD_ABOVE_ONE
from cellease.inputs.traffic.readings import Context
from cellease.inputs.traffic.recording import Export, Recording, describe_traffic
from cellease.inputs.traffic.sleep import describe_sleep
from cellease.inputs.traffic.traffic_reader import read_export
from cellease.model.timeline import Timeline
from cellease.notes import NoteKind, of_kind
from cellease.settings.traffic_keys import TrafficFile, TrafficKeys
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import Source

IN_EXPORT = NoteKind("{fault} (this is {key}; a key that is for it alone goes in its own table)")
EXPORT_NOT_USED = NoteKind("{fault}; {key} is left out")


def read_exports(
    files: InputFiles, keys: TrafficKeys, zone: str, index: CellIndex, depends_on: object = None
) -> tuple[Timeline, Recording]:
    """Return all traffic on one timeline. `depends_on` stands for the zone and the cells."""
    if not keys.exports:
        read = partial(_read, Context(keys, zone, index, Findings("")))
        export = files.once("traffic", keys, depends_on, read)
        return export.timeline, export.recording
    findings, exports, unused = files.findings_of("traffic"), {}, {}
    for key, options in keys.by_key.items():
        read = partial(_read, Context(options, zone, index, findings, is_part=True))
        try:
            with naming_export(key):
                exports[key] = files.once(key, options, depends_on, read)
        except InputError as error:
            if note_of(error, NO_CELL_MATCHES):
                unused[key] = error
            else:
                files.findings_of(key).problem(note_of(error) or str(error))
    if not exports:
        raise next(iter(unused.values()), InputError("none of the exports can be read"))

    def join(findings: Findings) -> tuple[Timeline, Recording]:
        for key, error in unused.items():
            findings.warn(EXPORT_NOT_USED(fault=str(error), key=key))
        context = Context(keys, zone, index, findings)
        timeline, recording, counts = join_exports(list(exports.values()), context)
        warn_of_silent_cells("the exports", counts, context)
        slept = describe_sleep(recording, context, "the exports") if keys.records_sleep else 0
        describe_traffic(recording, timeline, int(counts.sum()) + slept, 0, context)
        return timeline, recording

    return files.remembered("traffic", [*map(id, exports.values()), keys.undo_offload], join)


@contextmanager
def naming_export(key: str) -> Iterator[None]:
    """Say in an error which export it is of, so that its advice is not applied to them all."""
    try:
        yield
    except InputError as error:
        if key == "traffic" or note_of(error, NO_CELL_MATCHES):
            raise
        raise InputError(IN_EXPORT(fault=note_of(error) or str(error), key=key)) from None


def _read(given: Context, sources: list[Source], findings: Findings) -> Export:
    """Read one export. If only some files' loads pass 1, say so, since no one unit would do."""

    def read(options: TrafficFile, found: Findings) -> Export:
        return read_export(sources, Context(options, given.zone, given.index, found, given.is_part))

    def refuse_mixed_units() -> None:
        if len(sources) > 1 and not (given.options.unit or given.options.used_column):
            trial = Findings("")
            with suppress(InputError):
                read(given.options.model_copy(update={"unit": "percent"}), trial)
            for note in of_kind(trial.warnings, FILES_DIFFER_IN_UNIT):
                findings.problems.clear()
                raise InputError(note)

    try:
        export = read(given.options, findings)
    except InputError as error:
        if note_of(error, LOAD_ABOVE_ONE):
            refuse_mixed_units()
        raise
    if LOAD_ABOVE_ONE in findings.problem_kinds:
        refuse_mixed_units()
    return export
