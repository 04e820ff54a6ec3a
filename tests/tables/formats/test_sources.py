"""Which files a folder stands for."""

from cellease.inputs.input_files import SUBFOLDERS_LEFT_OUT, InputFiles
from cellease.settings.file_keys import TableFile
from cellease.tables.findings import Findings
from tests.notes import facts_of


def test_a_folder_stands_for_its_own_files_or_else_those_below(tmp_path):
    def found(given):
        findings = Findings("traffic")
        sources = InputFiles(tmp_path / "s.toml", False).find("x", TableFile(file=given), findings)
        return [source.path.name for source in sources], findings

    for name in "1/a.csv", "2/x/b.csv", ".git/c", "draft/scenario.toml", "plan/summary.json":
        (tmp_path / "in" / name).parent.mkdir(parents=True)
        (tmp_path / "in" / name).write_text('{"program": "cellease"}')
    (tmp_path / "in/1/loop").symlink_to(tmp_path)
    assert found("in")[0] == ["a.csv", "b.csv"]

    (tmp_path / "in/own.csv").write_text("x")
    names, findings = found("in")
    assert names == ["own.csv"]
    assert found(facts_of(findings, SUBFOLDERS_LEFT_OUT)["whole"])[0] == [
        "a.csv",
        "b.csv",
        "own.csv",
    ]
    assert not found("in/*")[1].warnings
