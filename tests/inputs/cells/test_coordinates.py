import pytest

from cellease.inputs.cells.coordinates import read_degrees


@pytest.mark.parametrize(
    ("text", "degrees"),
    {
        "45,5": 45.5,
        "-3.25": -3.25,
        "3°15'W": -3.25,
        "N 45°30'36\"": 45.51,
        "45500000": None,
    }.items(),
)
def test_degrees(text, degrees):
    assert read_degrees(text, "latitude" if "N" in text or "S" in text else "longitude") == (
        degrees and pytest.approx(degrees)
    )
