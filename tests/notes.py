"""Ask a result, a scenario or caught warnings for their notes, by kind."""

from cellease.errors import note_of
from cellease.notes import of_kind


def notes_in(source):
    """Take a result, a summary, a scenario, findings, or the list of `pytest.warns`."""
    source = source if hasattr(source, "_notes") else getattr(source, "summary", source)
    if hasattr(source, "_notes"):
        return list(source._notes)
    if hasattr(source, "_network"):
        return list(source._network.warnings)
    if hasattr(source, "warnings"):
        return list(source.warnings)
    return [note for caught in source if (note := note_of(caught.message))]


def kinds_in(source):
    return {note.kind for note in notes_in(source)}


def facts_of(source, kind):
    """Return the facts of the one note of this kind."""
    (note,) = of_kind(notes_in(source), kind)
    return note.facts
