import polars as pl

import cellease
from tests.networks import one_macro, scenario_of


def test_the_words_fit_a_network_with_no_leasing_and_a_protected_cell():
    frames = one_macro(["rrh", "rrh"], [[0.95, 0.1, 0.1], [0.1, 0.1, 0.1]])
    frames["cells"] = frames["cells"].with_columns(protected=pl.Series([None, "yes", None]))
    text = str(cellease.plan(cellease.Scenario(**frames, policy={"macro_limit": 0.8})).summary)
    assert "leas" not in text
    assert "which are        the protected cells" in text
    assert "95.0%, all its own traffic (offload stops at 80%)" in text


def test_the_words_fit_leasing_under_minimum_times():
    frames = one_macro(["rrh"], [[0.1, 0.1], [0.99, 0.5], [0.1, 0.1]])
    text = str(cellease.plan(scenario_of(frames, policy={"min_sleep_minutes": 120})).summary)
    assert "from leasing" in text
    assert "which are        minimum times and any protected cells" in text
    assert "99.0% (limit 100%)" in text
