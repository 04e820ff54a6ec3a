"""The command that checks a scenario."""

from cellease.cli.options import Json, ScenarioFile, Set, overrides
from cellease.cli.terminal import plain_messages, show, tell
from cellease.errors import InputError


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
