"""`next` and `apply --commit` against netconfd."""

import json
import socket
import subprocess
import sys
import time

import paramiko
import pytest

from tests.o1.conftest import AWAKE, CELLS, DU, SHUT, edits
from tests.o1.server import PASSWORD, node_xml


@pytest.mark.parametrize("target", ["candidate", "running"])
def test_several_slots(site, serve, target):
    one, two = serve(target=target, host_key=paramiko.RSAKey.generate(2048))
    site.next(awake="a")
    assert "2 changed, 1 already as wanted" in site.apply().stdout
    assert one.values() | two.values() == {**AWAKE, "b": "toBeEnergySaving", "c": "LOCKED"}
    site.apply()
    assert len(edits(one)) == 1

    site.next(awake="b")
    output = site.apply("--json").output
    assert one.values() == {**AWAKE, "a": "LOCKED"}
    assert [b"toBeNot" in edit for edit in edits(one)] == [False, True, False]  # Waking is first.
    assert site.remembered() == ({"a": "asleep", "b": "awake", "c": "asleep"}, {"a", "c"})

    site.apply("--wake-all")
    assert one.values() | two.values() == {**AWAKE, "c": "UNLOCKED"}
    log = (site.folder / "state.json.log").read_text()
    events = [json.loads(line)["event"] for line in log.splitlines()]
    assert events.count("attempt") == events.count("outcome") == 6
    assert PASSWORD not in log + output + site.state.read_text()


@pytest.mark.parametrize("control", ["TO_BE_NOT_ENERGY_SAVING", ""])
def test_the_later_spelling(site, serve, control):
    one, _ = serve(control, later_spelling=True)
    site.next()
    site.apply()
    assert one.values()["b"] == "TO_BE_ENERGY_SAVING"


@pytest.mark.parametrize("target", ["candidate", "running"])
def test_a_refused_wake_up_holds_back_sleeps_under_its_macro_only(site, serve, target):
    one, two = serve(target=target)
    site.next(awake="bc")
    site.apply()
    one.edit(node_xml("one", {"a": "<frozenAs>LOCKED</frozenAs>"}))
    site.next(awake="a")
    error = site.apply(code=3).stderr
    assert "'a' is asleep: refused: the cell is frozen" in error
    assert "'b' is awake: held back" in error
    assert one.values() | two.values() == {**AWAKE, "a": "LOCKED", "c": "LOCKED"}
    assert site.remembered() == ({"a": "asleep", "c": "asleep"}, {"a", "c"})


def test_a_refused_sleep_leaves_nothing_behind_and_next_knows(site, serve):
    one, _ = serve()
    one.edit(node_xml("one", {"a": "<frozenAs>UNLOCKED</frozenAs>"}))
    site.next()
    site.apply(code=3)
    assert one.values() == {**AWAKE, "b": "toBeEnergySaving"}
    assert site.remembered()[1] == {"b", "c"}
    site.next()
    assert json.loads((site.out / "summary.json").read_text())["switches"] == 1


def test_a_cell_that_someone_else_locked_stays_locked(site, serve):
    one, _ = serve()
    one.edit(node_xml("one", {"a": SHUT}))
    site.next()
    assert "'a' is locked, but not by cellease" in site.apply().stderr
    site.apply("--wake-all")
    assert site.next()["asleep"].to_list() == [False, True, True]
    assert "did not lock it" in site.apply(code=3).stderr
    assert one.values() == {**AWAKE, "a": "LOCKED", "b": "toBeEnergySaving"}


def test_no_object_is_created_and_an_unlisted_cell_is_woken(site, serve):
    one, two = serve()
    site.next(awake="ab")
    site.apply()
    site.list_cells([*CELLS[:4], ("c", "micro", "n", DU("one", "typo"), None)])
    site.next(awake="ab")
    assert "the node has no" in site.apply(code=3).stderr
    assert one.values() | two.values() == {**AWAKE, "c": "UNLOCKED"}


def test_a_wrong_host_key_gets_no_password(site, serve):
    one, two = serve()
    one.host_keys = two.host_keys = [paramiko.ECDSAKey.generate()]
    site.next()
    assert "is not the one in" in site.apply(code=1).stderr
    assert one.requests == two.requests == []
    assert site.remembered() == ({}, set())


def test_a_datastore_that_is_held_is_left_alone(site, serve):
    one, _ = serve()
    site.next()
    with one.session() as other, other.locked("candidate"):
        assert "cannot be locked" in site.apply(code=3).stderr
    assert one.values() == AWAKE
    assert site.remembered()[1] == {"c"}


def test_a_silent_node_times_out_and_the_others_are_served(site, serve):
    one, two = serve()
    with socket.create_server(("127.0.0.1", 0)) as silent:
        port = f"port = {silent.getsockname()[1]}\ntimeout_seconds = 0.5"
        site.targets.write_text(site.targets.read_text().replace(f"port = {one.port}", port))
        site.next()
        assert "no answer in 0.5 s" in site.apply(code=3).stderr
    assert two.values() == {"c": "LOCKED"}


def test_a_connection_dropped_mid_change(site, serve):
    one, _ = serve()
    one.on_request = lambda data: b"<nc:commit" in data
    site.next()
    assert "'a' is unknown: the connection was lost" in site.apply(code=3).stderr
    assert site.remembered() == ({"a": "unknown", "c": "asleep"}, {"a", "c"})
    one.on_request = lambda data: False
    site.apply()
    assert site.remembered() == (dict.fromkeys("abc", "asleep"), set("abc"))


def test_a_kill_and_a_rerun(site, serve):
    one, _ = serve()
    site.next()

    def kill_at_commit(data):
        if b"<nc:commit" in data:
            process.kill()

    one.on_request = kill_at_commit
    with subprocess.Popen([sys.executable, "-m", "cellease", *site.command]) as process:
        assert process.wait() == -9
    one.on_request = lambda data: False
    time.sleep(0.2)
    assert one.values() == {**AWAKE, "a": "LOCKED"}
    assert "not by cellease" not in site.apply().stderr
    site.apply("--wake-all")
    assert one.values() == AWAKE


def test_a_lock_that_someone_sets_just_before_ours_stays_theirs(site, serve):
    one, _ = serve()

    def lock_first(data):
        if b"<nc:lock" in data:
            one.on_request = lambda data: False
            one.edit(node_xml("one", {"a": SHUT}))

    one.on_request = lock_first
    site.next()
    site.apply()
    assert site.remembered()[1] == {"b", "c"}


def test_an_edit_whose_commit_is_refused_does_not_go_out_with_the_next(site, serve):
    one, _ = serve()
    commits = []

    def refuse_the_first(request, reply):
        commits.extend([request] if b"<nc:commit" in request else [])
        if commits != [request]:
            return reply
        fields = "<error-type>application</error-type><error-tag>operation-failed</error-tag>"
        error = f"<rpc-error>{fields}<error-severity>error</error-severity></rpc-error>"
        return reply.replace(b"<ok/>", error.encode())

    one.on_reply = refuse_the_first
    site.next()
    site.apply(code=3)
    following = one.requests[one.requests.index(commits[0]) + 1]
    assert b"discard-changes" in following
