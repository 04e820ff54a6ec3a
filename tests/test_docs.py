"""Run the examples in the README and the docs, in a folder that holds the demo."""

import re
import shlex
from pathlib import Path

import pytest

import cellease
from cellease.inputs.demo.writer import write_demo

ROOT = Path(__file__).parents[1]
WALK = ROOT / "docs" / "walkthrough.md"
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    """Python blocks, and the lines of shell blocks that run cellease on the demo."""
    for language, code in re.findall(r"^```(python|sh)\n(.*?)^```", page.read_text(), re.M | re.S):
        if language == "python":
            yield language, code
        else:
            lines = code.replace("\\\n", "").splitlines()
            yield from ((language, x) for x in lines if x.startswith("cellease") and " demo" in x)


@pytest.mark.parametrize("page", [p for p in PAGES if any(examples(p))], ids=lambda p: p.name)
def test_examples_run(page, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_demo(tmp_path / "demo")
    names = {}
    for language, code in examples(page):
        if language == "python":
            exec(code, names)
        else:
            run(*shlex.split(code, comments=True)[1:])
    if "controller" in names:  # An example to copy must save something, and safely.
        summary = cellease.backtest(names["scenario"], controller=names["controller"]).summary
        assert summary.overload_share <= 0.01
        assert summary.revenue > 0.1 * summary.hindsight_revenue


def test_the_walk_prints_what_it_shows(run, tmp_path, monkeypatch):
    """Every line shown must be printed, except `...`, which stands for lines left out."""
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", WALK.read_text(), re.M | re.S)
    commands = []
    for language, code in blocks:
        if language == "python":
            exec(code, {})
        elif language == "console":
            command, *shown = code.splitlines()
            arguments = shlex.split(command.removeprefix("$ cellease "))
            printed = " ".join(run(*arguments).output.split())
            lines = [" ".join(line.split()) for line in shown if line != "..."]
            assert lines
            assert [line for line in lines if line not in printed] == []
            commands.append(arguments[0])
    assert commands == ["init", "check", "plan", "backtest", "next", "apply"]


def test_links_lead_somewhere():
    links = [(p, x) for p in PAGES for x in re.findall(r"\]\((?!https?:|#)([^)#]+)", p.read_text())]
    assert links
    assert [link for page, link in links if not (page.parent / link).exists()] == []
