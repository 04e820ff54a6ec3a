"""Run the examples of the README, the docs and `examples/`, and check what they give."""

import re
import runpy
import shlex
from pathlib import Path

import polars as pl
import pytest
import yaml

import cellease
from cellease.inputs.demo.demo_files import write_demo
from cellease.settings.scenario_keys import Settings
from cellease.settings.validation import all_keys
from tests.test_public import FUNCTIONS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.fixture
def demo(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_demo(tmp_path / "demo")


def blocks(page):
    """Python and console blocks, and the lines of shell blocks that run cellease on the demo."""
    pattern = r"^```(python|sh|console)\n(.*?)^```"
    for language, code in re.findall(pattern, page.read_text(), re.M | re.S):
        if language == "sh":
            lines = code.replace("\\\n", "").splitlines()
            yield from ((language, x) for x in lines if x.startswith("cellease") and " demo" in x)
        else:
            yield language, code


@pytest.mark.parametrize("page", [p for p in PAGES if any(blocks(p))], ids=lambda p: p.name)
def test_examples_run_and_print_what_they_show(page, run, demo):
    names = {}
    for language, code in blocks(page):
        if language == "python":
            exec(code, names)
            continue
        command, *shown = code.removeprefix("$ ").splitlines()
        printed = " ".join(run(*shlex.split(command, comments=True)[1:]).output.split())
        lines = [" ".join(line.split()) for line in shown if line != "..."]
        assert [line for line in lines if line not in printed] == []
    if "controller" in names:  # An example to copy must save something, and safely.
        summary = cellease.backtest(names["scenario"], controller=names["controller"]).summary
        assert summary.overload_share <= 0.01
        assert summary.revenue > 0.1 * summary.hindsight_revenue


def test_the_analysts_statement_can_be_checked_with_the_contract_file_alone(run, demo):
    page = ROOT / "docs/guides/analyst.md"
    for language, code in blocks(page):
        words = code.removeprefix("$ ").splitlines()[0].split()[1:]
        if language == "python":
            exec(code, {})
        elif words[0] in ("offer", "plan"):
            run(*words, "--no-report")
    signed = pl.read_csv("demo/signed.csv").rows_by_key("cell", named=True, unique=True)
    statement = pl.read_csv("bill/statement.csv", try_parse_dates=True)
    assert statement["cell"].to_list() == sorted(signed)
    for row in statement.to_dicts():
        terms, days = signed[row["cell"]], (row["end"] - row["start"]).days
        hours = days * ((int(terms["to"][:2]) - int(terms["from"][:2])) % 24)
        assert row["promised_rb_hours"] == hours * terms["resource_blocks"] > 0
        assert row["amount"] == pytest.approx(row["promised_rb_hours"] * terms["price"])


def example(name):
    return runpy.run_path(str(ROOT / "examples" / f"{name}.py"))


def test_an_export_gives_profiles(demo):
    result = example("export_to_profiles")["result"]
    assert (result.profiles.height, result.profiles["macros"].sum()) == (2, 6)
    assert result.summary.energy_saved_kwh > 0.4 * result.summary.hindsight_energy_saved_kwh
    assert Path("drafted/tuned/profiles.csv").exists()


def test_an_own_solver_falls_short_of_the_optimum(demo):
    optimal, _, own = example("own_solver")["table"].rows(named=True)
    assert optimal["gap"] == 0
    assert own["gap"] == pytest.approx(1 - own["revenue"] / optimal["revenue"])
    assert 0 < own["gap"] < 0.3


def test_a_second_host_gains_and_without_it_the_optimum_is_the_plans(demo):
    names = example("second_host")
    table, slots = names["table"], cellease.plan(names["scenario"]).schedule
    planned_w = [4000 * slots.filter(time=x)["energy_saved_kwh"].sum() for x in table["time"]]
    assert table["macros_alone_w"].to_list() == pytest.approx(planned_w)
    assert (table["with_platform_w"] > table["macros_alone_w"] + 1).all()


def test_offers_replay_as_a_contract(demo):
    names = example("firm_offers")
    assert names["contract"].schedule.equals(names["result"].schedule)
    leased = names["result"].schedule.filter("asleep")["leased_rb"]
    assert set(leased) - {0} == set(names["BLOCKS"].values())


def test_the_task_has_the_scores_that_the_guide_gives(demo):
    scenario = cellease.load(demo, {"policy.objective": "energy"})
    runs = {f"`examples/{x}.py`": example(x)["result"] for x in ("agent", "own_controller")}
    runs |= {"Tuned thresholds": cellease.tune(scenario), "Firm offers": cellease.offer(scenario)}
    rows = {name: result.summary.contenders()[0][1:] for name, result in runs.items()}
    rows |= {name: rest for name, *rest in runs["Firm offers"].summary.contenders()}
    page = (ROOT / "docs/guides/researcher.md").read_text()
    shown = re.findall(r"^\| (.+) \| ([\d.]+) \| (.+) \| (.+) \|$", page, re.M)
    assert len(shown) == 7
    for name, *figures in shown:
        kwh, overloads = rows[name]
        assert figures == [f"{kwh:.2f}", f"{kwh / rows['Hindsight'][0]:.1%}", f"{overloads:.2%}"]


def test_the_reference_is_what_the_code_says():
    pages = runpy.run_path(str(ROOT / "docs/make_reference.py"))["pages"]()
    assert {path.name for path, text in pages.items() if path.read_text() != text} == set(), (
        "make docs"
    )
    text = pages[ROOT / "docs/reference/scenario.md"]
    keys = list(all_keys(Settings))
    values = [key for key in keys if not any(other.startswith(f"{key}.") for other in keys)]
    assert [key for key in values if f"- `{key.rpartition('.')[2]}" not in text] == []


def test_the_python_reference_shows_each_signature():
    page = (ROOT / "docs/reference/python.md").read_text()
    shown = dict(re.findall(r"- `(\w+)\((.*?)\)`", page))
    words = {name: text.replace(",", "").replace("**", "") for name, text in shown.items()}
    assert {name: words.get(name) for name in FUNCTIONS} == FUNCTIONS
    assert words["chart"] == "name='sleep' macro=None"


def test_every_page_is_in_the_menu_of_the_site():
    """Zensical does not check this."""
    listed = re.findall(r"[\w/]+\.md", (ROOT / "mkdocs.yml").read_text())
    assert {ROOT / "docs" / page for page in listed} == set((ROOT / "docs").rglob("*.md"))


def test_links_and_paths_lead_somewhere():
    links = [(p, x) for p in PAGES for x in re.findall(r"\]\((?!https?:|#)([^)#]+)", p.read_text())]
    assert links
    assert [link for page, link in links if not (page.parent / link).exists()] == []

    homes = ROOT, ROOT / "src/cellease"
    pattern = r"`([\w/.-]*\.py|(?:tests|docs|examples|benchmarks)/[\w/.-]*|\w+\.md)`"
    text = "\n".join(page.read_text() for page in PAGES)
    paths = re.findall(pattern, text)
    assert len(paths) > 20
    assert [path for path in paths if not any((home / path).exists() for home in homes)] == []


def test_the_citation_is_of_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == cellease.__version__
