"""What `apply` does, and refuses, without a node."""

import re

import polars as pl
import pytest
from lxml import etree

from cellease.inputs.demo.demo_files import write_demo
from tests.o1.conftest import CELLS, CU, DU


def test_payloads_replace_one_leaf_and_go_with_their_plan(site, run):
    site.list_cells([*CELLS[:4], ("c", "micro", "n", DU("two", "<c&>"), None)])
    site.next(awake="c")
    listing = run("apply", site.out).stdout.splitlines()
    assert [line.split()[:3] for line in listing[1:4]] == [
        ["a", "m", "asleep"],
        ["b", "m", "asleep"],
        ["c", "n", "awake"],
    ]
    edits = [etree.parse(path) for path in sorted((site.out / "o1").iterdir())]
    leaves = [edit.xpath("//*[@*[local-name() = 'operation'] = 'replace']") for edit in edits]
    assert [(etree.QName(leaf).localname, leaf.text) for (leaf,) in leaves] == [
        ("administrativeState", "UNLOCKED"),
        ("administrativeState", "LOCKED"),
        ("energySavingControl", "toBeEnergySaving"),
    ]
    assert {edit.findtext("{*}default-operation") for edit in edits} == {"none"}
    assert edits[0].findtext(".//{*}NRCellDU/{*}id") == "<c&>"
    site.next()
    assert not (site.out / "o1").exists()


@pytest.mark.parametrize(
    ("dn", "energy_saving_dn", "message"),
    [
        (DU("one", "m"), None, "row 6: cell 'c' names ManagedElement=one.*which is 'm'"),
        (None, CU("one", "b"), "which is 'b'"),
        ("SubNetwork=x," + DU("one", "m"), None, "which is 'm'"),
    ],
)
def test_a_wrong_object_is_refused(site, run, dn, energy_saving_dn, message):
    site.list_cells([*CELLS[:4], ("c", "micro", "n", dn, energy_saving_dn)])
    site.next()
    assert re.search(message, run("apply", site.out, code=2).stderr)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[nodes]", "no [nodes.ID] table for 'one', 'two'"),
        ('[login]\nhost = "127.0.0.1"\n[nodes]', "unknown key 'login.host'"),
        ('[login]\npassword = "hunter2"\n{nodes}', "unknown key 'login.password'"),
        ('[login]\nusername = "x"\npassword_env = "hunter2"\n{nodes}', "is not set"),
        ('[login]\nusername = "x"\nkey_file = "hunter2"\n{nodes}', "key_file names cannot be read"),
        ("{nodes}", "needs a username"),
    ],
)
def test_wrong_targets_are_refused_without_repeating_secrets(site, text, message):
    site.next()
    nodes = '[nodes]\none.host = "127.0.0.1"\ntwo.host = "127.0.0.1"'
    site.targets.write_text(text.format(nodes=nodes))
    error = site.apply(code=2).stderr
    assert message in error
    assert "hunter2" not in error


def test_an_ended_slot_and_other_results_are_refused(site, run):
    site.next()
    site.now += 3600
    assert "its slot ended" in site.apply(code=2).stderr
    assert "no default target" in run("apply", site.out, "--commit", code=2).stderr
    run("plan", site.folder / "scenario.toml", "--out", site.out, "--no-report")
    assert "no whole result of `cellease next`" in run("apply", site.out, code=2).stderr


def test_the_sectors_demo_goes_through_the_runbook(run, tmp_path):
    scenario, slot = write_demo(tmp_path, "sectors"), tmp_path / "slot"
    assert "apply" not in run("check", scenario).stderr
    run(
        "next", scenario, "--state", tmp_path / "s.json", "--out", slot, "--now", "2025-03-16 23:00"
    )
    planned = pl.read_csv(slot / "schedule.csv")["asleep"].sum()
    assert run("apply", slot).stdout.count(" asleep ") == planned > 0


def test_next_takes_a_gap_but_does_not_offer_one(site, run):
    assert "--gap" not in run("next", "--help").stdout
    site.write_traffic()
    run("next", site.folder / "scenario.toml", "--state", site.state, "--out", site.out, "--gap", 0)


def test_a_sleep_is_held_back_while_a_cell_beside_it_cannot_be_woken(site, run, monkeypatch):
    site.list_cells([*CELLS[:2], ("b", "micro", "m", DU("gone", "b"), None), *CELLS[3:]])
    site.next(awake="b")
    nodes = '[nodes]\none.host = "127.0.0.1"\ntwo.host = "127.0.0.1"'
    site.targets.write_text(f'[login]\nusername = "x"\npassword_env = "O1_PASSWORD"\n{nodes}')
    site.edit_targets("[nodes]", 'known_hosts = "known_hosts"\n[nodes]')
    (site.folder / "known_hosts").touch()
    monkeypatch.setenv("O1_PASSWORD", "unused")
    listing = run("apply", site.out, "--targets", site.targets).output
    assert re.search("a +m +awake.*held back", listing)
    assert re.search("c +n +asleep", listing)
