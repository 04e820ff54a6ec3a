import shlex
from types import SimpleNamespace

import pytest

from cellease import phrases


@pytest.mark.parametrize(
    ("text", "on_windows"),
    [
        (r"D:\nät\scenario.toml", r"D:\nät\scenario.toml"),
        (r"C:\My Data\plan", r'"C:\My Data\plan"'),
        ("R&D", '"R&D"'),
        ("it's", '"it\'s"'),
        ("C:\\My Data\\", r'"C:\My Data\\"'),
        ('a" & b', '"a"" & b"'),
        ("", '""'),
    ],
)
def test_an_argument_is_quoted_for_the_shell_of_the_system(monkeypatch, text, on_windows):
    monkeypatch.setattr(phrases, "sys", SimpleNamespace(platform="win32"))
    assert phrases.shell_word(text) == on_windows
    phrases.sys.platform = "linux"
    assert shlex.split(phrases.shell_word(text)) == [text]
