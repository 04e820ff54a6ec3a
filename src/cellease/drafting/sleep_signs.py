"""Find how an export shows today's sleep: by a counter, by blanks, or by hours with no users."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from cellease.arrays import Flags, Integers
from cellease.drafting.draft_cell import DraftCell, DraftNotes, Setting
from cellease.errors import InputError
from cellease.inputs.cells.index import CellRoles
from cellease.inputs.traffic import column_contents as contents
from cellease.inputs.traffic.recording import Recording
from cellease.inputs.traffic.sleep import at_like_hours, count_blanks
from cellease.inputs.traffic.tabular.load_columns import find_measure
from cellease.model.timeline import Timeline
from cellease.model.traffic import Series
from cellease.notes import NoteKind
from cellease.settings.traffic_keys import TrafficFile
from cellease.tables.headers import Header

SLEEP_TODAY = NoteKind(
    "Sleep today: {blanks:counted blank load} of {cells:counted cell} are read as sleep."
)
SLEEP_COUNTER = NoteKind("Sleep today: asleep_column = {heading:quoted}, read as {unit}.")
SLEEP_WITHOUT_USERS = NoteKind(
    "Sleep today: at fixed hours, {heading:quoted} is 0 in {cells:counted cell} ({cells:listed 3}) "
    'while the macro has users. This looks like sleep, and is read so by no_users = "asleep".'
)
MAY_COUNT_SLEEP = NoteKind(
    "cannot tell whether {headings:listed} is the time that a whole cell slept, so that sleep is "
    "shown as new gain; if it is, add --set traffic.asleep_column=..."
)
NO_ASLEEP_UNIT = NoteKind(
    "{heading:quoted} looks like time asleep, but neither its heading nor its highest value, "
    "{highest:.10g}, shows its unit, so that sleep is shown as new gain; add --set "
    "traffic.asleep_column=... and traffic.asleep_unit=..., the unit of that counter"
)
MAY_BE_SLEEP = NoteKind(
    "at fixed hours, {heading:quoted} is 0 in {cells:counted cell} ({cells:listed 3}). This may be "
    "sleep, which is then shown as new gain, or only a quiet cell; if they slept, set "
    'traffic.users_column = {heading:quoted} and traffic.no_users = "asleep"'
)
PROTECTED_LAYERS = NoteKind(
    "Protected: {cells:counted cell} in layers that never sleep today ({cells:listed 3}). To let "
    "them sleep, clear protected in cells.csv."
)
SLEEPING_MACROS = NoteKind(
    "{macros:listed} seem to sleep today, but are drafted as macros; check which carrier gives "
    "coverage, and give its band with --cells or --pattern"
)

_FEWEST_SLOTS = 3
_EXPECTED_USERS = 2  # A cell that would have this many is not empty by chance, night after night.
_SIGNALLING = 0.05  # A load that a sleeping cell may still report.


def columns_to_try(headings: list[str], options: TrafficFile, notes: DraftNotes) -> dict[str, str]:
    """Return the keys that read the columns which may show sleep, as the file holds them."""
    keys = {}
    if not options.asleep_column:
        if len(understood := contents.TIME_ASLEEP.understood(headings)) == 1:
            keys["asleep_column"] = understood[0]
        elif possible := understood or contents.TIME_ASLEEP.possible(headings):
            notes.warnings.append(MAY_COUNT_SLEEP(headings=possible))
    users = contents.USERS.understood(headings) or contents.CONNECTIONS.understood(headings)
    if users and not (options.users_column or options.asleep_column):
        keys["users_column"] = min(users, key=contents.is_other_measure)
    return keys


@dataclass(frozen=True)
class SleepSigns:
    """An export that was read with every column that may show sleep."""

    timeline: Timeline
    recording: Recording
    options: TrafficFile  # with which it was read
    stated: TrafficFile  # by the user
    headings: list[str]
    cells: list[DraftCell]  # in the order of the recording
    notes: DraftNotes

    def find(self) -> dict[str, Setting]:
        """Return the keys of its sleep. If some layers sleep, mark the others as protected."""
        stated, found = self.stated, dict[str, Setting]()
        if self.options.asleep_column and not stated.asleep_unit:
            found, sleeps = self._counter()
        elif stated.asleep_column:
            sleeps = np.concatenate([(x["asleep"] > 0).any(axis=0) for _, x in self._batches()])
        blanks = count_blanks(self.recording, self.timeline)
        blank, why = stated.blank, "A blank load is missing; asleep_column tells of sleep."
        if not (found or stated.asleep_column):
            why = 'Blank loads do not look like sleep. If they are, set "asleep".'
            if blanks.look_like_sleep and "blank" not in stated.model_fields_set:
                blank = "asleep"
                why = "Guessed: blanks come at the same hours, while the macro reports."
                count, cells = int(blanks.counts.sum()), int(np.count_nonzero(blanks.counts))
                self.notes.guessed.append(SLEEP_TODAY(blanks=count, cells=cells))
            found, sleeps = self._empty_hours()
        self._protect_layers(sleeps | (blanks.sleepers & (blank == "asleep")))
        self._warn_of_sleeping_macros()
        return {"blank": Setting(blank, why), **found}

    @property
    def _is_macro(self) -> Flags:
        return np.asarray(self.recording.roles.macro_row == np.arange(len(self.cells)))

    def _names(self, flags: Flags | Integers) -> list[str]:
        return [cell.name for cell in compress(self.cells, flags)]

    def _batches(self) -> Iterator[tuple[slice, Series]]:
        for first, last in self.recording.batches():
            yield slice(first, last), self.recording.series(first, last)

    def _counter(self) -> tuple[dict[str, Setting], Flags]:
        """Tell the counter's unit, and see that a cell carries no traffic while it counts."""
        heading, counter = str(self.options.asleep_column), self.recording.others["asleep"]
        highest = float(counter.highest_by_slot().max())
        unit = contents.asleep_unit_of(heading, highest, self.timeline.slot_seconds)
        sleeps, fitting = np.zeros(len(self.cells), np.bool_), 0.0
        whole = contents.whole_slot(unit or "share", self.timeline.slot_seconds) / counter.unit
        for rows, series in self._batches() if unit and highest > 0 else ():
            sleeps[rows] = (series["asleep"] > 0).any(axis=0)
            is_off = series["asleep"] > 0.97 * whole
            fitting += np.where(series["load"][is_off] > _SIGNALLING, -1, 1).sum()
        macros = sleeps[self._is_macro & self.recording.has_loads]
        if highest > 0 and not unit:
            if self.stated.asleep_column:
                raise InputError(NO_ASLEEP_UNIT(heading=heading, highest=highest))
            self.notes.warnings.append(NO_ASLEEP_UNIT(heading=heading, highest=highest))
        elif not self.stated.asleep_column and (fitting < 0 or 2 * macros.sum() > len(macros)):
            self.notes.warnings.append(MAY_COUNT_SLEEP(headings=[heading]))
        elif highest > 0:
            self.notes.guessed.append(SLEEP_COUNTER(heading=heading, unit=unit))
            return {
                "asleep_column": Setting(heading, "By its heading and its values."),
                "asleep_unit": Setting(unit, f"Its highest value is {highest:.10g}."),
            }, sleeps
        return {}, np.zeros_like(sleeps)

    def _empty_hours(self) -> tuple[dict[str, Setting], Flags]:
        """Find the cells with no users at fixed hours. With no count of users, try the load."""
        roles, heading = self.recording.roles, self.options.users_column
        empty, recurring, unlikely = np.zeros((3, len(roles.macro_row)), np.int64)
        for rows, series in self._batches():
            users = series["users" if heading else "load"]
            if not (is_empty := (users == 0) & (series["load"] >= 0) & roles.may_sleep[rows]).any():
                continue
            macros = roles.macro_row[rows] - rows.start
            of_macro = np.where(macros < 0, 1.0, users[:, np.maximum(macros, 0)])
            is_empty &= (of_macro > 0) & ~(series.get("asleep", users * 0) >= 1)
            both = (users > 0) & (of_macro > 0)
            usual = users.sum(axis=0, where=both) / np.maximum(of_macro.sum(0, where=both), 1e-9)
            recurs = at_like_hours(is_empty, self.timeline) & both.any(axis=0)
            empty[rows], recurring[rows] = is_empty.sum(axis=0) * both.any(axis=0), recurs.sum(0)
            is_unlikely = recurs & (usual * of_macro >= _EXPECTED_USERS) & (macros >= 0)
            unlikely[rows] = is_unlikely.sum(axis=0)
        enough = np.maximum(_FEWEST_SLOTS, empty / 2)
        sleeps, may_sleep = unlikely >= enough, recurring >= enough
        if "no_users" in self.stated.model_fields_set:
            return {}, may_sleep & (self.stated.no_users == "asleep")
        if heading and 2 * empty[sleeps].sum() > empty.sum():
            guess = SLEEP_WITHOUT_USERS(heading=heading, cells=self._names(sleeps))
            self.notes.guessed.append(guess)
            return {
                "users_column": Setting(heading, "By its heading."),
                "no_users": Setting("asleep", 'Guessed. If these cells were awake, set "awake".'),
            }, sleeps
        if may_sleep.any() and (heading := heading or self._load_heading()):
            self.notes.warnings.append(MAY_BE_SLEEP(heading=heading, cells=self._names(may_sleep)))
        return {}, np.zeros_like(sleeps)

    def _load_heading(self) -> str | None:
        header = Header(self.headings)
        with suppress(InputError):
            if measure := find_measure(header, self.options):
                return header.names[measure.columns[0]]
        return None

    def _protect_layers(self, sleeps: Flags) -> None:
        is_small = self.recording.has_loads & ~self._is_macro
        sleeping = {cell.layer for cell in compress(self.cells, is_small & sleeps)}
        small = compress(self.cells, is_small)
        kept = [c for c in small if c.layer not in sleeping and "protected" not in c.listed]
        if sleeping and kept:
            for cell in kept:
                cell.listed["protected"] = True
            self.notes.guessed.append(PROTECTED_LAYERS(cells=[cell.name for cell in kept]))

    def _warn_of_sleeping_macros(self) -> None:
        """Test the blanks with the roles turned round: macros may sleep, and others may not."""
        turned = CellRoles(self._is_macro, np.full(len(self.cells), -1))
        blanks = count_blanks(replace(self.recording, roles=turned), self.timeline)
        if blanks.look_like_sleep:
            self.notes.warnings.append(SLEEPING_MACROS(macros=self._names(blanks.recurring)))
