"""Warnings, assumptions, reasons and errors as data: each is a kind and its facts.

A kind is declared once, beside the code that finds it:

    LOAD_MISSING = NoteKind("the load of {cell:quoted} is missing in {slots:counted slot}")
    note = LOAD_MISSING(cell="a", slots=3)

Code asks for `note.kind` and `note.facts`. Only what shows a note makes its sentence, with `str`.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from string import Formatter
from typing import Any

from cellease.phrases import amount, counted, listed, percent, quantity, quoted

_WRITERS: dict[str, Callable[[Any], str]] = {
    "amount": amount,
    "listed": listed,
    "percent": percent,
    "quantity": quantity,
    "quoted": quoted,
}
_JOINTS = {"": ", ", ";": "; ", "and": " and ", "or": " or "}


class _FactFormatter(Formatter):
    """Takes the name of a writer, `counted NOUN`, `listed MOST` or `joined WORD` as a format."""

    def format_field(self, value: Any, format_spec: str) -> str:
        name, _, noun = format_spec.partition(" ")
        if name == "counted":
            return counted(len(value) if isinstance(value, tuple) else value, noun)
        if name == "listed" and noun:
            return listed(value, int(noun))
        if name == "joined":
            return _JOINTS[noun].join(map(str, value))
        return _WRITERS[name](value) if name in _WRITERS else format(value, format_spec)


@dataclass(frozen=True)
class NoteKind:
    """One thing that can be said. A fact may itself be a note, such as a cause or some advice."""

    template: str

    def __call__(self, **facts: Any) -> "Note":
        """Make a note. It may have facts that its sentence leaves out, but lack none."""
        if missing := self._named_facts - facts.keys():
            raise TypeError(f"the note {self.template!r} needs {sorted(missing)}")
        return Note(
            self, {name: tuple(x) if isinstance(x, list) else x for name, x in facts.items()}
        )

    @cached_property
    def _named_facts(self) -> set[str]:
        return {name for _, name, _, _ in Formatter().parse(self.template) if name}


@dataclass(frozen=True)
class Note:
    """A kind with its facts, which must be hashable. Equal notes say the same."""

    kind: NoteKind
    facts: Mapping[str, Any]

    def __hash__(self) -> int:
        return hash((self.kind, frozenset(self.facts.items())))

    def __str__(self) -> str:
        return _FactFormatter().vformat(self.kind.template, (), self.facts)

    def capitalised(self) -> str:
        """Start with a capital, unless the start is a key or a user's own text."""
        words, name, _, _ = next(iter(Formatter().parse(self.kind.template)))
        text = str(self)
        if not words and isinstance(first := self.facts[str(name)], Note):
            return first.capitalised() + text[len(str(first)) :]
        return text[0].upper() + text[1:] if words.partition(" ")[0].isalpha() else text


def of_kind(notes: Iterable[Note], *kinds: NoteKind) -> list[Note]:
    """Return the notes that are of any of these kinds."""
    return [note for note in notes if note.kind in kinds]


def sentences(notes: Iterable[Note]) -> list[str]:
    """Return the notes as text, for a user."""
    return [str(note) for note in notes]
