import tomllib

from hypothesis import given, settings
from hypothesis import strategies as st

from cellease.drafting.draft_cell import DraftNotes
from cellease.drafting.scenario_text import DEFAULT, scenario_text


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.text(), st.text())
def test_any_text_comes_back_from_toml(name, text):
    written = {"traffic": {"file": [text], "where": {name: text}}}
    notes = DraftNotes([DEFAULT(key=name, value=text, meaning=text)])
    assert tomllib.loads(scenario_text(written, {"traffic.file": text}, notes)) == written
