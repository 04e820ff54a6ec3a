"""A file can be found by its name, and its tests by the same name."""

from collections import Counter
from pathlib import Path

TESTS = Path(__file__).parent
SOURCE = TESTS.parent / "src" / "cellease"


def test_no_two_modules_share_a_name():
    names = Counter(path.name for path in SOURCE.rglob("*.py"))
    assert {name for name, count in names.items() if count > 1} == {"__init__.py"}


def test_each_test_file_is_named_for_its_module_or_its_package():
    def has_a_subject(path):
        folder, name = SOURCE / path.parent.relative_to(TESTS), path.stem.removeprefix("test_")
        return folder.is_dir() and (name == folder.name or (folder / f"{name}.py").is_file())

    assert [path for path in TESTS.glob("*/**/test_*.py") if not has_a_subject(path)] == []
