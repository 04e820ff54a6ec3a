"""The exceptions, and how notes become Python warnings."""

import warnings
from collections.abc import Iterable

from cellease.notes import Note, NoteKind


class InputError(ValueError):
    """A file, setting or array cannot be used. The message names the place and the cause."""

    def __init__(self, *args: object) -> None:
        """Take a sentence, or a note if some code acts on this error."""
        self._note = next((x for x in args if isinstance(x, Note)), None)
        super().__init__(*(str(x) if isinstance(x, Note) else x for x in args))


class AuditError(RuntimeError):
    """A schedule breaks a constraint, or is worth something other than its solver claims."""


class InputWarning(UserWarning):
    """The input was usable, but something in it shapes the result and needs a look."""

    _note: Note | None = None


def note_of(problem: BaseException, *kinds: NoteKind) -> Note | None:
    """Return the note behind an error or a warning; None unless it is of any given `kinds`."""
    note = problem._note if isinstance(problem, InputError | InputWarning) else None
    return note if note and (not kinds or note.kind in kinds) else None


def warn(notes: Iterable[Note], stacklevel: int) -> None:
    """Pass notes on to a caller as Python warnings. `stacklevel` is counted from here."""
    for note in notes:
        warning = InputWarning(str(note))
        warning._note = note
        warnings.warn(warning, stacklevel=stacklevel)
