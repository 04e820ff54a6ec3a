from pathlib import PureWindowsPath

from cellease.results import earlier_files


def test_a_path_from_the_root_of_a_drive_is_no_file_of_a_result(tmp_path, monkeypatch):
    """On Windows, such a path is not absolute, and yet it leads out of the folder."""
    (other := tmp_path.resolve() / "mine.csv").touch()
    monkeypatch.setattr(earlier_files, "Path", PureWindowsPath)
    assert not earlier_files._is_file_in(tmp_path / "out", str(other))
    assert earlier_files._is_file_in(tmp_path, "mine.csv")
