"""What was found while an input was read: facts, warnings and problems."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice

from cellease.errors import InputError
from cellease.notes import Note, NoteKind, sentences

SHOWN_A_CAUSE = 10
"""A fault that recurs is named this often, and counted after that."""

_SHOWN_A_TOPIC = 5
_SAVE_PLAINLY = (
    "save the table as CSV in UTF-8, with a header, decimal points and no grouped digits"
)


@dataclass
class RowSearch:
    """What the `where` setting has met so far, in all files of one input."""

    files: set[str] = field(default_factory=set)
    values: dict[str, dict[str, None]] = field(default_factory=dict)  # by column, in order
    has_match: bool = False


@dataclass
class Findings:
    """How one input was read, and what is wrong with it."""

    title: str
    keep_going: bool = False  # collect problems instead of raising the first
    is_live: bool = False  # a file may be one that is still being written, or was cut short
    has_keys: bool = True  # the scenario has settings beside the file, such as `encoding`
    faults: int = 0  # as `problems`, with those that were only counted
    facts: dict[str, list[str]] = field(default_factory=dict)
    read_with: dict[str, set[object]] = field(default_factory=dict)  # values, by setting
    warnings: list[Note] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    problem_kinds: set[NoteKind] = field(default_factory=set)  # of those that were notes
    file_count: int = 1
    row_search: RowSearch = field(default_factory=RowSearch)
    # For each kind of fault: how many there were, and which of `problems` counts the rest.
    _tallies: dict[str, tuple[int, int]] = field(default_factory=dict, repr=False)

    def fact(self, topic: str, text: str) -> None:
        """Record a choice or a measure. Several files may each add their own."""
        texts = self.facts.setdefault(topic, [])
        if text not in texts:
            texts.append(text)

    def choice(self, setting: str, value: object) -> None:
        """Record the value of a setting that a file was read with, whether it was set or found."""
        self.read_with.setdefault(setting, set()).add(value)

    def advice(self, on_a_key: str) -> str:
        """Return advice to set a key, or what to do instead if the file has no keys."""
        return on_a_key if self.has_keys else _SAVE_PLAINLY

    def warn(self, note: Note) -> None:
        """Record something that shapes the result and needs a look."""
        if note not in self.warnings:
            self.warnings.append(note)

    def problem(self, fault: str | Note) -> None:
        """Refuse the input: at once, or once the rest of it has been looked at."""
        if not self.keep_going:
            raise InputError(fault)
        self.problems.append(str(fault))
        self.faults += 1
        if isinstance(fault, Note):
            self.problem_kinds.add(fault.kind)

    def recurring(
        self, faults: Iterable[str | Note], count: int, file: str = "", kind: str = ""
    ) -> None:
        """Report `count` faults of one kind: the first few in full, and the rest as a number.

        Calls that name the same `kind` are counted together.
        """
        before, position = self._tallies.get(kind, (0, -1))
        shown = min(count, max(0, SHOWN_A_CAUSE - before))
        for fault in islice(faults, shown):
            self.problem(fault)
        if count > shown:
            self.faults += count - shown
            if position < 0:
                position = len(self.problems)
                self.problems.append("")
            rest = f"{before + count - SHOWN_A_CAUSE:,} more like the last"
            self.problems[position] = f"{file}: {rest}" if file else rest
        if kind and count:
            self._tallies[kind] = before + count, position

    def as_record(self) -> dict[str, object]:
        """Return the findings as JSON values."""
        warnings = sentences(self.warnings)
        return {"facts": self.facts, "warnings": warnings, "problems": self.problems}

    def __str__(self) -> str:
        shown = {topic: "; ".join(texts[:_SHOWN_A_TOPIC]) for topic, texts in self.facts.items()}
        if self.problems:
            shown["problems"] = str(len(self.problems))
        return "\n".join([self.title, *(f"  {topic:<23}{text}" for topic, text in shown.items())])
