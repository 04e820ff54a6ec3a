"""No fault of one node, and nothing that a node has stored, strands a cell."""

import pytest

from tests.o1.conftest import AWAKE
from tests.o1.server import node_xml


@pytest.mark.parametrize(
    ("old", "new", "flags"),
    [
        ("nodes.one", "nodes.other", ["--wake-all"]),
        ("O1_PASSWORD", "NOT_SET", ["--wake-all"]),
        ("password_env", "pasword_env", []),
    ],
)
def test_a_bad_target_fails_its_own_cells_only(site, serve, old, new, flags):
    _, two = serve()
    site.next(awake="b")
    site.apply()
    site.edit_targets(old, new)
    site.next(awake="abc")
    assert "'a' is unknown" in site.apply(*flags, code=3).stderr
    assert two.values() == {"c": "UNLOCKED"}
    assert site.remembered()[1] == {"a"}


def test_a_sleep_saved_to_startup_stays_ours(site, serve):
    one, _ = serve(flags={"with-startup": "true"})

    def save():
        with one.session() as session:
            session.copy_config("running", "startup")

    site.next(awake="bc")
    site.apply()
    save()
    assert "save running to startup" in site.apply("--wake-all").stderr
    one.restart()
    assert one.values()["a"] == "LOCKED"
    site.apply("--wake-all")
    assert one.values() == AWAKE
    save()
    site.apply("--wake-all")
    assert site.remembered()[1] == set()


def test_an_abandoned_edit_is_never_discarded(site, serve):
    one, _ = serve()
    site.next(awake="bc")
    site.apply()
    with one.session() as other:
        other.edit_config(node_xml("one", {"b": "<frozenAs>UNLOCKED</frozenAs>"}))
    assert "must commit or discard" in site.apply("--wake-all", code=1).stderr
    with one.session() as other:
        assert "frozenAs" in other.get_config("candidate").data_xml


def test_running_is_edited_if_the_candidate_cannot_be_locked(site, serve):
    """netconfd has only one writable datastore, so the front makes up the candidate."""
    one, _ = serve(target="running")
    site.next(awake="bc")
    site.apply()
    with one.session() as session:
        candidate = session.get_config("running").data_xml.partition("?>")[2].encode()
    offer = b"<capability>urn:ietf:params:netconf:capability:candidate:1.0</capability>"

    def with_candidate(request, reply):
        if b"get-config" in request and b"candidate" in request:
            return reply.partition(b"<rpc-error")[0] + candidate + b"</rpc-reply>"
        return reply.replace(b"</capabilities>", offer + b"</capabilities>")

    one.on_reply = with_candidate
    assert "a commit would put it to sleep again" in site.apply("--wake-all").stderr
    assert one.values() == AWAKE
    assert not any(
        b"<nc:discard" in request or b"<nc:commit" in request for request in one.requests
    )
    assert site.remembered()[1] == {"a"}
