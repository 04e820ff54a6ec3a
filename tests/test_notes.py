"""Notes are data, and their sentences are made last."""

import pickle

import pytest

from cellease.errors import InputError, InputWarning, note_of, warn
from cellease.notes import NoteKind

MISSING = NoteKind("the load of {cells:counted cell} ({cells:listed}) is {share:.0%} missing")
IN_FILE = NoteKind("{file}: {cause}")
JOINED = NoteKind("{cause}; so be it")
KEY = NoteKind("policy.keep_awake is set")


def test_facts_are_written_as_the_template_says():
    note = MISSING(cells=["a", "{b}"], share=0.5)
    assert str(IN_FILE(file="x.csv", cause=note)) == (
        "x.csv: the load of 2 cells ('a', '{b}') is 50% missing"
    )
    assert len({note, MISSING(share=0.5, cells=("a", "{b}")), MISSING(cells=["a"], share=0.5)}) == 2


def test_a_forgotten_fact_fails_where_the_note_is_made():
    with pytest.raises(TypeError, match="share"):
        MISSING(cells=["a"])


def test_only_our_own_words_get_a_capital():
    note = MISSING(cells=["a"], share=1)
    assert note.capitalised().startswith("The load")
    assert JOINED(cause=note).capitalised() == f"{note.capitalised()}; so be it"
    assert IN_FILE(file="the export.csv", cause="x").capitalised() == "the export.csv: x"
    assert KEY().capitalised() == "policy.keep_awake is set"


def test_an_error_keeps_its_note_between_processes_and_is_text_to_a_user():
    note = MISSING(cells=["a"], share=1)
    error = pickle.loads(pickle.dumps(InputError(note)))
    assert error.args == (str(note),)
    assert note_of(error, KEY, MISSING) == note
    assert note_of(error, KEY) is note_of(InputError("text")) is None


def test_a_warning_keeps_its_note():
    with pytest.warns(InputWarning) as caught:
        warn([KEY()], stacklevel=2)
    assert (note_of(caught[0].message), caught[0].filename) == (KEY(), __file__)
