"""What `apply` makes of the states that a node reports."""

import re

import pytest

from tests.o1.conftest import AWAKE, CELLS, DU, SHUT
from tests.o1.server import node_xml


@pytest.mark.parametrize("leaf", ["administrativeState", "operationalState"])
def test_a_macro_that_is_down_has_its_cells_woken(site, serve, leaf):
    one, two = serve()
    site.next(awake="b")
    site.apply()
    if leaf == "operationalState":
        one.states["m"] = {leaf: "DISABLED"}
    else:
        one.edit(node_xml("one", {"m": SHUT}))
    site.next()
    assert f"'a' is awake: its macro 'm' is down: its {leaf}" in site.apply(code=3).stderr
    assert one.values() | two.values() | {"m": "UNLOCKED"} == {**AWAKE, "c": "LOCKED"}


def test_a_macro_that_cannot_be_read(site, serve):
    _, two = serve()
    for dn, code, message, value in [
        ("EUtranCellFDD=n", 0, "cannot see an outage of 1 macro ('n')", "LOCKED"),
        (DU("far", "n"), 0, "no [nodes.ID] table for 'far'", "LOCKED"),
        (DU("one", "n"), 3, "its macro 'n' is not known to be up", "UNLOCKED"),
    ]:
        site.list_cells([*CELLS[:3], ("n", "macro", None, dn, None), CELLS[4]])
        site.next(awake="ab")
        assert message in site.apply(code=code).stderr
        assert two.values() == {"c": value}


def test_a_node_that_leaves_out_defaults(site, serve):
    """netconfd reports a default that was set, even in its trim style, so the front trims it."""
    one, _ = serve(flags={"default-style": "trim"})
    one.on_reply = lambda _, reply: re.sub(rb"report-all,|,report-all|" + SHUT.encode(), b"", reply)
    site.next(awake="bc")
    site.apply()
    with one.session() as session:
        assert ">LOCKED" not in session.get_config("running").data_xml
    assert not any(b"report-all" in request for request in one.requests)
    assert site.remembered()[1] == {"a"}
    site.apply("--wake-all")
    assert one.values() == AWAKE


def test_a_wake_up_is_awaited_for_a_bounded_time(site, serve):
    one, _ = serve()
    site.edit_targets("[login]", "[login]\ntimeout_seconds = 3")
    site.next(awake="ac")
    site.apply()
    one.states["b"] = {"energySavingState": "isEnergySaving"}
    site.next(awake="bc")
    error = site.apply(code=3).stderr
    assert "set to be awake, but its energySavingState is isEnergySaving" in error
    assert "'a' is awake: held back" in error
    assert site.remembered() == ({"b": "unknown"}, {"b"})


def test_a_slow_wake_up_lets_the_sibling_sleep(site, serve):
    one, _ = serve()
    site.next(awake="ac")
    site.apply()
    one.states["b"], gets = {"cellState": "INACTIVE"}, []

    def wake_late(request, reply):
        gets.extend([request] if b"<nc:get>" in request else [])
        if len(gets) == 4:  # Three belong to the edit, and this is the first of the wait.
            one.states["b"] = {"cellState": "ACTIVE"}
        return reply

    one.on_reply = wake_late
    site.next(awake="bc")
    site.apply()
    assert site.remembered() == ({"a": "asleep", "b": "awake"}, {"a"})


def test_a_lock_on_a_cell_with_energy_saving_control(site, serve):
    one, _ = serve()
    one.edit(node_xml("one", {"b": SHUT}))
    site.next(awake="bc")
    error = site.apply(code=3).stderr
    assert "'b' is locked: cellease did not lock it" in error
    assert "'a' is awake: held back" in error
