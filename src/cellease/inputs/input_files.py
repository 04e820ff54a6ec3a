"""Find the files of a scenario's inputs, read each once, and keep what was found in it."""

from collections.abc import Callable
from copy import deepcopy
from pathlib import Path
from typing import Any, TypeVar

from cellease.errors import InputError
from cellease.notes import NoteKind
from cellease.settings.file_keys import TableFile
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import Source, find_sources, name_of, with_subfolders

Content = TypeVar("Content")

SUBFOLDERS_LEFT_OUT = NoteKind(
    "{folder}: has files of its own, so its subfolders are not read; write {whole:quoted} to read "
    "them too, or end the path with /* to leave them out"
)


class InputFiles:
    """The files that have been read, and the findings of each input."""

    def __init__(self, scenario: Path | None, keep_going: bool) -> None:
        self.findings: dict[str, Findings] = {}
        self.folder = scenario.parent if scenario else Path()
        self.paths = {scenario.resolve()} if scenario else set()
        self._keep_going = keep_going
        self._memory: dict[str, tuple[Any, Findings]] = {}

    def attempt(self, role: str, read: Callable[[], Content]) -> Content | None:
        """Return what `read` does, or note its error as a problem of this input."""
        try:
            return read()
        except InputError as error:
            self.findings_of(role).problems.append(str(error))
            return None

    def findings_of(self, role: str) -> Findings:
        """Return what has been found in one input."""
        return self.findings.setdefault(role, Findings(role, self._keep_going))

    def find(self, role: str, options: TableFile, findings: Findings) -> list[Source]:
        """Return the files of one input, and note them in `paths` and in `findings`."""
        sources = find_sources(options.file, self.folder, role)
        self.paths |= {source.path.resolve() for source in sources if source.path}
        findings.fact("file", name_of(sources))
        for given in options.file:
            if isinstance(given, str) and (whole := with_subfolders(given, self.folder)) != given:
                findings.warn(SUBFOLDERS_LEFT_OUT(folder=given, whole=whole))
        findings.file_count = len(sources)
        return sources

    def once(
        self,
        role: str,
        options: TableFile,
        depends_on: object,
        read: Callable[[list[Source], Findings], Content],
    ) -> Content:
        """Read the files of `options`, unless they were read in the same way before."""
        frames = [id(file) for file in options.file if not isinstance(file, str)]
        return self.remembered(
            role,
            [options, depends_on, frames],
            lambda findings: read(self.find(role, options, findings), findings),
        )

    def remembered(
        self, role: str, depends_on: object, make: Callable[[Findings], Content]
    ) -> Content:
        """Return what `make` does, and its findings. It is called only if `depends_on` is new."""
        key = repr([role, depends_on])
        if key not in self._memory:
            findings = self.findings_of(role)
            self._memory[key] = make(findings), findings
        content: Content = self._memory[key][0]
        self.findings[role] = deepcopy(self._memory[key][1])
        return content
