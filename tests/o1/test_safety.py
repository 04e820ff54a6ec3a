"""No cell sleeps on the strength of a taker that is not known to be awake."""

import socket

import polars as pl
import pytest

from tests.o1.conftest import AWAKE, CELLS, DU, OPEN, SHUT
from tests.o1.server import node_xml

FAULT = "'a' is awake: 'b' takes offload, but is not known to be awake: "


@pytest.fixture
def closed():
    """A port that refuses connections. It is bound, so that no one else listens there."""
    with socket.socket() as taken:
        taken.bind(("127.0.0.1", 0))
        yield taken


def list_taker(site, dn, saver=None, takes=0.5, **more):
    """Make `b` take offload. The sector of `n` has no taker."""
    rows = [*CELLS[:2], ("b", "micro", "m", dn, saver), *CELLS[3:]]
    site.list_cells(rows, takes_offload=[None, 0.0, takes, None, 0.0], **more)


def test_a_taker_that_is_locked_or_down_has_its_siblings_woken(site, serve):
    one, two = serve()
    list_taker(site, DU("one", "b"), protected=[False, False, True, False, False])
    site.next()
    site.apply()
    assert site.remembered()[1] == {"a", "c"}

    one.states["b"] = {"operationalState": "DISABLED"}
    assert FAULT + "it is set to be awake, but its operationalState" in site.apply(code=3).stderr
    assert one.values() | two.values() == {**AWAKE, "c": "LOCKED"}

    one.states["b"] = {}
    one.edit(node_xml("one", {"b": SHUT}))
    site.apply(code=3)
    assert site.next()["asleep"].to_list() == [True, False, True]
    assert FAULT + "cellease did not lock it" in site.apply(code=3).stderr  # An old lock too.

    one.edit(node_xml("one", {"b": OPEN}))
    site.apply()
    assert site.remembered()[1] == {"a", "c"}


def test_a_taker_that_cannot_be_read(site, serve, closed):
    one, two = serve()
    list_taker(site, None)
    site.next(awake="b")
    objects = pl.read_csv(file := site.out / "objects.csv")
    format_1 = objects.drop("takes_offload")
    format_1.write_csv(file)
    site.apply()
    assert one.values()["a"] == "LOCKED"

    port = f"port = {closed.getsockname()[1]}\nkey_file = 'key'"
    site.edit_targets("[nodes.two]", f"[nodes.shut]\nhost = '127.0.0.1'\n{port}\n[nodes.two]")
    for dn, cause in [
        (None, "the cell list gives it no dn"),
        ("EUtranCellFDD=b", "does not end like"),
        (DU("far", "b"), "no [nodes.ID] table for 'far'"),
        (DU("one", "typo"), "the node has no"),
        (DU("shut", "b"), "127.0.0.1"),
    ]:
        own = pl.when(cell="b").then(pl.lit(dn, pl.String)).otherwise("dn")
        objects.with_columns(dn=own).write_csv(file)
        assert cause in site.apply(code=3).stderr.partition(FAULT)[2].splitlines()[0]
        assert one.values() | two.values() == {**AWAKE, "c": "LOCKED"}


@pytest.mark.parametrize("wakes", [True, False])
def test_a_taker_that_is_waking_is_awaited(site, serve, wakes):
    one, _ = serve()
    site.edit_targets("[login]", "[login]\ntimeout_seconds = 2")
    list_taker(site, *CELLS[2][3:])
    site.next(awake="c")
    site.apply()  # A cell that the plan puts to sleep is no taker.
    assert site.remembered()[1] == {"a", "b"}
    one.states["b"], gets = {"cellState": "INACTIVE"}, []

    def wake_late(request, reply):
        gets.extend([request] if b"<nc:get>" in request else [])
        if wakes and len(gets) == 4:  # Three belong to the edit, and this is the first of the wait.
            one.states["b"] = {"cellState": "ACTIVE"}
        return reply

    one.on_reply = wake_late
    site.next(awake="bc")
    assert (FAULT in site.apply(code=0 if wakes else 3).stderr) != wakes
    assert one.values()["a"] == ("LOCKED" if wakes else "UNLOCKED")


def test_check_and_a_dry_run_name_a_taker_without_a_dn(site):
    warning = "1 cell with takes_offload ('b') cannot be seen to be awake"
    list_taker(site, None)
    assert warning in site.check().output
    site.next(awake="b")
    assert warning in site.run("apply", site.out).stderr
    for dn, takes in [(None, 0.0), (DU("one", "b"), 1.0)]:
        list_taker(site, dn, takes=takes)
        assert "cannot be seen" not in site.check().output
    unnamed = [(*row[:3], None, None) for row in CELLS[:3]]
    site.list_cells([*unnamed, *CELLS[3:]], takes_offload=[0, 1, 1, 0, 0])
    assert "cannot be seen" not in site.check().output


def test_only_a_macro_that_is_down_or_wake_all_breaks_a_contract(site, serve):
    one, _ = serve()
    list_taker(site, None)  # It cannot be seen, which would wake `a` but for the contract.
    (site.folder / "signed.csv").write_text("cell,from,to,tenant,price\na,00:00,24:00,Acme,1")
    scenario = site.folder / "scenario.toml"
    scenario.write_text(scenario.read_text() + '[contracts]\nfile = "signed.csv"')
    site.next(awake="b")
    assert "Acme" not in site.apply().stderr
    assert one.values()["a"] == "LOCKED"

    one.states["m"] = {"operationalState": "DISABLED"}
    assert "Acme" in site.apply(code=3).stderr
    assert one.values()["a"] == "UNLOCKED"

    one.states["m"] = {}
    site.apply()
    assert one.values()["a"] == "LOCKED"
    assert "Acme" in site.apply("--wake-all").stderr
    assert one.values()["a"] == "UNLOCKED"


@pytest.mark.parametrize("is_promised", [False, True])
def test_a_sibling_that_is_locked_holds_back_no_contract(site, serve, is_promised):
    one, _ = serve()
    if is_promised:
        (site.folder / "signed.csv").write_text("cell,from,to,tenant,price\na,00:00,24:00,Acme,1")
        scenario = site.folder / "scenario.toml"
        scenario.write_text(scenario.read_text() + '[contracts]\nfile = "signed.csv"')
    site.next(awake="b")
    one.edit(node_xml("one", {"b": SHUT}))
    site.apply(code=3)
    assert one.values()["a"] == ("LOCKED" if is_promised else "UNLOCKED")
