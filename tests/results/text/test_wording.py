"""How much of a plan's saving rests on assumed power figures."""

import polars as pl
import pytest

import cellease
from tests.networks import one_macro, scenario_of

FRAMES = one_macro(["rrh", "micro", "pico"], [[0.2, 0, 0, 0]] * 2)  # They save 28, 17 and 2.5 W.


def marked(*marks):
    cells = FRAMES["cells"].with_columns(saving_source=pl.Series([None, *marks], dtype=pl.String))
    return scenario_of(FRAMES | {"cells": cells})


@pytest.mark.parametrize(
    ("marks", "watts"),
    [
        (("measured", "Assumed", None), 19.5),
        (("measured", "type", "type"), 0),
        ((None, None, None), 47.5),
    ],
)
def test_by_hand(marks, watts, tmp_path):
    result = cellease.plan(marked(*marks))
    assert result.summary.assumed_saving_kwh == pytest.approx(2 * watts / 1000)
    share = f"({watts / 47.5:.1%} of the saving)" if watts else "Power figures are fitted."
    assert share in " ".join(str(result.summary).split())
    result.write(tmp_path)
    assert share in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_list_without_marks_gives_no_share():
    summary = cellease.plan(scenario_of(FRAMES)).summary
    assert summary.assumed_saving_kwh is None
    assert "of the saving" not in str(summary)


def test_other_words_are_refused():
    with pytest.raises(cellease.InputError, match=r"row \d: saving_source is 'guessed'"):
        marked("measured", "guessed", None)
