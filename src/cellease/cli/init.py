"""The command that drafts a scenario from an export."""

import shlex
import textwrap
from typing import Annotated

from typer import Argument, Option

from cellease.cli.options import Json, Out, Set, overrides
from cellease.cli.terminal import plain_messages, say, show, tell

Exports = Annotated[
    list[str], Argument(metavar="EXPORT...", help="Traffic as exported: files, folders or globs.")
]
Inventory = Annotated[
    str | None,
    Option(metavar="INVENTORY", help="A table of cells with site, sector or azimuth, and band."),
]
Sectors = Annotated[
    int | None,
    Option(metavar="N", help="Sectors a site. With 3, names that end in 1, 4 and 7 are one."),
]
Pattern = Annotated[
    str | None,
    Option(metavar="REGEX", help="Finds the groups site, sector and band in cell or file names."),
]


@plain_messages()
def init(
    exports: Exports,
    out: Out,
    cells: Inventory = None,
    sectors: Sectors = None,
    pattern: Pattern = None,
    set: Set = None,
    json: Json = False,
) -> None:
    """Draft a scenario and a cell list from an export."""
    from cellease.api.init import draft_scenario
    from cellease.inputs.draft.writer import FILES

    notes = draft_scenario(exports, out, cells, sectors, pattern, overrides(set))
    for warning in notes.warnings:
        tell(f"warning: {warning}")
    lines = []
    for title, sentences in (("Guessed", notes.guessed), ("Assumed", notes.assumed)):
        lines.append(title)
        lines += [
            textwrap.fill(text, 100, initial_indent="  ", subsequent_indent="    ")
            for text in sentences
        ]
    show("\n".join(lines), vars(notes), json, [out / name for name in FILES])
    if not json:
        scenario, plan, tuned = (shlex.quote(str(out / x)) for x in (FILES[0], "plan", "tuned"))
        say(f"Next: cellease plan {scenario} --out {plan}")
        say(f"Then: cellease tune {scenario} --out {tuned}")
