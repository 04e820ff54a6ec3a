"""The commands that draft a scenario, and check one."""

from typing import Annotated

from typer import Argument, Option

import cellease
from cellease.cli.options import Json, Out, ScenarioFile, Set, overrides
from cellease.cli.terminal import plain_messages, say, show, tell
from cellease.errors import InputError
from cellease.phrases import shell_word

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
Update = Annotated[
    bool, Option("--update", help="Keep the draft and its edits, and add new exports and cells.")
]


@plain_messages()
def init(
    exports: Exports,
    out: Out,
    cells: Inventory = None,
    sectors: Sectors = None,
    pattern: Pattern = None,
    update: Update = False,
    set: Set = None,
    json: Json = False,
) -> None:
    """Draft a scenario and a cell list from an export."""
    from cellease.drafting.draft_files import FILES

    draft = cellease.init(exports, out, cells, sectors, pattern, overrides(set), update)
    notes = {"guessed": draft.guessed, "assumed": draft.assumed, "warnings": draft.warnings}
    show(draft, notes, json, [out / name for name in FILES])
    if not json:
        scenario, plan, tuned = (shell_word(out / x) for x in (FILES[0], "plan", "tuned"))
        say(f"Next: cellease plan {scenario} --out {plan}")
        say(f"Then: cellease tune {scenario} --out {tuned}")


@plain_messages()
def check(scenario: ScenarioFile, set: Set = None, json: Json = False) -> None:
    """Say how the inputs are read, and what is wrong with them."""
    from cellease.api.check import check_scenario

    inputs = check_scenario(scenario, overrides(set))
    problems = [problem for findings in inputs for problem in findings.problems]
    paragraphs = [str(findings) for findings in inputs]
    if not problems:
        paragraphs.append("No problems found.")
    text = "\n\n".join(paragraphs)
    show(text, {findings.title: findings.as_record() for findings in inputs}, json)
    for findings in inputs:
        for warning in findings.warnings:
            tell(f"warning: {warning}")
    if problems:
        raise InputError("\nerror: ".join(problems))
